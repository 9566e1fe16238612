"""Open NetCDF-4 files that hold text, such as ERA5's `expver`, without risk to the process.

HDF5 shares one record of a text variable among all handles to a file, and leaves in it a pointer
to the handle that read it last. If that handle is closed while another is open, the next opening of
the file crashes. So text is read through a memory map, which HDF5 takes for another file, and such
a file is kept open only while Dask computes.
"""

import mmap
import weakref
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import NetCDF4DataStore

from canopyflux.tally import watch_dask

_STORES: "weakref.WeakSet[Any]" = weakref.WeakSet()


class _Store(NetCDF4DataStore):
    """It can be referred to weakly, which its parent cannot."""


def _close_all() -> None:
    for store in list(_STORES):
        store.close()  # it opens again when it is read


def _read_text(path: Path, names: list[str]) -> dict[str, xr.Variable]:
    import netCDF4

    with path.open("rb") as file:
        image = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    with netCDF4.Dataset("image", memory=image) as stored:
        return {
            name: xr.Variable(
                stored[name].dimensions,
                xr.Variable(stored[name].dimensions, stored[name][...]).values.astype(str),
                stored[name].__dict__,
            )
            for name in names
        }


def open_netcdf(path: Path, **options: Any) -> xr.Dataset:
    store = _Store.open(str(path.absolute()))
    try:
        with store.lock:
            stored = store._acquire(needs_lock=False).variables
            names = [name for name, variable in stored.items() if variable.dtype is str]
            listed = {
                name
                for variable in (*stored.values(), store._acquire(needs_lock=False))
                for name in str(getattr(variable, "coordinates", "")).split()
            }
            text = _read_text(path, names) if names else {}
        ds = xr.open_dataset(store, drop_variables=names, **options)
    except BaseException:
        store.close()
        raise
    if text:
        ds = ds.assign(text).set_coords(text.keys() & listed)
        ds.set_close(store.close)
        store.close()
        _STORES.add(store)
        watch_dask(when_idle=_close_all)
    return ds
