"""The one loop over arrays: read a block, run a kernel on it, write it out.

It works on addresses and strides, so one compiled copy serves every kernel, any number of inputs,
and any shape or memory order. Broadcast inputs are never expanded, and units and ranges are dealt
with while a value is being read anyway.
"""

import ctypes
import functools
from typing import Any

import numpy as np

from canopyflux.kernels.compiler import c_function
from canopyflux.kernels.kernel import Rule, screen
from canopyflux.numerics.intrinsics import call, pointer, prefetch
from canopyflux.numerics.machine import use_wide_vectors

# Columns of the table that describes the arrays. The strides of the axes follow.
# Strides are in bytes, and a place is an offset into the scratch buffer, in bytes too.
MOVER, ADDRESS, RULE, PLACE, LENGTH, COLUMN_STRIDE, MASKS, STRIDES = range(8)

IMPOSSIBLE, MISSING = 1, 2

# Each compiled copy gets a zero of the array's type and one of the buffer's.
STORED: Any = None
HELD: Any = None
STORED_SIZE = HELD_SIZE = 0


def _read(
    address: int, stride: int, count: int, place: int, step: int, mask: int, rules: int
) -> int:
    """Copy `count` values into the buffer; returns which kinds of bad ones there were."""
    use_wide_vectors()
    source, target, masks = pointer(address, STORED), pointer(place, HELD), pointer(mask, HELD)
    r = pointer(rules, HELD)
    rule = Rule(r[0], r[1], r[2], r[3], r[4], r[5], r[6])
    impossible = missing = False
    if stride == STORED_SIZE and step == 1:
        for line in range(0, count * stride, 64):  # the next block arrives while this one is solved
            prefetch(address + count * stride + line)
        # Most blocks need neither clipping nor masking, and it is cheaper to confirm that.
        low, high, unusual = max(rule.low, rule.floor), min(rule.high, rule.ceiling), False
        for i in range(count):
            raw = type(HELD)(source[i])
            target[i] = value = raw * rule.scale + rule.offset
            unusual |= not ((value >= low) & (value <= high) & (raw != rule.fill))
        for i in range(count if unusual else 0):
            value, bad = screen(type(HELD)(source[i]), rule)
            target[i] = value
            impossible |= bad
            missing |= value != value
    elif stride == 0 and step == 1:
        value, impossible = screen(type(HELD)(source[0]), rule)
        missing = value != value
        for i in range(count):
            target[i] = value
    else:
        for i in range(count):
            value, bad = screen(type(HELD)(pointer(address + i * stride, STORED)[0]), rule)
            target[i * step] = value
            impossible |= bad
            missing |= value != value
    for i in range(count if missing and mask else 0):
        value = target[i * step]
        masks[i * step] = value if value != value else masks[i * step]
    return impossible * IMPOSSIBLE + missing * MISSING


def _write(address: int, stride: int, count: int, place: int, step: int, mask: int, _: int) -> int:
    """Copy `count` results out of the buffer, as NaN where the mask is."""
    use_wide_vectors()
    target, source, masks = pointer(address, STORED), pointer(place, HELD), pointer(mask, HELD)
    if stride == STORED_SIZE and step == 1:
        for i in range(count):
            target[i] = source[i] + masks[i]
    else:
        for i in range(count):
            pointer(address + i * stride, STORED)[0] = source[i * step] + masks[i * step]
    return 0


def _drive(
    start: int, stop: int, buffer: int, tally: int, block: int, layout: int, cells: int, step: int,
    table: int, inputs: int, arrays: int, shape: int, axes: int,
) -> int:  # fmt: skip
    """Run the cells `start` to `stop`; returns how many reported a problem.

    The first `inputs` rows of `table` are read, the others written.
    """
    scratch, sizes, impossible = pointer(buffer, HELD), pointer(shape, 0), pointer(tally, 0)
    last = sizes[axes - 1]
    problems, found = 0, MISSING
    for first in range(start, stop, cells):
        count = min(cells, stop - first)
        for i in range(cells if found & MISSING else 0):
            scratch[i * step] = 0
        found = 0
        for k in range(arrays):
            if k == inputs:
                problems += call(block, (buffer, count, layout))
            row = pointer(table + 8 * k * (STRIDES + axes), 0)
            stride = row[STRIDES + axes - 1]
            done = 0
            while done < count:
                cell, address = first + done, row[ADDRESS]
                run = min(count - done, last - cell % last)
                for axis in range(axes - 1, -1, -1):
                    address += cell % sizes[axis] * row[STRIDES + axis]
                    cell //= sizes[axis]
                origin = buffer + done * step * HELD_SIZE
                mask = origin * row[MASKS]
                for level in range(row[LENGTH]):
                    at = address + level * row[COLUMN_STRIDE]
                    place = origin + row[PLACE] + level * HELD_SIZE
                    flags = call(row[MOVER], (at, stride, run, place, step, mask, row[RULE]))
                    impossible[k] |= flags & IMPOSSIBLE
                    found |= flags
                done += run
    return problems


@functools.cache
def mover(stored: np.dtype, held: np.dtype, *, writing: bool) -> int:
    """The address of the function that moves values between an array and the buffer."""
    function = _write if writing else _read
    return c_function(
        function,
        f"{function.__name__}_{stored}_{held}",
        STORED=stored.type(0),
        STORED_SIZE=stored.itemsize,
        HELD=held.type(0),
    )


@functools.cache
def driver(held: np.dtype) -> Any:
    """`_drive` for a buffer of this type. It starts no threads, and ctypes releases the GIL."""
    address = c_function(_drive, f"drive_{held}", HELD=held.type(0), HELD_SIZE=held.itemsize)
    return ctypes.CFUNCTYPE(*[ctypes.c_int64] * (_drive.__code__.co_argcount + 1))(address)
