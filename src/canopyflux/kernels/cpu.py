"""Run a kernel over NumPy arrays."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from canopyflux.kernels.block import CELLS, ROW, compiled_block
from canopyflux.kernels.driver import STRIDES, driver, mover
from canopyflux.kernels.kernel import Kernel, Operand, Outcome

_COLUMN_BUFFER = 4096  # values of scratch for column kernels, unless one cell needs more
_PIECE = 1 << 19  # values that a thread takes at a time: at least a huge page of output
_SHORT_AXIS = 32


def _readable(values: Any) -> np.ndarray:
    if values.dtype not in (np.float32, np.float64):
        narrow = values.dtype.itemsize <= (4 if values.dtype.kind == "f" else 2)
        values = values.astype(np.float32 if narrow else np.float64)
    return values if values.flags.aligned else values.copy()


def _axis_order(shape: tuple[int, ...]) -> list[int]:
    """The axes, slowest first. A short last axis would cut every block into tiny runs."""
    order = sorted(range(len(shape)), key=lambda axis: shape[axis] > 1)
    if order and shape[order[-1]] < _SHORT_AXIS:
        order.sort(key=lambda axis: shape[axis] >= _SHORT_AXIS)
    return order


def _merge_axes(shape: list[int], rows: list[list[int]]) -> tuple[np.ndarray, np.ndarray]:
    """The driver's shape and table, with those axes joined that all arrays step through as one."""
    table = np.array(rows, np.int64)
    sizes, columns = [1], [np.zeros(len(table), np.int64)]
    for size, column in zip(shape, table[:, STRIDES:].T, strict=True):
        if sizes[-1] == 1 or (columns[-1] == column * size).all():
            sizes[-1], columns[-1] = sizes[-1] * size, column
        else:
            sizes.append(size)
            columns.append(column)
    table = np.column_stack([table[:, :STRIDES], *columns])
    return np.array(sizes, np.int64), np.ascontiguousarray(table)


class _Buffer:
    """The layout of the scratch buffer, and a template with the constant inputs filled in."""

    def __init__(self, kernel: Kernel, lengths: Mapping[str, int], dtype: np.dtype) -> None:
        self._sees_nan = kernel.sees_nan
        self.sizes = [lengths.get(slot.name, 1) for slot in kernel.slots]
        self.sizes += [self.sizes[0] if kernel.recurrence else 1] * (
            len(kernel.results) + kernel.carried
        )
        if kernel.has_columns:
            self.layout = np.cumsum([1, *self.sizes], dtype=np.int64)
            self.step = int(self.layout[-1])
            self.cells = max(1, _COLUMN_BUFFER // self.step)
            self.template = np.zeros((self.cells, self.step), dtype)
        else:
            self.layout = ROW * np.arange(1, len(self.sizes) + 2, dtype=np.int64)
            self.step, self.cells = 1, CELLS
            self.template = np.zeros((1, self.layout[-1]), dtype)

    def fill(self, slot: int, value: float) -> None:
        self.template[:, self.layout[slot] : self.layout[slot + 1]] = value

    def row(self, slot: int, array: np.ndarray, order: list[int], rule: int = 0) -> list[int]:
        """The row of the driver's table for an array. One without a rule is an output."""
        held = self.template.dtype
        strides = [step * (size > 1) for step, size in zip(array.strides, array.shape, strict=True)]
        column = array.ndim > len(order)
        return [
            mover(array.dtype, held, writing=not rule),
            array.ctypes.data,
            rule,
            self.layout[slot] * held.itemsize,
            self.sizes[slot],
            strides[-1] if column else 0,
            not (rule and (column or self._sees_nan)),
            *(strides[axis] for axis in order),
        ]

    def copy(self) -> np.ndarray:
        """A buffer that starts on a cache line, so that no vector straddles two."""
        size, itemsize = self.template.size, self.template.itemsize
        spare = np.empty(size + 64 // itemsize, self.template.dtype)
        aligned = spare[-spare.ctypes.data % 64 // itemsize :][:size]
        aligned[:] = self.template.ravel()
        return aligned


def _spread(work: Callable[[Iterator[int]], np.ndarray], starts: range, threads: int) -> np.ndarray:
    """The sum of `work` on each thread; they take their pieces from one shared queue."""
    queue = iter(starts)
    helpers = min(threads, len(starts)) - 1
    if helpers < 1:
        return work(queue)
    with ThreadPoolExecutor(helpers) as pool:
        others = [pool.submit(work, queue) for _ in range(helpers)]
        try:
            own = work(queue)
        finally:
            list(queue)  # after an interrupt, leave the helpers nothing to take
        return own + sum(other.result() for other in others)


def run(
    kernel: Kernel,
    operands: Sequence[Operand],
    shape: tuple[int, ...],
    wanted: Sequence[str],
    lengths: Mapping[str, int],
    dtype: np.dtype,
    threads: int,
) -> Outcome:
    """Compute the outputs `wanted`. `lengths` gives the length of each column slot."""
    order = _axis_order(shape)
    extent = [shape[axis] for axis in order]
    held = dtype if kernel.single else np.dtype(np.float64)
    buffer = _Buffer(kernel, lengths, held)
    rules = np.array([operand.rule for operand in operands], held)

    rows, arrays = [], {}
    positions = [k for k, slot in enumerate(kernel.slots) if slot.kind != "out"]
    for index, (k, (values, _)) in enumerate(zip(positions, operands, strict=True)):
        if isinstance(values, float) and not math.isnan(values):
            buffer.fill(k, values)
            continue
        if isinstance(values, float):  # a NaN has to reach the mask
            values = np.full((1,) * (len(shape) + (kernel.slots[k].kind == "column")), values)
        arrays[index] = _readable(values)
        rows.append(buffer.row(k, arrays[index], order, rules[index].ctypes.data))

    outputs = []
    back = [order.index(axis) for axis in range(len(shape))]
    for name in wanted:
        if name in kernel.results:
            k = len(kernel.slots) + kernel.results.index(name)
        else:
            k = kernel.slots.index((name, "out"))
        if name in kernel.results and not kernel.recurrence:
            outputs.append(np.empty(extent, dtype).transpose(back))
        else:
            stacked = np.empty([buffer.sizes[k], *extent], dtype)
            outputs.append(stacked.transpose([*(axis + 1 for axis in back), 0]))
        rows.append(buffer.row(k, outputs[-1], order))

    total = math.prod(shape)
    sizes, table = _merge_axes(extent, rows)
    drive = driver(held)
    job = (
        compiled_block(kernel, held), buffer.layout.ctypes.data, buffer.cells, buffer.step,
        table.ctypes.data, len(arrays), len(table), sizes.ctypes.data, len(sizes),
    )  # fmt: skip
    largest = max(256, _PIECE // buffer.step)
    piece = min(largest, max(largest // 16, -(-total // threads)))

    def work(starts: Iterator[int]) -> np.ndarray:
        scratch, tally = buffer.copy(), np.zeros(len(table) + 1, np.int64)
        for start in starts:
            stop = min(start + piece, total)
            tally[-1] += drive(start, stop, scratch.ctypes.data, tally.ctypes.data, *job)
        return tally

    tally = _spread(work, range(0, total, piece), threads)
    impossible = {index for index, count in zip(arrays, tally, strict=False) if count}
    return Outcome(outputs, [index in impossible for index in range(len(operands))], int(tally[-1]))
