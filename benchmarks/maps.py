"""A map of a billion pixels, and a run over many files."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from measure import in_new_process, memory, report

import canopyflux
from canopyflux.cli import main as command

SIDE = 32_000
MAPS = {  # the CRS, the north-west corner and the pixel size
    "in degrees": ("EPSG:4326", 7.0, 52.0, 1 / 8000),
    "in UTM": ("EPSG:32632", 340e3, 5_740e3, 10.0),
}


def write_map(path: Path, crs: str, west: float, north: float, step: float) -> None:
    """Heights of 0 to 40 m, whose mean is 20 m."""
    import rasterio

    rows = np.random.default_rng(0).integers(0, 41, (512, SIDE), "u1")
    form = {"width": SIDE, "height": SIDE, "count": 1, "dtype": "uint8", "tiled": True}
    transform = rasterio.Affine(step, 0, west, 0, -step, north)
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=transform, **form) as file:
        for start in range(0, SIDE, 512):
            part = rows[: SIDE - start]
            file.write(part, 1, window=((start, start + len(part)), (0, SIDE)))


def attach(path: str) -> None:
    weather = xr.Dataset(coords={"lat": np.arange(47, 53, 0.25), "lon": np.arange(6, 12, 0.25)})
    height = weather.canopy.attach(canopy_height=path).canopy_height.compute()
    assert height.count() > 180 and abs(height - 20).max() < 0.1
    print(memory("VmHWM"))


def run(pattern: str, output: str) -> None:
    site = ["--canopy-height", "20", "--leaf-area-index", "3", "--heights", "2,30"]
    assert not command(["run", pattern, "-o", output, "--overwrite", "-r", "wind_profile", *site])
    with canopyflux.open_grid(output) as ds:
        assert ds.wind_speed.notnull().all()


def many_files(folder: Path) -> None:
    place = {"latitude": np.arange(20.0), "longitude": np.arange(20.0)}
    for day, start in enumerate(pd.date_range("2000", periods=2000)):
        cells = {"time": pd.date_range(start, periods=24, freq="h"), **place}
        wind = xr.DataArray(3.0, cells, list(cells))
        xr.Dataset({"u10": wind, "v10": wind}).to_netcdf(folder / f"{day % 10}_{day}.nc")
    seconds = [
        in_new_process([__file__, "run", folder / pattern, folder / "out.nc"])[1]
        for pattern in ("0_0.nc", "0_*.nc", "?_*.nc")  # the first fills the compile cache
    ]
    report(
        "2,000 files: time over that of 200",
        seconds[2] / seconds[1],
        "<=",
        12,
        f"{seconds[2]:.0f} s",
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for label, placing in MAPS.items():
            write_map(folder / "map.tif", *placing)
            printed, seconds = in_new_process([__file__, "attach", folder / "map.tif"])
            what = f"map of a billion pixels {label}: peak memory (GB)"
            report(what, float(printed) / 1e9, "<=", 1.5, f"{seconds:.0f} s")
        many_files(folder)


if __name__ == "__main__":
    {"attach": attach, "run": run}[sys.argv[1]](*sys.argv[2:]) if sys.argv[1:] else main()
