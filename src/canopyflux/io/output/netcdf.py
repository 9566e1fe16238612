"""Fill a NetCDF file chunk by chunk, always from this process: a worker's death cannot harm it."""

import math
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import dask
import numpy as np
import xarray as xr
from dask import threaded
from xarray.backends import NetCDF4DataStore

from canopyflux.io.output.cf import to_cf


class _Piece(NamedTuple):
    name: str
    window: tuple[slice, ...]
    block: Any


def _pieces_by_chunk(ds: xr.Dataset) -> list[list[_Piece]]:
    """Outputs of the same cells belong together. Left to itself, Dask would finish one output
    first, and keep all that it shares with the others in memory.
    """
    lazy = {str(name): v for name, v in ds.variables.items() if v.chunks is not None}
    groups = defaultdict(list)
    for name, array in zip(lazy, dask.optimize(*(v.data for v in lazy.values())), strict=True):
        for index, window, block in zip(
            np.ndindex(array.numblocks),
            dask.array.core.slices_from_chunks(array.chunks),
            array.to_delayed(optimize_graph=False).ravel(),
            strict=True,
        ):
            cells = frozenset((dim, k) for dim, k in zip(lazy[name].dims, index, strict=True) if k)
            groups[cells].append(_Piece(name, window, block))
    return list(groups.values())


def _on_threads(groups: list[list[_Piece]], put: Any) -> None:
    def put_all(number: int, *blocks: np.ndarray) -> None:
        for piece, values in zip(groups[number], blocks, strict=True):
            put(piece, values)

    graph: dict[Any, Any] = {}
    for block in {piece.name: piece.block for group in groups for piece in group}.values():
        graph.update(block.dask)
    tasks = {
        ("put", k): (put_all, k, *(piece.block.key for piece in group))
        for k, group in enumerate(groups)
    }
    threaded.get(graph | tasks, list(tasks))


def _on_cluster(groups: list[list[_Piece]], put: Any, client: Any) -> None:
    batch = 4 * max(1, sum(client.nthreads().values()))
    for start in range(0, len(groups), batch):
        pieces = [piece for group in groups[start : start + batch] for piece in group]
        futures = client.compute([piece.block for piece in pieces])
        for piece, future in zip(pieces, futures, strict=True):
            put(piece, future.result())
        share = min(1.0, (start + batch) / len(groups))
        print(f"\r[{'#' * int(40 * share):<40}] | {share:.0%} Completed", end="", file=sys.stderr)
    print(file=sys.stderr)


def store_as_chunked(ds: xr.Dataset) -> None:
    """Make each Dask chunk one piece of the file. A contiguous file would scatter it."""
    for variable in ds.data_vars.variables.values():
        data = variable.data
        if variable.chunks and data.npartitions > 1 and 0 < math.prod(data.chunksize) < 1 << 28:
            variable.encoding = variable.encoding | {"chunksizes": data.chunksize}


def write_netcdf(ds: xr.Dataset, path: Path, client: Any) -> None:
    ds = to_cf(ds)
    ds = ds.assign_coords(
        {name: c.compute() for name, c in ds.coords.items() if c.dtype.kind != "f"}
    )
    store_as_chunked(ds)
    with dask.config.set(scheduler="synchronous"):
        ds.to_netcdf(path, engine="netcdf4", compute=False)  # all but the lazy values
    groups = _pieces_by_chunk(ds)
    with NetCDF4DataStore.open(path, mode="a") as store:
        file = store.ds
        file.set_auto_maskandscale(False)

        def put(piece: _Piece, values: np.ndarray) -> None:
            with store.lock:  # the library is not thread-safe, and other threads are reading
                file.variables[piece.name][piece.window] = values

        if client is None:
            _on_threads(groups, put)
        else:
            _on_cluster(groups, put, client)
