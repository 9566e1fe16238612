"""A map on another grid, lazily: each block is read once, and only if a cell needs it."""

import functools
import itertools
import math
import uuid
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from canopyflux.maps import shares
from canopyflux.maps.geometry import Grid, Sites, Values, Window
from canopyflux.maps.overlay import Overlay, needed, runs

_BLOCK = 1 << 22  # pixels that one task takes, where cells are many pixels wide
_SITES_APART = 64  # up to so many sites read one pixel each


def _block_edges(array: xr.Variable, source: Grid, width: float) -> list[Values]:
    """Along rows and columns: its chunks, or whole multiples of those of its file."""
    if array.chunks is not None and math.prod(array.data.chunksize) <= 4 * _BLOCK:
        return [np.cumsum([0, *array.chunksizes[dim]]) for dim in source.dims]
    pixels = _BLOCK if width > 24 or width <= 1.01 else _BLOCK // 8
    stored = [array.encoding.get("preferred_chunks", {}).get(dim, 1) for dim in source.dims]
    stored = stored if math.prod(stored) <= 4 * _BLOCK else [1, 1]
    columns = max(1, int(math.sqrt(pixels)) // stored[1]) * stored[1]
    rows = max(1, pixels // min(columns, source.shape[1]) // stored[0]) * stored[0]
    return [
        np.append(np.arange(0, n, step), n)
        for n, step in zip(source.shape, (rows, columns), strict=True)
    ]


def _tiles(target: Grid | Sites, chunks: Mapping[Hashable, Sequence[int]]) -> list[tuple[int, ...]]:
    if isinstance(target, Sites):
        size = target.shape[0]
        return [(1,) * size if size <= _SITES_APART else (size,), (1,)]
    return [
        tuple(chunks.get(dim, (size,))) for dim, size in zip(target.dims, target.shape, strict=True)
    ]


def _windows(chunks: Sequence[Sequence[int]]) -> Iterator[tuple[tuple[int, ...], Window]]:
    sides = [
        list(enumerate(itertools.starmap(slice, itertools.pairwise([0, *itertools.accumulate(c)]))))
        for c in chunks
    ]
    for (i, rows), (j, columns) in itertools.product(*sides):
        yield (i, j), (rows, columns)


def _finished(classes: bool, covered: Values, fields: int, *parts: list[shares.Shares]) -> Values:
    reduce = shares.majority if classes else shares.mean
    values = [
        reduce(shares.joined([part[k] for part in parts]), covered.size) for k in range(fields)
    ]
    return np.where(covered, np.reshape(values, (fields, *covered.shape)), np.nan).astype("f4")


def _pieces(
    source: Grid, tile: Grid | Sites, found: Overlay, edges: list[Values], classes: bool
) -> Iterator[tuple[Window, Callable[[Values], list[shares.Shares]]]]:
    """The windows of the map that a tile needs, each with what is to be done with its values."""
    row_runs, column_runs = map(runs, needed(source, tile, found), edges)
    for window in itertools.product(row_runs, column_runs):
        if found.averages and not isinstance(tile, Sites):
            how = {"block": source[window], "tile": tile, "width": found.width, "classes": classes}
            yield window, functools.partial(shares.by_area, **how)  # type: ignore[arg-type]
            continue
        rows, columns = found.rows - window[0].start, found.columns - window[1].start
        within = (
            (rows >= 0)
            & (found.rows < window[0].stop)
            & (columns >= 0)
            & (found.columns < window[1].stop)
        )
        if within.any():
            places = {
                "rows": rows[within],
                "columns": columns[within],
                "cells": np.flatnonzero(within),
            }
            yield window, functools.partial(shares.at_centres, **places)


def _contribution(
    read: Callable[[xr.Variable, Hashable], Values],
    share: Callable[[Values], Any],
    place: Hashable,
    part: Any,
) -> list[shares.Shares]:
    values = read(part, place)
    return share(values.reshape(-1, *values.shape[-2:]))


def regrid(
    array: xr.Variable,
    source: Grid,
    target: Grid | Sites,
    found: Overlay,
    read: Callable[[Any, Hashable], Values],
    *,
    classes: bool,
    chunks: Mapping[Hashable, Sequence[int]],
) -> xr.Variable:
    """`array` on `target`, in its `chunks`. `read` turns a part of `array` into plain values.

    A cell whose centre is outside the map is NaN.
    """
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph

    others = [dim for dim in array.dims if dim not in source.dims]
    edges = _block_edges(array, source, found.width)
    array = array.transpose(*others, *source.dims)
    tiles, name = _tiles(target, chunks), f"regrid-{uuid.uuid4().hex}"
    # The steps of the first further dimension, usually time, are done one by one.
    steps = [slice(k, k + 1) for k in range(array.shape[0])] if others else [slice(None)]
    fields = math.prod(array.shape[1:-2])
    tasks: dict[Any, Any] = {}
    lazy_parts = []
    for index, cells in _windows(tiles):
        own = Overlay(found.rows[cells], found.columns[cells], found.width)
        pieces = list(_pieces(source, target[cells], own, edges, classes))
        for step, fields_of_step in enumerate(steps):
            keys = []
            for number, (window, share) in enumerate(pieces):
                part = array[(fields_of_step, ..., *window) if others else window]
                task = functools.partial(
                    _contribution, read, share, (step, window[0].start, window[1].start)
                )
                keys.append((f"share-{name}", step, *index, number))
                if part.chunks is None:
                    tasks[keys[-1]] = (functools.partial(task, part),)
                else:
                    lazy_parts.append(block := part.data.rechunk(-1))
                    tasks[keys[-1]] = (task, (block.name, *[0] * block.ndim))
            finish = functools.partial(_finished, classes, own.rows >= 0, fields)
            tasks[name, step, *index] = (finish, *keys)
    graph = HighLevelGraph.from_collections(name, tasks, lazy_parts)
    values = da.Array(graph, name, ((fields,) * len(steps), *tiles), meta=np.empty((0, 0, 0), "f4"))
    shape = target.longitude.shape if isinstance(target, Sites) else target.shape
    if isinstance(target, Sites):
        values = values.rechunk({1: -1})
    return xr.Variable((*others, *target.dims), values.reshape(*array.shape[:-2], *shape))
