"""The loop that takes a formula, over one block of cells in a scratch buffer.

A formula of single values gets one row of the buffer a slot, at fixed distances, which lets LLVM
vectorise it. A formula of columns gets the buffer cell by cell, so that each column is contiguous.
Either way place 0 is the mask: 0, or NaN for a cell that has a NaN among its single values.
"""

import functools
from typing import Any

import numba
import numpy as np

from canopyflux.kernels.compiler import c_function, define
from canopyflux.kernels.kernel import Kernel, Slot, spell_stages
from canopyflux.numerics.intrinsics import pointer
from canopyflux.numerics.machine import use_wide_vectors

CELLS = 512  # a block's rows then fit the first two cache levels
ROW = CELLS + 16  # rows a power of two apart would compete for the same cache lines
_LANES = 64


def _value_source(kernel: Kernel, names: dict[str, Any]) -> list[str]:
    count = len(kernel.slots) + len(kernel.results) + kernel.carried
    places = [f"s[{ROW * (k + 1)} + i]" for k in range(count)]
    stages, whole = spell_stages(kernel, places, names)
    # Whole vectors only: a cell then meets the same instructions wherever a chunk ends.
    loop = f"    for i in range((count + {_LANES - 1}) // {_LANES} * {_LANES}):"
    if "problem" not in kernel.results:
        return [loop, f"        {whole}"]
    problem = f"{places[len(kernel.slots) + kernel.results.index('problem')]} + s[i] > zero"
    counting = ["    for i in range(count):", f"        problems += {problem}"]
    if not stages:
        return [loop, f"        {whole}", *counting]
    # A loop a stage: in one long loop the CPU could not overlap one vector with the next.
    return [
        *(line for stage in stages for line in (loop, f"        {stage}")),
        "    pending = False",
        "    for i in range(count):",
        f"        pending |= {problem}",
        "    for i in range(count if pending else 0):",
        f"        if {problem}:",
        f"            {whole}",
        f"            problems += {problem}",
    ]


def _cell_loop(count: int) -> list[str]:
    """Opens the loop over cells; place `k` of a cell starts at `cell + e{k}`."""
    return [
        "    edges = pointer(layout, 0)",
        *(f"    e{k} = edges[{k}]" for k in range(count + 1)),
        "    for i in range(count):",
        f"        cell = i * e{count}",
    ]


def _column_source(kernel: Kernel, names: dict[str, Any]) -> list[str]:
    kinds = [slot.kind for slot in kernel.slots] + ["value"] * len(kernel.results)
    places = [
        f"s[cell + e{k}]"
        if kind == "value"
        else f"carray(pointer(scratch + 8 * (cell + e{k}), zero), e{k + 1} - e{k})"
        for k, kind in enumerate(kinds)
    ]
    return [
        *_cell_loop(len(places)),
        "        if s[cell] == 0:",
        f"            {spell_stages(kernel, places, names)[1]}",
        *[f"            problems += {places[-1]} > 0"] * ("problem" in kernel.results),
    ]


def _recurrence_source(kernel: Kernel, names: dict[str, Any]) -> list[str]:
    assert kernel.recurrence is not None
    count = len(kernel.slots)
    places = [f"s[cell + e{k} + t]" for k in range(count + len(kernel.results))]
    slot = places[kernel.slots.index(Slot(kernel.recurrence[0], "column"))]
    result = places[count + kernel.results.index(kernel.recurrence[1])]
    return [
        *_cell_loop(len(places)),
        f"        previous = {slot.replace(' + t', '')}",
        "        for t in range(e1 - e0):",
        f"            {slot} = previous",
        f"            if {' | '.join(f'({place} != {place})' for place in places[:count])}:",
        f"                {' = '.join(places[count:])} = nan",
        "            else:",
        f"                {spell_stages(kernel, places, names)[1]}",
        f"                problems += {places[-1]} > 0",
        f"            previous = {result} if {result} == {result} else -1.0",
    ]


@functools.cache
def compiled_block(kernel: Kernel, dtype: np.dtype) -> int:
    """The address of a C function (scratch, count, layout) that runs `kernel` on a block.

    It returns how many cells had a problem.
    """
    names = {
        "zero": dtype.type(0),
        "nan": np.nan,
        "carray": numba.carray,
        "pointer": pointer,
        "use_wide_vectors": use_wide_vectors,
    }
    body = _column_source if kernel.has_columns else _value_source
    body = _recurrence_source if kernel.recurrence else body
    source = [
        "def generated(scratch, count, layout):",
        "    use_wide_vectors()",
        "    s, problems = pointer(scratch, zero), 0",
        *body(kernel, names),
        "    return problems",
    ]
    module = kernel.formula.__module__.rpartition(".")[2]
    name = f"{module}_{kernel.formula.__name__}{body.__name__}_{len(kernel.shortcut)}_{dtype}"
    return c_function(define(source, names), name)
