"""Step a kernel along a dimension, each step starting from the result of the one before."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import accumulate, pairwise

import xarray as xr

from canopyflux.kernels import cuda
from canopyflux.kernels.program import Call, Key, Read

_LONGEST = 8192  # steps in one piece, which bounds the scratch buffer
_STATE: Key = -1
Runner = Callable[[Call, Mapping[Key, xr.Variable]], Mapping[Key, xr.Variable]]


def scan(call: Call, values: Mapping[Key, xr.Variable], run: Runner) -> dict[Key, xr.Variable]:
    """The outputs of a call with a recurrence. The state passes from chunk to chunk.

    The CPU steps through a whole piece in one kernel; a GPU takes one launch a step.
    """
    assert call.kernel.recurrence is not None
    slot, result = call.kernel.recurrence
    dim = call.dim
    along = [variable for variable in values.values() if dim in variable.dims]
    size = along[0].sizes[dim]
    on_gpu = call.backend == "cuda" or any(cuda.on_device(v.data) for v in values.values())
    edges = {size, *range(0, size, 1 if on_gpu else _LONGEST)}
    for variable in along:
        edges.update(accumulate(variable.chunksizes.get(dim, ())))
    outputs = {result: _STATE - 1} | dict(call.outputs)
    position = [one.name for one in call.kernel.inputs].index(slot)
    arguments = list(call.arguments)

    pieces: list[Mapping[Key, xr.Variable]] = []
    for start, stop in list(pairwise(sorted(edges))) or [(0, 0)]:
        part = {
            k: v.isel({dim: slice(start, stop)}, missing_dims="ignore") for k, v in values.items()
        }
        if pieces:
            part[_STATE] = pieces[-1][outputs[result]].isel({dim: -1}).fillna(-1.0)
            arguments[position] = Read(_STATE)
        piece = replace(call, arguments=tuple(arguments), outputs=tuple(outputs.items()))
        if on_gpu:
            piece = replace(
                piece, kernel=replace(call.kernel, recurrence=None), dim=None, backend="cuda"
            )
        else:
            stepping = replace(call.kernel, shortcut=(), single=False)
            piece = replace(piece, kernel=stepping, length=stop - start, backend="cpu")
        pieces.append(run(piece, part))
    return {
        key: xr.Variable.concat([p[key] for p in pieces], dim) if pieces[1:] else pieces[0][key]
        for _, key in call.outputs
    }
