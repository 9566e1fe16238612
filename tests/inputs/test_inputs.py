"""Lookup, units, keywords, and the messages that mistakes get."""

import numpy as np
import pint
import pytest
import xarray as xr
from helpers import dataset, everything

import canopyflux
from canopyflux import AmbiguousInputError, CanopyWarning, MissingInputError, UnitsError


def standard(name, value, units):
    return float(dataset(**{name: (value, units)}).canopy.standardize()[name])


@pytest.mark.parametrize(
    ("name", "spellings", "value", "expected"),
    [
        ("wind_speed", ["m s-1", "m s**-1", "m/s", "[m+1s-1]", "m.s-1", "m s⁻¹", "ms-1", ""], 3, 3),
        ("wind_speed", ["km/h", "km h-1"], 36, 10),
        ("wind_speed", ["knots"], 10, 5.144444),
        ("shortwave_down", ["W/m2", "W/m**2", "W m-2", "w/m**2", "[W+1m-2]", "Wm-2", "W/m²"], 5, 5),
        ("shortwave_down", ["MJ m-2 day-1"], 8.64, 100),
        ("leaf_area_index", ["m^2/m^2", "m2 m-2", "m**2 m**-2", "1", "-", "none", None], 2, 2),
        ("specific_humidity", ["kg/kg", "kg kg**-1", "1"], 0.01, 0.01),
        ("specific_humidity", ["g/kg"], 10, 0.01),
        ("relative_humidity", ["(0 - 1)", "1", "", "fraction"], 0.5, 0.5),
        ("relative_humidity", ["%", "percent", "[%]"], 50, 0.5),
        ("air_pressure", ["hPa", "mb", "mbar", "millibars", "HPA"], 1000, 1e5),
        ("air_pressure", ["kPa", "KPa"], 100, 1e5),
        ("air_temperature", ["degC", "deg C", "degrees C", "oC", "°C", "C", "Celsius"], 20, 293.15),
        ("air_temperature", ["degrees_Celsius", "deg_C", "degree_Celsius", "ºC"], 20, 293.15),
        ("air_temperature", ["K", "k", "kelvin", "degK"], 290, 290),
        ("air_temperature", ["degF"], 68, 293.15),
        ("stomatal_conductance", ["mmol m-2 s-1", "mmol H2O m-2 s-1"], 200, 0.2),
        ("co2_mole_fraction", ["ppm", "µmol/mol", "[µmol+1mol_a-1]", "1e-6"], 400, 4e-4),
        ("heat_capacity", ["J/m2/oC", "J m-2 K-1"], 500, 500),
        ("latitude", ["degrees_north", "degree_N", "degrees", None], 45, 45),
    ],
)
def test_units_as_files_spell_them(name, spellings, value, expected):
    for units in spellings:
        assert standard(name, value, units) == pytest.approx(expected, rel=1e-6), units


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("wind_speed", "m"),
        ("wind_speed", "furlongs per blue moon"),
        ("wind_speed", "m**9**9**9"),
        ("air_temperature", "delta_degC"),
        ("stomatal_conductance", "m/s"),
        ("shortwave_down", "J m-2"),
        ("leaf_area_index", "degree"),
        *((name, None) for name in ("air_temperature", "air_pressure", "relative_humidity")),
        *((name, None) for name in ("vapor_pressure_deficit", "stomatal_conductance")),
    ],
)
def test_wrong_or_missing_units_are_refused(name, units):
    with pytest.raises(UnitsError, match=name):
        standard(name, 1.0, units)


def test_all_unit_errors_come_together():
    ds = everything()
    ds.wind_speed.attrs["units"], ds.air_pressure.attrs["units"] = "kg", "m"
    with pytest.raises(UnitsError, match=r"(?s)air_pressure.*'m'.*Pa.*wind_speed.*'kg'.*m s-1"):
        ds.canopy.leaf_energy_balance()


def test_pints_own_misreading_does_not_get_through():
    with pytest.raises(UnitsError, match="millibarn"):
        everything().canopy.stability(air_pressure=pint.UnitRegistry().Quantity(1000, "mb"))


