"""A NetCDF set larger than the memory allowed, and a long tower file. Needs 20 GB of disk."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from measure import best_times, in_new_process, memory, report

import canopyflux
from canopyflux.cli import main as command
from canopyflux.io.output.netcdf import store_as_chunked

FILES, HOURS, SHAPE = 10, 28, (721, 1440)
FIELDS = {
    "u10": (-8, 8, "m s**-1"),
    "v10": (-8, 8, "m s**-1"),
    "t2m": (285, 305, "K"),
    "d2m": (275, 285, "K"),
    "sp": (90_000, 102_000, "Pa"),
    "ssrd": (0, 3e6, "J m**-2"),
    "strd": (1e6, 1.4e6, "J m**-2"),
}


def generate(folder: Path) -> None:
    random = np.random.default_rng(0)
    place = {"latitude": np.linspace(90, -90, SHAPE[0]), "longitude": np.arange(SHAPE[1]) / 4}
    canopy = {"canopy_height": 35, "leaf_area_index": 6}
    maps = {name: (tuple(place), top * random.random(SHAPE, "f4")) for name, top in canopy.items()}
    xr.Dataset(maps, place).to_netcdf(folder / "canopy.nc")
    fields = {
        name: (
            ("valid_time", *place),
            low + (high - low) * random.random((HOURS, *SHAPE), "f4"),
            {"units": units},
        )
        for name, (low, high, units) in FIELDS.items()
    }
    for k in range(FILES):
        times = pd.Timestamp("2021") + pd.to_timedelta(k * HOURS + np.arange(HOURS), "h")
        xr.Dataset(fields, {"valid_time": times, **place}).to_netcdf(folder / f"era5_{k}.nc")


def job(kind: str, folder: str, pattern: str) -> None:
    inputs, output = [f"{folder}/{pattern}", f"{folder}/canopy.nc"], f"{folder}/out.nc"
    if kind == "ours":
        routines = ["-r", "wind_profile,leaf_energy_balance", "--heights", "2,10,30"]
        assert not command(
            ["run", *inputs, "-o", output, *routines, "--stomatal-conductance", "0.2"]
        )
    else:  # the same seven fields in, and six out
        ds = canopyflux.open_grid(inputs)
        ds = ds.assign(u10=ds.u10 + ds.v10)[[name for name in FIELDS if name != "v10"]]
        store_as_chunked(ds := ds.drop_encoding())
        ds.to_netcdf(output)
        with Path(output).open("rb") as file:  # as canopyflux does, before it calls a run done
            os.fsync(file.fileno())
    print(memory("VmHWM"))


def netcdf(folder: Path) -> None:
    generate(folder)
    size = sum(path.stat().st_size for path in folder.glob("era5_*.nc"))

    def run(kind: str, pattern: str = "era5_*.nc") -> tuple[float, float]:
        os.sync()
        printed, seconds = in_new_process([__file__, kind, folder, pattern])
        (folder / "out.nc").unlink()
        return seconds, float(printed.split()[-1]) / 1e9

    run("ours", "era5_0.nc")  # fills the compile cache
    tenth = run("ours", "era5_0.nc")
    plain, ours = run("dask"), run("ours")
    label = f"{size / 1e9:.1f} GB of NetCDF"
    report(
        f"{label}: time over Dask's read and write",
        ours[0] / plain[0],
        "<=",
        1.3,
        f"{ours[0]:.0f} s",
    )
    report(f"{label}: peak memory (GB)", ours[1], "<=", 1.5, f"{tenth[1]:.2f} for a tenth")


def tower(folder: Path) -> None:
    random, path = np.random.default_rng(0), folder / "tower.csv"
    names = ["TA_F", "PA_F", "VPD_F", "WS_F", *(f"COLUMN{k}" for k in range(224))]
    values = random.uniform(0, 100, (1000, len(names))).round(3).astype(str)
    values[random.random(values.shape) < 0.2] = "-9999"
    rows = [",".join(row) for row in values]
    stamps = pd.date_range("2000", "2020", freq="30min").strftime("%Y%m%d%H%M")
    with path.open("w") as file:
        print("TIMESTAMP_START,TIMESTAMP_END", *names, sep=",", file=file)
        file.writelines(
            f"{stamps[k]},{stamps[k + 1]},{rows[k % 1000]}\n" for k in range(len(stamps) - 1)
        )
    t = best_times(
        {"ours": lambda: canopyflux.open_tower(path), "pandas": lambda: pd.read_csv(path)}, 2
    )
    report(
        "20-year tower file: time over pandas.read_csv",
        t["ours"] / t["pandas"],
        "<=",
        1.5,
        f"{t['ours']:.1f} s",
    )


def main() -> None:
    for part in (tower, netcdf):
        with tempfile.TemporaryDirectory() as folder:
            part(Path(folder))


if __name__ == "__main__":
    job(*sys.argv[1:]) if sys.argv[1:] else main()
