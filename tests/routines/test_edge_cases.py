"""The table in docs/rules.md: NaN, calm air, bare ground and impossible values, for every method.

Any NumPy warning and any unexpected CanopyWarning is an error in this suite.
"""

import warnings

import numpy as np
import pytest
import xarray as xr
from helpers import ALONG_TIME, CALLS, OVER_TIME, call, everything

import canopyflux
from canopyflux import CanopyWarning
from canopyflux.physics.coupled import stores

CELL = {"time": 2, "x": 1}
OVER_OPEN_LAND = ("standardize", "wind_profile/open", "reference_evapotranspiration")
STORES = (*stores.SINGLE, "soil_temperature", "stem_temperature", "canopy_air_temperature")


def changed(**values):
    ds = everything()
    for name, value in values.items():
        ds[name][CELL] = value
    return ds


def run(ds, label):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(ds, label)
    assert all(warning.category is CanopyWarning for warning in caught)
    return result, " ".join(str(warning.message) for warning in caught)


def read_by(label):
    """The dataset's variables that the call says it has read."""
    ds = everything()
    attrs = getattr(ds.canopy, label.partition("/")[0])(**CALLS[label]).attrs
    read = {entry.partition(":")[0] for entry in attrs.get("inputs", "").split("; ")}
    estimated = {"longwave_down"} if "estimated in its gaps" in attrs.get("defaults", "") else set()
    return sorted(read & set(ds) - {"tracer"} - estimated)


def assert_only_the_cell_is_lost(result, label):
    clean = call(everything(), label)
    xr.testing.assert_equal(result.drop_sel(x=1), clean.drop_sel(x=1))
    if label not in ALONG_TIME:
        xr.testing.assert_equal(result.drop_isel(time=2), clean.drop_isel(time=2))
    if label not in OVER_TIME:
        cell = result.isel(CELL)
        assert any(array.isnull().all() for array in cell.values())
        for name, array in cell.items():  # an output is either NaN or does not depend on the input
            unchanged = np.array_equal(array, clean.isel(CELL)[name])
            carried = label == "microclimate_time_series" and name in STORES
            assert name in ("converged", "flag") or array.isnull().all() or unchanged or carried


@pytest.mark.parametrize("label", CALLS)
def test_nan_in_each_input_stays_in_its_cell(label):
    for name in read_by(label):
        result, warned = run(changed(**{name: np.nan}), label)
        assert not warned
        assert_only_the_cell_is_lost(result, label)


@pytest.mark.parametrize("label", CALLS)
def test_fill_value_in_each_input_is_nan_with_a_warning(label):
    for name in read_by(label):
        result, warned = run(changed(**{name: -9999}), label)
        assert name in warned
        assert_only_the_cell_is_lost(result, label)


@pytest.mark.parametrize("label", CALLS)
def test_negative_wind_and_a_sensor_in_the_canopy_are_refused(label):
    used = read_by(label)
    if "wind_speed" in used:
        result, warned = run(changed(wind_speed=-1), label)
        assert "wind_speed" in warned
        assert_only_the_cell_is_lost(result, label)
    if "reference_height" in used and label not in OVER_OPEN_LAND:
        result, warned = run(changed(reference_height=2), label)
        assert "exposure='open_terrain'" in warned
        assert_only_the_cell_is_lost(result, label)
    else:
        assert not run(changed(reference_height=2), label)[1]


ORDINARY = {
    "calm": {"wind_speed": 0},
    "no friction": {"friction_velocity": 0},
    "dead calm": {"wind_speed": 0, "friction_velocity": 0},
    "no heat flux": {"sensible_heat_flux": 0},
    "no leaves": {"leaf_area_index": 0},
    "no canopy": {"canopy_height": 0},
    "bare": {"canopy_height": 0, "leaf_area_index": 0},
    "lawn": {"canopy_height": 0.05},
}
# Without turbulence, the measured fluxes have no surface values or conductance that explain them.
UNDEFINED = {("surface_conditions", "no friction"), ("surface_conditions", "dead calm")}


