"""Compute a result chunk by chunk, and hand each piece to a writer in this process.

A worker's death then cannot harm the output.
"""

from collections import ChainMap, Counter, defaultdict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import dask
import numpy as np
import xarray as xr
from dask import threaded
from dask.core import istask
from dask.optimization import cull

from canopyflux.progress import Progress

Put = Callable[[str, tuple[slice, ...], np.ndarray], None]


class _Piece(NamedTuple):
    name: str
    window: tuple[slice, ...]
    key: Hashable


def _pieces_by_chunk(ds: xr.Dataset) -> tuple[dict[Any, Any], list[list[_Piece]]]:
    """The graph, and the outputs of the same cells together. Left to itself, Dask would finish
    one output first, and keep all that it shares with the others in memory.
    """
    lazy = {str(name): v for name, v in ds.variables.items() if v.chunks is not None}
    arrays = [variable.data for variable in lazy.values()]
    groups = defaultdict(list)
    for (name, variable), array in zip(lazy.items(), arrays, strict=True):
        windows = dask.array.core.slices_from_chunks(array.chunks)
        for index, window in zip(np.ndindex(array.numblocks), windows, strict=True):
            cells = frozenset((dim, k) for dim, k in zip(variable.dims, index, strict=True) if k)
            groups[cells].append(_Piece(name, window, (array.name, *index)))
    if not arrays:
        return {}, []
    whole = dask.highlevelgraph.HighLevelGraph.merge(*(array.dask for array in arrays))
    keys = [piece.key for group in groups.values() for piece in group]
    return dict(dask.array.optimize(whole, keys)), list(groups.values())


def compute_into(ds: xr.Dataset, put: Put, client: Any, what: str) -> None:
    """Call `put` with each chunk of each lazy variable. `client` is a cluster's, or None."""
    graph, groups = _pieces_by_chunk(ds)
    progress = Progress(what, len(groups))

    def put_all(number: int, *blocks: np.ndarray) -> None:
        for piece, values in zip(groups[number], blocks, strict=True):
            put(piece.name, piece.window, values)
        progress.advance()

    keys = [[piece.key for piece in group] for group in groups]
    if client is None:
        tasks = {("put", number): (put_all, number, *own) for number, own in enumerate(keys)}
        threaded.get(graph | tasks, list(tasks))
        return
    batch = 4 * max(1, sum(client.nthreads().values()))
    users = Counter(part for parts in cull(graph, keys)[1].values() for part in parts)
    kept: dict[Hashable, Any] = {}
    done: set[Hashable] = set()
    for start in range(0, len(keys), batch):
        wanted = keys[start : start + batch]
        tasks, needs = cull(ChainMap(kept, graph), wanted)
        users.subtract(part for key in tasks.keys() - done for part in needs[key])
        done.update(tasks)
        # What a later batch needs stays on the cluster: a time series would else start over.
        later = [key for key in tasks if users[key] > 0 and key not in kept and istask(tasks[key])]
        futures, held = client.get(tasks, [wanted, later], sync=False)
        kept = {key: future for key, future in kept.items() if users[key] > 0}
        kept.update(zip(later, held, strict=True))
        for number, blocks in enumerate(client.gather(futures), start):
            put_all(number, *blocks)
