"""Fill a NetCDF file chunk by chunk."""

import math
from pathlib import Path
from typing import Any

import dask
import numpy as np
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from canopyflux.io.output.cf import to_cf
from canopyflux.io.output.schedule import compute_into


def store_as_chunked(ds: xr.Dataset) -> None:
    """Make each Dask chunk one piece of the file. A contiguous file would scatter it."""
    for variable in ds.data_vars.variables.values():
        data = variable.data
        if variable.chunks and data.npartitions > 1 and 0 < math.prod(data.chunksize) < 1 << 28:
            variable.encoding = variable.encoding | {"chunksizes": data.chunksize}


def write_netcdf(ds: xr.Dataset, path: Path, client: Any, what: str) -> None:
    import netCDF4

    ds = to_cf(ds)
    store_as_chunked(ds)
    with dask.config.set(scheduler="synchronous"):
        ds.to_netcdf(path, engine="netcdf4", compute=False)  # all but the lazy values
    # Not through xarray, whose cache of open files would close it when many inputs are read.
    with NETCDF4_PYTHON_LOCK:
        file = netCDF4.Dataset(path, "a")
        file.set_auto_maskandscale(False)

    def put(name: str, window: tuple[slice, ...], values: np.ndarray) -> None:
        with NETCDF4_PYTHON_LOCK:  # the library is not thread-safe, and other threads are reading
            file.variables[name][window] = values

    try:
        compute_into(ds, put, client, what)
    finally:
        with NETCDF4_PYTHON_LOCK:
            file.close()