@pytest.mark.parametrize("label", CALLS)
def test_ordinary_extremes_give_numbers(label):
    for case, values in ORDINARY.items():
        result, warned = run(changed(**values), label)
        if (label, case) in UNDEFINED:
            assert "calm air" in warned
            assert result.isel(CELL).to_dataarray().isnull().all()
        elif label == "roughness/fit" and "canopy_height" in values:
            assert result.roughness_length.notnull().all()
        elif label == "intercellular_co2" and "friction_velocity" in values:  # Gs is 0
            assert result.intercellular_co2.isel(CELL).isnull()
        elif label == "two_source_energy_balance" and result.flag[CELL] in (10, 15):
            assert not warned, case
            assert result.latent_heat_flux.notnull().all(), case
        else:
            assert not warned, case
            assert all(array.notnull().all() for array in result.values()), case


@pytest.mark.parametrize(
    ("label", "case", "name", "expected"),
    [
        ("wind_profile", "calm", "wind_speed", 0),
        ("friction_velocity", "calm", "friction_velocity", 0),
        ("microclimate", "calm", "friction_velocity", 0),
        ("aerodynamic_resistance", "calm", "aerodynamic_resistance", np.inf),
        ("leaf_energy_balance", "calm", "leaf_sensible_heat_flux", 0),
        ("stability", "no friction", "obukhov_length", 0),
        ("reynolds_number", "no friction", "reynolds_number", 0),
        ("boundary_layer_conductance", "no friction", "boundary_layer_resistance", np.inf),
        ("boundary_layer_conductance/su", "no friction", "boundary_layer_conductance", 0),
        ("aerodynamic_conductance", "dead calm", "aerodynamic_conductance", 0),
        ("decoupling", "no friction", "decoupling", 1),
        ("stability", "no heat flux", "obukhov_length", np.inf),
        ("stability", "no heat flux", "psi_momentum", 0),
        ("roughness", "no leaves", "displacement_height", 0),
        ("roughness", "no leaves", "roughness_length", 0.01),
        ("roughness", "no canopy", "roughness_length", 0.01),
        ("roughness", "lawn", "roughness_length", 0.01),
        ("boundary_layer_conductance/choudhury", "no leaves", "boundary_layer_conductance", 0),
        ("mixing_coefficient", "no canopy", "mixing_coefficient", 0),
        ("ventilation_rate", "lawn", "ventilation_rate", 0.001),
    ],
)
def test_documented_limits(label, case, name, expected):
    np.testing.assert_allclose(call(changed(**ORDINARY[case]), label)[name].isel(CELL), expected)


def test_small_overshoots_are_clipped():
    over = call(changed(relative_humidity=103, shortwave_down=-3), "leaf_energy_balance")
    exact = call(changed(relative_humidity=100, shortwave_down=0), "leaf_energy_balance")
    xr.testing.assert_equal(over, exact)


def test_lazy_bad_values_warn_when_computed():
    lazy = call(changed(wind_speed=-1).chunk(x=2), "friction_velocity")
    with pytest.warns(CanopyWarning, match="wind_speed"):
        assert lazy.friction_velocity.compute().isnull().sum() == 1


def test_single_sensor_height_in_the_canopy_is_an_error():
    with pytest.raises(ValueError, match="exposure='open_terrain'"):
        everything().canopy.wind_profile(canopy_height=30, reference_height=10)


def test_a_fractional_land_class_is_refused():
    classes = xr.DataArray([1, 1.5, 2, 7], dims="x")
    with pytest.warns(canopyflux.CanopyWarning, match="land_class"):
        result = everything().canopy.roughness("etlook", land_class=classes)
    assert list(result.roughness_length.isnull().all("time")) == [False, True, False, True]
