"""The speed of the coupled canopy beside release 0.1.0's, and how time and memory grow."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from measure import best_times, in_new_process, memory, released_source, report

import canopyflux

_COPIES = 130  # of the example grid, for half a million columns
_DRY = {"precipitation": 0, "spinup": False}


def tiled(copies: int) -> xr.Dataset:
    grid = canopyflux.example_dataset()
    warmer = xr.DataArray(np.linspace(-5, 5, copies), dims="member")
    return grid.assign(air_temperature=(warmer + grid.air_temperature).assign_attrs(units="K"))


def serve() -> None:
    """Run the steady model once for each line read, so that another process can time it."""
    large = tiled(_COPIES)
    for _ in sys.stdin:
        print(float(large.canopy.microclimate().converged.mean()), flush=True)


def against_release(source: Path) -> None:
    large = tiled(_COPIES)
    start = f"import sys; sys.path[:0] = {[str(source), str(Path(__file__).parent)]!r}"
    command = [sys.executable, "-c", f"{start}; import column; column.serve()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as old:

        def released() -> None:
            print(file=old.stdin, flush=True)
            assert float(old.stdout.readline()) == 1

        work = {
            "0.1.0": released,
            "microclimate": large.canopy.microclimate,
            "microclimate_time_series": lambda: large.canopy.microclimate_time_series(**_DRY),
        }
        assert all(work[name]().converged.all() for name in list(work)[1:])
        t = best_times(work, 5)
    for name in list(work)[1:]:
        rate = f"{large.air_temperature.size / t[name] / 1e3:.0f} thousand columns/s"
        report(f"{name}: time over 0.1.0's column", t[name] / t["0.1.0"], "<=", 0.5, rate)


def peak_of_record(days: int) -> int:
    """The peak memory of a lazy run over 1,000 cells, reduced to its means."""
    day = canopyflux.example_dataset("tower").isel(time=slice(0, 48, 6))
    ds = day.isel(time=np.tile(np.arange(8), days))
    ds = ds.assign_coords(time=pd.date_range(day.time.values[0], periods=8 * days, freq="3h"))
    warmer = xr.DataArray(np.linspace(-5, 5, 1000), dims="cell")
    ds = ds.chunk(time=80)
    ds = ds.assign(air_temperature=(warmer + ds.air_temperature).assign_attrs(units="K"))
    ds.canopy.microclimate_time_series(precipitation="2 mm/d").mean("time").compute()
    return memory("VmHWM")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        if source := released_source(Path(folder)):
            against_release(source)
    large, small = tiled(50), tiled(10)
    work = {
        "large": large.canopy.microclimate,
        "small": small.canopy.microclimate,
        "layers": lambda: small.canopy.microclimate(layers=40),
    }
    t = best_times(work, 3)
    report("microclimate: time of 5 times the cells", t["large"] / t["small"], "<=", 6)
    report("microclimate: time of 4 times the layers", t["layers"] / t["small"], "<=", 4.8)
    short, long = (int(in_new_process([__file__, days])[0]) for days in (60, 600))
    what = "microclimate_time_series: memory of 10 times the record"
    report(what, long / short, "<=", 1.3, f"{long / 1e9:.2f} GB")


if __name__ == "__main__":
    print(peak_of_record(int(sys.argv[1])))
