"""Fill a Zarr store, of format 2, chunk by chunk."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from canopyflux.io.output.cf import to_cf
from canopyflux.io.output.schedule import compute_into


def write_zarr(ds: xr.Dataset, path: Path, client: Any, what: str) -> None:
    import zarr

    ds = to_cf(ds)
    for name, variable in list(ds.variables.items()):
        variable.encoding.pop("_FillValue", None)
        if variable.dtype.kind == "U":
            variable.encoding.pop("dtype", None)
        if variable.chunks is not None:  # Zarr needs equal chunks
            even = variable.chunk({dim: max(sizes) for dim, sizes in variable.chunksizes.items()})
            ds = ds.assign_coords({name: even}) if name in ds.coords else ds.assign({name: even})
    ds.to_zarr(path, zarr_format=2, compute=False)  # all but the lazy values
    group = zarr.open_group(path, mode="r+", zarr_format=2)
    arrays: dict[str, Any] = dict(group.arrays())

    def put(name: str, window: tuple[slice, ...], values: np.ndarray) -> None:
        arrays[name][window] = values

    compute_into(ds, put, client, what)
