"""The cost of a small call, and of the first one."""

import tempfile

from leaf import balance, leaves
from measure import best_times, in_new_process, report

FIRST = """
import time, numpy as np, xarray as xr, pint_xarray
start = time.perf_counter()
import canopyflux
units = {"air_temperature": "degC", "relative_humidity": "%", "air_pressure": "kPa"}
ds = xr.Dataset({k: ("x", np.full(100, 30, "f4"), {"units": u}) for k, u in units.items()})
ds.canopy.leaf_energy_balance(absorbed_radiation=1100, wind_speed=2, stomatal_conductance=0.2)
print(time.perf_counter() - start)
"""


def main() -> None:
    ds = leaves(100)
    site = {"canopy_height": 25, "leaf_area_index": 4, "reference_height": 40}
    work = {"leaf": lambda: balance(ds), "wind": lambda: ds.canopy.wind_profile(**site)}
    t = best_times(work, 100)
    report("wind profile on 100 values: time over the leaf's", t["wind"] / t["leaf"], "<=", 1.2)
    for name, seconds in t.items():
        report(f"{name}: a call on 100 values (ms)", 1e3 * seconds, "<=", 5)
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (
            float(
                in_new_process(["-c", FIRST], NUMBA_CACHE_DIR=cache, PYTHONDONTWRITEBYTECODE="")[0]
            )
            for _ in range(4)
        )
    report("leaf: first result, cold compile cache (s)", cold, "<=", 10)
    report("leaf: first result, warm compile cache (s)", min(warm), "<=", 2)