def test_every_form_of_a_keyword():
    ds = dataset(tops=([2500.0], "cm"))
    other = pint.UnitRegistry()
    other.formatter.default_format = "~L"
    forms = [
        25,
        np.float32(25),
        "25 m",
        "2500cm",
        "25",
        other.Quantity(0.025, "km"),
        "tops",
        ds.tops,
    ]
    for given in forms:
        result = ds.canopy.roughness(canopy_height=given)
        np.testing.assert_allclose(result.displacement_height, 17.5)


def test_order_of_lookup():
    ds = dataset(other=(1.0, "m/s"), u10=(3.0, "m/s"), v10=(4.0, "m/s"))
    assert ds.canopy.standardize().wind_speed == 5
    ds.other.attrs["standard_name"] = "wind_speed"
    assert ds.canopy.standardize().wind_speed == 1
    ds["SFCWIND"] = 2.0
    assert ds.canopy.standardize().wind_speed == 2
    with canopyflux.set_options(names={"wind_speed": "v10"}):
        assert ds.canopy.standardize().wind_speed == 4
    ds.coords["Wind_Speed"] = 7.0
    assert ds.canopy.standardize().wind_speed == 7
    assert ds.canopy.standardize(wind_speed=9).wind_speed == 9


def test_equal_matches_are_an_error():
    with pytest.raises(AmbiguousInputError, match="air_temperature='t"):
        dataset(t2m=(290, "K"), tas=(291, "K"), sp=(1e5, "Pa")).canopy.standardize()
    ds = dataset(a=(1, "m/s"), b=(2, "m/s"))
    ds.a.attrs["standard_name"] = ds.b.attrs["standard_name"] = "wind_speed"
    with pytest.raises(AmbiguousInputError):
        ds.canopy.standardize()
    ds.b.attrs["cell_methods"] = "time: maximum"
    assert ds.canopy.standardize().wind_speed == 1


def test_short_names_of_other_things_are_left_alone():
    ds = dataset(t2m=(290, "K"), sp=(1e5, "Pa"), e=(-1e-4, "m"), h=(3, "m"), ta=(250, "K"))
    assert set(ds.canopy.standardize()) == {"air_temperature", "air_pressure"}


def test_units_are_not_guessed_where_conventions_disagree():
    with pytest.raises(UnitsError, match="VPD"):
        dataset(VPD=(1.0, None), H=(5.0, None), LE=(5.0, None)).canopy.standardize()


def test_a_fraction_does_not_pass_for_percent():
    with pytest.warns(CanopyWarning, match="'%' or '1'"):
        assert dataset(hurs=([0.6], None)).canopy.standardize().relative_humidity.isnull()


def test_each_humidity_gives_the_others():
    saturation = 611.2 * np.exp(17.62 * 20 / 263.12)
    vapor = 0.6 * saturation
    log = np.log(vapor / 611.2)
    forms = {
        "relative_humidity": 0.6,
        "vapor_pressure": vapor,
        "vapor_pressure_deficit": saturation - vapor,
        "specific_humidity": 0.622 * vapor / (9e4 - 0.378 * vapor),
        "dew_point_temperature": 273.15 + 243.12 * log / (17.62 - log),
    }
    ds = dataset(air_temperature=(20, "degC"), air_pressure=(9e4, "Pa"), RH=(5, "%"))
    for name, value in forms.items():  # the keyword also overrules the dataset's own humidity
        result = ds.canopy.standardize(**{name: value})
        assert {key: float(result[key]) for key in forms} == pytest.approx(forms, rel=1e-12)


def test_a_deficit_beyond_saturation_is_impossible():
    ds = dataset(air_temperature=([0.0], "degC"), vapor_pressure_deficit=([15.0], "hPa"))
    with pytest.warns(CanopyWarning, match="vapor_pressure_deficit"):
        assert ds.canopy.standardize().relative_humidity.isnull()


def test_downward_standard_names_change_sign():
    ds = dataset(flux=(30.0, "W m-2"))
    ds.flux.attrs["standard_name"] = "surface_downward_sensible_heat_flux"
    assert ds.canopy.standardize().sensible_heat_flux == -30


