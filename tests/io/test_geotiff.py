"""From thermal images to a GeoTIFF of fluxes."""

import numpy as np
import pytest
import xarray as xr

import canopyflux
from canopyflux.cli import main

rioxarray, rasterio = pytest.importorskip("rioxarray"), pytest.importorskip("rasterio")
WEATHER = {
    "air_temperature": "299 K", "vapor_pressure": "13 hPa", "air_pressure": "1011 hPa",
    "wind_speed": "2", "reference_height": "5", "canopy_height": "2", "shortwave_down": "860",
}  # fmt: skip


@pytest.fixture
def images(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    grid = {"y": 4239500 - 3.6 * np.arange(12), "x": 664500 + 3.6 * np.arange(9)}
    for name, values in (
        ("trad", random.uniform(300, 318, (12, 9))),
        ("lai", random.uniform(-0.5, 3, (12, 9)).clip(0)),
    ):
        values[2, 3] = -9999
        grid["y"] = grid["y"] + 1e-9  # as two programs' arithmetic differs
        array = xr.DataArray(values.astype("f4"), grid, list(grid)).rio.write_crs(32610)
        array.rio.write_nodata(-9999).rio.to_raster(f"{name}.tif")


def test_python_and_the_command_line_write_the_same_geotiff(images):
    flags = [
        text for name, value in WEATHER.items() for text in (f"--{name.replace('_', '-')}", value)
    ]
    command = [
        "run", "lai.tif", "-r", "two_source_energy_balance", "-o", "cli.tif", *flags,
        "--map", "radiometric_temperature=trad.tif", "--units", "radiometric_temperature=K",
        "--time", "2014-08-09T11:00-07:00", "--chunks", "y=5,x=4",
    ]  # fmt: skip
    assert main(command) == 0
    ds = canopyflux.open_grid(["trad.tif", "lai.tif"])
    ds.trad.attrs["units"] = "K"
    ds = ds.assign_coords(time=np.datetime64("2014-08-09T18:00"))
    result = ds.canopy.two_source_energy_balance(radiometric_temperature="trad", **WEATHER)
    assert result.rio.crs.to_epsg() == 32610
    placed = ds.canopy.two_source_energy_balance(
        radiometric_temperature="trad", latitude=38.288, longitude=-121.119, **WEATHER
    )
    assert abs(placed.latent_heat_flux - result.latent_heat_flux).max() < 0.05
    canopyflux.to_geotiff(result, "python.tif")

    with rasterio.open("trad.tif") as source:
        for name in ("cli.tif", "python.tif"):
            with rasterio.open(name) as file:
                assert file.crs == source.crs
                assert file.transform.almost_equals(source.transform)
                assert list(file.descriptions) == list(result)
                np.testing.assert_allclose(file.read(), result.to_array(), rtol=1e-5, atol=1e-3)
    back = canopyflux.open_grid("cli.tif")
    assert back.latent_heat_flux.units == "W m-2"
    assert back.latent_heat_flux.isnull().sum() == 1
    assert back.flag[2, 3] == 251
    with pytest.raises(FileExistsError):
        canopyflux.to_geotiff(result, "python.tif")


def test_a_grid_of_degrees_is_written_north_up(tmp_path):
    wind = canopyflux.example_dataset().isel(time=[0, 1]).chunk(time=1).canopy.wind_profile([2, 30])
    canopyflux.to_geotiff(wind, tmp_path / "wind.tif")
    with rasterio.open(tmp_path / "wind.tif") as file:
        assert file.crs.to_epsg() == 4326
        assert file.descriptions[3] == "wind_speed 2024-07-01T01:00 height=30.0"
        sampled = next(file.sample([(9.5, 49.25)]))
    np.testing.assert_allclose(
        sampled, wind.sel(latitude=49.25, longitude=9.5).values.ravel(), rtol=1e-6
    )


def test_what_is_no_map_is_refused(tmp_path):
    grid = canopyflux.example_dataset()
    for result in (grid.isel(latitude=0), grid.isel(latitude=[0, 1, 4])):
        with pytest.raises(ValueError, match=r"Use \.nc"):
            canopyflux.to_geotiff(result, tmp_path / "out.tif")
    assert not list(tmp_path.iterdir())
