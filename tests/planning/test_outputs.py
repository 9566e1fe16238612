"""`outputs=` computes only what is named, and asks only for what that needs."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import CALLS, call, dataset, everything

import canopyflux
from canopyflux import AmbiguousInputError, MissingInputError
from canopyflux.cli import main
from canopyflux.routines import ROUTINES

DATASETS = [label for label in CALLS if ROUTINES[label.partition("/")[0]].result is xr.Dataset]
FLUXES = {
    "friction_velocity": 0.5,
    "sensible_heat_flux": 200,
    "air_temperature": 300,
    "air_pressure": 1e5,
}


@pytest.mark.parametrize("label", DATASETS)
def test_each_output_alone_is_that_of_the_whole_result(label):
    ds = everything()
    whole, method = call(ds, label), getattr(ds.canopy, label.partition("/")[0])
    for name in whole:
        alone = method(**CALLS[label] | {"outputs": name})
        assert list(alone) == [name]
        assert set(alone.dims) == set(whole[name].dims)
        xr.testing.assert_equal(alone[name], whole[name])
    assert set(method(**CALLS[label] | {"outputs": "all"})) >= set(whole)


def test_the_obukhov_length_needs_no_heights():
    with pytest.raises(MissingInputError, match=r"(?s)reference_height.*outputs=\['obukhov_length"):
        xr.Dataset().canopy.stability(**FLUXES)
    length = xr.Dataset().canopy.stability(**FLUXES, outputs="obukhov_length").obukhov_length
    density = 1e5 / (287.0586 * 300)
    assert float(length) == pytest.approx(-density * 1004.834 * 0.125 * 300 / (0.41 * 9.81 * 200))


def test_etlooks_displacement_needs_no_largest_obstacle():
    result = xr.Dataset().canopy.roughness(
        "etlook", obstacle_height=2, leaf_area_index=4, outputs=["displacement_height"]
    )
    assert float(result.displacement_height) == pytest.approx(2 * (1 - (1 - np.exp(-2)) / 2))


def test_trouble_with_an_input_that_is_not_needed_is_no_obstacle():
    heights = {"units": "m", "standard_name": "canopy_height"}
    ds = dataset(reference_height=(40.0, "kg")).assign(a=((), 20, heights), b=((), 25, heights))
    assert ds.canopy.stability(**FLUXES, outputs="obukhov_length").obukhov_length < 0
    with pytest.raises(AmbiguousInputError, match="'a' and 'b'"):
        ds.canopy.stability(**FLUXES, reference_height=40)


def test_an_output_that_is_left_out_by_default_says_what_it_lacks():
    canopy = dataset(wind_speed=(3.0, "m/s"), friction_velocity=(0.5, "m/s")).canopy
    assert "roughness_length_heat" not in canopy.aerodynamic_conductance(outputs="all")
    with pytest.raises(MissingInputError, match="canopy_height"):
        canopy.aerodynamic_conductance(outputs="roughness_length_heat")
    with pytest.raises(MissingInputError, match="ground_heat_flux"):
        canopy.standardize(outputs="ground_heat_flux")


def test_other_outputs_are_not_in_the_dask_graph():
    ds = everything().chunk()
    graph = ds.canopy.decoupling(outputs="equilibrium_latent_heat_flux").__dask_graph__()
    assert not any("wind_speed" in str(key) for key in graph)
    assert any("wind_speed" in str(key) for key in ds.canopy.decoupling().__dask_graph__())


@pytest.mark.parametrize(
    ("outputs", "error", "advice"),
    [("psi", ValueError, "psi_heat"), ([], ValueError, "empty"), (3, TypeError, "a name")],
)
def test_a_wrong_name_is_refused(outputs, error, advice):
    with pytest.raises(error, match=advice):
        everything().canopy.stability(outputs=outputs)


def test_on_the_command_line_each_routine_takes_the_names_that_it_has(tmp_path, capsys):
    canopyflux.example_dataset("tower").to_netcdf(tmp_path / "in.nc")
    run = ["run", str(tmp_path / "in.nc"), "-r", "roughness,leaf_energy_balance,stability"]
    run += ["-o", str(tmp_path / "out.csv"), "--set"]
    assert main([*run, "outputs=residul"]) == 1
    assert "residul" in capsys.readouterr().err
    assert main([*run, "outputs=residual,psi_heat"]) == 0
    columns = set(pd.read_csv(tmp_path / "out.csv", comment="#"))
    assert columns == {"time", "displacement_height", "roughness_length", "residual", "psi_heat"}