def test_defaults_are_recorded():
    attrs = everything().canopy.leaf_energy_balance(emissivity=0.95).leaf_temperature.attrs
    assert "leaf_width=0.05 m" in attrs["defaults"]
    assert "emissivity" not in attrs["defaults"]
    assert "emissivity=0.95" in attrs["given"]


def test_labels_in_another_order_are_matched():
    ds = everything()
    backward = ds.canopy_height.isel(x=slice(None, None, -1))
    xr.testing.assert_equal(ds.canopy.roughness(canopy_height=backward), ds.canopy.roughness())


def test_grid_mapping_survives():
    ds = everything().assign(crs=((), 0, {"grid_mapping_name": "latitude_longitude"}))
    ds.wind_speed.attrs["grid_mapping"] = "crs"
    wind = ds.canopy.wind_profile()
    assert wind.crs.attrs["grid_mapping_name"] == "latitude_longitude"
    assert wind.encoding["grid_mapping"] == "crs"


GRID = canopyflux.example_dataset()
MAP = GRID.canopy_height


@pytest.mark.parametrize(
    ("mistake", "error", "advice"),
    [
        (lambda c: c.leaf_energy_balance(air_temperature=25), ValueError, '"25 degC"'),
        (lambda c: c.leaf_energy_balance(relative_humidity=60), ValueError, '"60 %"'),
        (lambda c: c.leaf_energy_balance(air_pressure=1013), ValueError, '"1013 hPa"'),
        (lambda c: c.wind_profil(), AttributeError, "'wind_profile'"),
        (lambda c: c.plot.windprofile(), AttributeError, "'wind_profile'"),
        (lambda c: c.wind_profile(canopy_hieght=20), TypeError, "'canopy_height'"),
        (lambda c: c.wind_profile(lai=3), TypeError, "'leaf_area_index'"),
        (lambda c: c.wind_profile(height=3), TypeError, "'heights'"),
        (lambda c: c.wind_profile(stability="dyer"), ValueError, "'dyer_1970'"),
        (lambda c: c.roughness(compat="bigleef"), ValueError, "'bigleaf'"),
        (lambda c: c.microclimate("grass"), ValueError, "'grassland'"),
        (lambda c: c.leaf_energy_balance(outputs="leaf_temp"), ValueError, "'leaf_temperature'"),
        (lambda c: c.wind_profile(canopy_height="25 kg"), UnitsError, "needs m"),
        (lambda c: c.wind_profile(canopy_height="canopyheight"), MissingInputError, "'canopy_h"),
        (lambda c: c.wind_profile(canopy_height=MAP.values), TypeError, r"xr.DataArray\("),
        (lambda c: c.wind_profile([-2]), ValueError, "0 to"),
        (lambda c: c.wind_profile(canopy_height=MAP[1:]), ValueError, "interp_like"),
        (lambda c: c.wind_profile(canopy_height=MAP.rename(latitude="lat")), ValueError, "rename"),
        (lambda c: c.diffuse("air_temperature", dt=1), ValueError, "dim="),
        (
            lambda c: GRID.drop_vars(["canopy_height", "wind_speed"]).canopy.wind_profile(),
            MissingInputError,
            '(?s)wind_speed="3 m/s".*canopy_height="25 m"|canopy_height="25 m".*wind_speed="3',
        ),
    ],
)
def test_a_mistake_says_what_to_type(mistake, error, advice):
    with pytest.raises(error, match=advice):
        mistake(GRID.canopy)


def test_millimoles_as_a_bare_number_are_questioned():
    with pytest.warns(CanopyWarning, match='"200 mmol m-2 s-1"'):
        GRID.canopy.leaf_energy_balance(stomatal_conductance=200)


def test_the_example_is_seeded_and_labelled():
    xr.testing.assert_identical(GRID, canopyflux.example_dataset())
    assert not GRID.equals(canopyflux.example_dataset(seed=1))
    assert "Synthetic" in GRID.title
