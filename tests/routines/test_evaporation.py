"""Reference evapotranspiration against FAO-56's worked examples, and the everyday conversions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import dataset, everything

import canopyflux

BRUSSELS = {
    "min_air_temperature": "12.3 degC", "max_air_temperature": "21.5 degC", "elevation": 100,
    "min_relative_humidity": "63 %", "max_relative_humidity": "84 %", "wind_speed": "10 km/h",
    "reference_height": 10,
}  # fmt: skip


def on(day, latitude=50.8):
    return xr.Dataset(coords={"time": np.datetime64(day), "latitude": latitude}).canopy


@pytest.mark.parametrize(
    "light",
    [{"sunshine_duration": "9.25 h"}, {"shortwave_down": 22.07e6 / 86400},
     {"net_radiation": 13.28e6 / 86400}],
)  # fmt: skip
def test_fao_example_18_brussels(light):
    et = on("2015-07-06").reference_evapotranspiration(**BRUSSELS, **light)
    assert 86400 * float(et) == pytest.approx(3.88, abs=0.02)


def test_fao_example_17_bangkok():
    et = on("2015-04-15", 13.73).reference_evapotranspiration(
        min_air_temperature="25.6 degC", max_air_temperature="34.8 degC", vapor_pressure="2.85 kPa",
        wind_speed=2, reference_height=2, sunshine_duration="8.5 h", elevation=2,
        ground_heat_flux=0.14e6 / 86400,
    )  # fmt: skip
    assert 86400 * float(et) == pytest.approx(5.72, abs=0.04)


def test_fao_example_19_ndiaye():
    ds = dataset(
        "time", air_temperature=([28.0, 38.0], "degC"), relative_humidity=([90.0, 52.0], "%"),
        wind_speed=([1.9, 3.3], "m/s"), shortwave_down=([0, 2.45e6 / 3600], "W m-2"),
    ).assign_coords(time=pd.to_datetime(["2015-10-01 02:00", "2015-10-01 14:00"]))  # fmt: skip
    et = ds.canopy.reference_evapotranspiration(
        latitude=16.22, longitude=-16.25, utc_offset=-1, elevation=8, reference_height=2,
        stamp="start", averaging_period="1 h", night_relative_shortwave=0.8,
    )  # fmt: skip
    np.testing.assert_allclose(3600 * et, [0.0, 0.63], atol=0.007)


def test_the_tall_crop_by_hand():
    """With the terms that FAO-56 gives for its example 18."""
    drying = 0.0666 * 1600 / (16.9 + 273) * 2.078 * 0.589
    expected = (0.408 * 0.122 * 13.28 + drying) / (0.122 + 0.0666 * (1 + 0.38 * 2.078))
    et = on("2015-07-06").reference_evapotranspiration(
        "tall", **BRUSSELS, sunshine_duration="9.25 h"
    )
    assert 86400 * float(et) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("reference", ["short", "tall"])
def test_hours_add_up_to_about_the_day(reference):
    ds = canopyflux.example_dataset()
    days = ds.canopy.standardize()[
        ["vapor_pressure", "air_pressure", "wind_speed", "shortwave_down"]
    ]
    temperature = ds.air_temperature.resample(time="D")
    days = (
        days.resample(time="D")
        .mean(keep_attrs=True)
        .assign(
            min_air_temperature=temperature.min(keep_attrs=True),
            max_air_temperature=temperature.max(keep_attrs=True),
        )
    )
    options = {"reference": reference, "method": "asce_2005", "reference_height": 50}
    hourly = ds.canopy.reference_evapotranspiration(**options)
    daily = days.canopy.reference_evapotranspiration(**options)
    assert float(hourly.mean()) == pytest.approx(float(daily.mean()), rel=0.08)
    xr.testing.assert_equal(ds.chunk(time=5).canopy.reference_evapotranspiration(**options), hourly)


def test_a_towers_own_net_radiation_is_not_the_crops():
    ds = canopyflux.example_dataset("tower")
    bare = ds.drop_vars(["net_radiation", "ground_heat_flux", "longwave_up"])
    xr.testing.assert_equal(*(one.canopy.reference_evapotranspiration() for one in (ds, bare)))


@pytest.mark.parametrize("latitude", [-80, -20, 51, 75])
def test_potential_radiation_is_the_mean_over_each_period(latitude):
    def potential(step, **timing):
        time = pd.date_range("2021-05-10", "2021-05-12", freq=step, inclusive="left")
        ds = xr.Dataset(coords={"time": time, "latitude": latitude, "longitude": 100.0})
        return ds.canopy.potential_radiation(**timing)

    minutes = potential("10s")
    for step, tolerance in (("3h", 1.0), ("D", 1.5)):
        means = minutes.resample(time=step).mean()
        np.testing.assert_allclose(potential(step, stamp="start"), means, atol=tolerance)


def test_the_earth_takes_a_quarter_of_the_solar_constant():
    latitude = np.degrees(np.arcsin(np.linspace(-0.995, 0.995, 200)))  # bands of equal area
    days = xr.Dataset(coords={"time": pd.date_range("2015", periods=365), "latitude": latitude})
    assert float(days.canopy.potential_radiation().mean()) == pytest.approx(1361 / 4, rel=3e-4)


def test_pressure_comes_from_the_elevation():
    ds = everything().drop_vars("air_pressure")
    result = ds.canopy.surface_conductance()
    xr.testing.assert_equal(
        result, ds.canopy.surface_conductance(air_pressure=ds.canopy.air_pressure())
    )
    assert "from the elevation" in result.assumed
    standard = xr.Dataset().canopy.air_pressure(elevation=1800)  # FAO-56's example 2
    assert float(standard) == pytest.approx(81800, abs=50)


def test_the_wet_bulb_has_the_airs_enthalpy():
    air = everything().canopy.air_properties()
    celsius = air.wet_bulb_temperature - 273.15
    gained = 611.2 * np.exp(17.62 * celsius / (243.12 + celsius)) - air.vapor_pressure
    cooled = everything().air_temperature - celsius
    np.testing.assert_allclose(gained, air.psychrometric_constant * cooled, rtol=1e-9)


def test_conductances_convert_there_and_back():
    ds = everything().assign(gs=lambda ds: (ds.wind_speed - 3).assign_attrs(units="mm/s"))
    molar = ds.canopy.convert_conductance("gs")
    back = ds.canopy.convert_conductance(molar)
    assert (molar.name, back.name) == ("gs_molar", "gs")
    np.testing.assert_allclose(back, ds.gs / 1000)
    with pytest.raises(canopyflux.UnitsError, match="mol m-2 s-1"):
        ds.canopy.convert_conductance("air_pressure")


def test_other_gases_start_from_a_given_conductance():
    given = xr.Dataset({"boundary_layer_conductance": 0.02})
    result = given.canopy.boundary_layer_conductance(schmidt={"O2": 0.84})
    assert float(result.boundary_layer_conductance_o2) == pytest.approx(
        0.02 / (0.84 / 0.71) ** 0.67
    )
    with_wind = given.assign(friction_velocity=0.5).canopy
    assert float(with_wind.boundary_layer_conductance().kb1) == pytest.approx(0.41 * 0.5 / 0.02)
    assert with_wind.boundary_layer_conductance("thom_1972").boundary_layer_conductance > 0.1
