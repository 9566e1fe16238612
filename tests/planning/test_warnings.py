"""Each warning comes once a call, with a count, at the user's line."""

import re

import dask
import pytest
import xarray as xr
from helpers import everything

import canopyflux
from canopyflux import CanopyWarning
from canopyflux.cli import main


@pytest.mark.parametrize("scheduler", [None, "threads", "synchronous"])
@pytest.mark.parametrize("method", ["wind_profile", "microclimate", "standardize"])
def test_bad_values_are_counted_once(method, scheduler):
    ds = everything((6, 4, 1)).drop_vars("tracer")
    ds["canopy_height"] = ds.canopy_height.isel(time=0, drop=True).copy()
    ds.wind_speed[[0, 3, 5], 1] = ds.canopy_height[2:] = -9999
    ds = ds.chunk(time=2, x=3) if scheduler else ds
    with pytest.warns(CanopyWarning) as heard, dask.config.set(scheduler=scheduler):
        getattr(ds.canopy, method)().compute()
    counts = [
        re.fullmatch(r"(\w+) .* concerns (\d+) values.", str(w.message)).groups() for w in heard
    ]
    assert sorted(counts) == [("canopy_height", "2"), ("wind_speed", "3")]
    assert {warning.filename for warning in heard} == {__file__}


def test_part_of_a_result_warns_of_its_own_chunks():
    ds = everything((6, 4, 1))
    ds.wind_speed[4:, 0] = -1
    wind = ds.chunk(time=1).canopy.wind_profile()
    assert wind.isel(time=0).notnull().all()
    with pytest.warns(CanopyWarning, match="concerns 1 value\\."):
        wind.isel(time=5).compute()


TOWER = canopyflux.example_dataset("tower")


@pytest.mark.parametrize(
    ("method", "keywords", "option"),
    [
        ("roughness", {"displacement_fraction": 0.67}, {"method": "canopy_height"}),
        ("roughness", {"dim": "record"}, {"method": "wind_profile"}),
        ("aerodynamic_conductance", {"stability": "neutral"}, {"momentum": "wind_profile"}),
        ("boundary_layer_conductance", {"leaf_width": 0.01}, {"method": "choudhury_1988"}),
        ("wind_profile", {"sublayer_decay": 0.3}, {"within_canopy": "harman_finnigan_2007"}),
        ("leaf_energy_balance", {"free_convection_coefficient": 0.1}, {"convection": "mixed"}),
        ("surface_conductance", {"leaf_sides": 1}, {"boundary_layer": "su_2001"}),
        ("potential_evapotranspiration", {"wind_speed": 3}, {"method": "penman_monteith"}),
    ],
)
def test_an_unread_keyword_names_the_option_that_reads_it(method, keywords, option):
    ds = TOWER.rename(time="record") if "dim" in keywords else TOWER
    ((name, word),) = option.items()
    with pytest.warns(
        CanopyWarning, match=f"does not read {next(iter(keywords))}.*{name}='{word}'"
    ):
        getattr(ds.canopy, method)(**keywords)
    getattr(ds.canopy, method)(**keywords, **option)  # and so, no warning


def test_a_keyword_that_needs_another():
    with pytest.warns(CanopyWarning, match="dt=... would use heat_capacity"):
        TOWER.canopy.leaf_energy_balance(heat_capacity=700)


def test_keywords_that_only_steer_are_read():
    xr.Dataset().canopy.roughness(
        canopy_height=20, leaf_area_index=4, outputs="displacement_height"
    )
    profile = xr.DataArray([1.0, 3.0], {"height": [5.0, 20.0]})
    steered = TOWER.canopy.wind_profile(
        12, foliage_profile=profile, trunk_space=False, stability="neutral"
    )
    assert (steered != TOWER.canopy.wind_profile(12)).all()


def test_the_command_warns_only_if_no_routine_reads_a_keyword(tmp_path, capsys):
    TOWER.to_netcdf(tmp_path / "in.nc")
    run = ["run", str(tmp_path / "in.nc"), "-o", str(tmp_path / "out.nc"), "--overwrite"]
    assert main([*run, "--leaf-width=0.01", "-r", "boundary_layer_conductance,wind_profile"]) == 0
    assert not capsys.readouterr().err
    assert main([*run, "--leaf-width=0.01", "-r", "boundary_layer_conductance"]) == 0
    assert "does not read leaf_width" in capsys.readouterr().err
