"""`open_grid` on small made-up files."""

import numpy as np
import pytest
import xarray as xr

import canopyflux

GRID = canopyflux.example_dataset().drop_vars("reference_height")
NAMES = {
    "CMIP": ("sfcWind", "tas", "ps", "rsds", "rlds", "lai"),
    "ALMA": ("Wind", "Tair", "PSurf", "SWdown", "LWdown", "LAI"),
    "GFS": ("wind_speed", "tmp2m", "pressfc", "dswrf", "dlwrf", "lai"),
}
OURS = (
    "wind_speed",
    "air_temperature",
    "air_pressure",
    "shortwave_down",
    "longwave_down",
    "leaf_area_index",
)


@pytest.mark.parametrize("convention", NAMES)
def test_conventions_imply_their_units(convention, tmp_path):
    ds = GRID[list(OURS)].rename(dict(zip(OURS, NAMES[convention], strict=True))).drop_attrs()
    ds.to_netcdf(tmp_path / "a.nc")
    result = canopyflux.open_grid(tmp_path / "a.nc").canopy.standardize()
    xr.testing.assert_allclose(result[list(OURS)].compute(), GRID[list(OURS)])


def test_periods_are_joined_and_variables_merged(tmp_path):
    weather = [name for name in GRID if "time" in GRID[name].dims]
    for k, name in enumerate(weather):
        for day in (0, 1):
            part = (
                GRID[[name]].isel(time=slice(24 * day, 24 * day + 24)).assign_coords(height=2.0 + k)
            )
            part.to_netcdf(tmp_path / f"{name}_{1 - day}.nc")
    GRID.drop_dims("time").isel(latitude=slice(None, None, -1)).to_netcdf(tmp_path / "map.nc")
    with canopyflux.open_grid(str(tmp_path / "*.nc")) as ds:
        assert ds.wind_speed.chunks is not None
        xr.testing.assert_equal(ds.compute().sortby("latitude"), GRID)


def test_zarr_and_other_calendars(tmp_path):
    ds = GRID.convert_calendar("360_day", align_on="date")
    ds.to_zarr(tmp_path / "a.zarr", zarr_format=2)
    result = canopyflux.open_grid(tmp_path / "a.zarr", chunks={"time": 7})
    assert result.chunksizes["time"][0] == 7
    xr.testing.assert_equal(result.canopy.roughness().compute(), ds.canopy.roughness())


@pytest.mark.parametrize(
    "move",
    [lambda ds: ds.assign_coords(latitude=ds.latitude + 0.1), lambda ds: ds.rename(latitude="lat")],
)
def test_a_map_on_another_grid_says_how_to_move_it(move, tmp_path):
    GRID[["wind_speed"]].to_netcdf(tmp_path / "weather.nc")
    move(GRID[["canopy_height"]]).to_netcdf(tmp_path / "map.nc")
    with pytest.raises(ValueError, match="interp_like"):
        canopyflux.open_grid(tmp_path / "*.nc")


def test_periods_in_different_units_are_refused(tmp_path):
    pressure = GRID[["air_pressure"]]
    pressure.isel(time=slice(24)).to_netcdf(tmp_path / "a.nc")
    later = pressure.air_pressure.isel(time=slice(24, None)) / 100
    later.assign_attrs(units="hPa").to_netcdf(tmp_path / "b.nc")
    with pytest.raises(canopyflux.UnitsError, match="air_pressure"):
        canopyflux.open_grid(tmp_path / "*.nc")


@pytest.mark.parametrize("unlimited", [[], ["time"]])
@pytest.mark.parametrize(
    "kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"]
)
def test_a_truncated_file_is_refused(kind, unlimited, tmp_path):
    path = tmp_path / "a.nc"
    GRID.to_netcdf(path, format=kind, engine="netcdf4", unlimited_dims=unlimited)
    with canopyflux.open_grid(path) as ds:
        np.testing.assert_array_equal(ds.wind_speed, GRID.wind_speed)
    whole = path.read_bytes()
    for size in (0, 100, len(whole) // 2, len(whole) - 8):
        path.write_bytes(whole[:size])
        with pytest.raises(canopyflux.FileFormatError):
            canopyflux.open_grid(path)
