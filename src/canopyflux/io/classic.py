"""Whether a NetCDF-3 file is whole. The library reads a missing end as zeros, without a word."""

from pathlib import Path
from typing import Any

import numpy as np


def _padded(size: int) -> int:
    return -(-size // 4) * 4


def _least_size(path: Path) -> int:
    """The bytes that the header and the data that it announces take, at the very least."""
    import netCDF4  # here, so that importing canopyflux does not load HDF5

    with netCDF4.Dataset(path) as file:
        count = 8 if file.data_model == "NETCDF3_64BIT_DATA" else 4
        offset = 4 if file.data_model == "NETCDF3_CLASSIC" else 8

        def name(text: str) -> int:
            return count + _padded(len(text.encode()))

        def attributes(owner: Any) -> int:
            values = {key: owner.getncattr(key, encoding="latin-1") for key in owner.ncattrs()}
            sizes = (
                len(v) if isinstance(v, str) else np.asarray(v).nbytes for v in values.values()
            )
            return (
                4 + count + sum(name(key) + 4 + count for key in values) + sum(map(_padded, sizes))
            )

        total = 4 + count + 2 * (4 + count) + attributes(file)
        total += sum(name(dim) + count for dim in file.dimensions)
        records = []
        for key, variable in file.variables.items():
            total += name(key) + count * (2 + variable.ndim) + attributes(variable) + 4 + offset
            size = int(np.prod(variable.shape, dtype=np.int64)) * variable.dtype.itemsize
            if variable.ndim and variable.get_dims()[0].isunlimited() and size:
                records.append((variable.shape[0], size // variable.shape[0]))
            else:
                total += _padded(size)
        total += sum(n * (_padded(size) if len(records) > 1 else size) for n, size in records)
    return total - 3  # the last variable's padding may be left out


def is_cut_short(path: Path) -> bool:
    with path.open("rb") as file:
        classic = file.read(3) == b"CDF"
    return classic and path.stat().st_size < _least_size(path)
