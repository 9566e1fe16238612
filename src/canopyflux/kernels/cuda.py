"""Run a kernel of single values on a GPU. Nothing here touches CUDA until it is called."""

import functools
import itertools
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from canopyflux.errors import BackendError
from canopyflux.kernels.compiler import define
from canopyflux.kernels.kernel import Kernel, Operand, Outcome, Rule, screen, spell_stages
from canopyflux.numerics.scalar import inline

THREADS_PER_BLOCK = 128
WORTHWHILE_CELLS = 20_000_000  # below this, starting CUDA and copying cost more than they save
MEMORY_SHARE = 0.5  # of the free device memory, for one batch
_LARGEST_BATCH = 1 << 28
_DEVICE = threading.Lock()  # Dask's threads take turns, so each can count on the free memory


def on_device(values: Any) -> bool:
    return hasattr(values, "__cuda_array_interface__")


@functools.cache
def obstacle() -> str:
    """Why no GPU can be used; empty if one can."""
    try:
        from numba import cuda

        return "" if cuda.is_available() else "no CUDA GPU and driver were found"
    except Exception as error:  # a half-installed CUDA fails in many ways
        return f"CUDA did not start ({error})"


def require() -> None:
    if obstacle():
        raise BackendError(
            f"backend='cuda' cannot run: {obstacle()}. It needs an NVIDIA GPU and the 'cuda' "
            "extra (pip install '.[cuda]'); backend='cpu' works everywhere."
        )


@inline
def _fetch(
    values: Any, k: int, cell: int, shape: Any, strides: Any, rules: Any, tally: Any
) -> float:
    """Input `k` at one cell, in SI."""
    offset = 0
    if values.size > 1:
        for axis in range(shape.size - 1, 0, -1):
            offset += cell % shape[axis] * strides[k, axis]
            cell //= shape[axis]
        offset += cell * strides[k, 0]
    rule = Rule(
        rules[k, 0], rules[k, 1], rules[k, 2], rules[k, 3], rules[k, 4], rules[k, 5], rules[k, 6]
    )
    value, impossible = screen(values[offset], rule)
    if impossible:
        tally[k] = 1
    return value


def device_function(kernel: Kernel, dtype: np.dtype) -> Any:
    """The Python source of the CUDA kernel: one thread a cell, on the CPU's formulas.

    Its arguments are (count, shape, strides, rules, tally), a flat array an input, and a flat
    array a result, which is empty if that result is not wanted.
    """
    from numba import cuda

    names = {"cuda": cuda, "fetch": _fetch, "real": dtype.type, "nan": dtype.type("nan")}
    inputs = [f"x{k}" for k in range(len(kernel.slots))]
    results = [f"r_{name}" for name in kernel.results]
    outputs = [name for name in results if name != "r_problem"]
    carried = [f"c{k}" for k in range(kernel.carried)]
    stages, whole = spell_stages(kernel, inputs + results + carried, names)
    arrays = ", ".join(f"{name}_array" for name in inputs + outputs)
    source = [
        f"def generated(count, shape, strides, rules, tally, {arrays}):",
        "    cell = cuda.grid(1)",
        "    if cell >= count:",
        "        return",
        *(
            f"    {x} = real(fetch({x}_array, {k}, cell, shape, strides, rules, tally))"
            for k, x in enumerate(inputs)
        ),
        f"    {' = '.join(outputs)} = nan",
        "    r_problem = real(0)",
        f"    if {kernel.sees_nan or ' & '.join(f'({x} == {x})' for x in inputs)}:",
        *(f"        {stage}" for stage in stages),
        f"        if {'r_problem > real(0)' if stages else True}:",
        f"            {whole}",
        "        if r_problem > real(0):",
        f"            cuda.atomic.add(tally, {len(inputs)}, 1)",
    ]
    for name in outputs:
        source += [f"    if {name}_array.size:", f"        {name}_array[cell] = {name}"]
    return define(source, names)


@functools.cache
def _compiled(kernel: Kernel, dtype: np.dtype) -> Any:
    from numba import cuda

    return cuda.jit(device_function(kernel, dtype))


def batches(shape: tuple[int, ...], limit: int) -> Iterator[tuple[slice, ...]]:
    """Slices of at most `limit` cells that tile `shape`, each contiguous in C order."""
    steps = []
    for size in reversed(shape):
        steps.append(max(1, min(size, limit)))
        limit //= max(size, 1)
    steps.reverse()
    starts = itertools.product(*map(range, [0] * len(shape), shape, steps))
    for corner in starts:
        yield tuple(slice(at, at + step) for at, step in zip(corner, steps, strict=True))


def _batch_limit(bytes_per_cell: int) -> int:
    from numba import cuda

    free = cuda.current_context().get_memory_info()[0]
    return max(1, int(min(free * MEMORY_SHARE / bytes_per_cell, _LARGEST_BATCH)))


def _send(values: Any, window: tuple[slice, ...], dtype: np.dtype) -> tuple[Any, list[int]]:
    """An input's part of a batch, flat on the device and not broadcast, and its strides."""
    from numba import cuda

    if isinstance(values, float):
        values = np.full((1,) * len(window), values)
    cuts = [
        cut if size > 1 else slice(None) for cut, size in zip(window, values.shape, strict=True)
    ]
    part = values[tuple(cuts)]
    strides = [math.prod(part.shape[axis + 1 :]) * (n > 1) for axis, n in enumerate(part.shape)]
    flat = part.astype(dtype, copy=False).ravel()
    return flat if on_device(flat) else cuda.to_device(flat), strides


def run(
    kernel: Kernel,
    operands: Sequence[Operand],
    shape: tuple[int, ...],
    wanted: Sequence[str],
    dtype: np.dtype,
) -> Outcome:
    """Compute the outputs `wanted`; they stay on the device if any input came from there."""
    require()
    from numba import cuda

    if kernel.has_columns:
        raise BackendError("This method runs on the CPU only. Call ds.as_numpy() first.")
    resident = any(on_device(operand.values) for operand in operands)
    held = dtype if kernel.single else np.dtype(np.float64)
    module: Any = np
    if resident:
        import cupy as module  # type: ignore[no-redef]
    extent = shape or (1,)
    outputs = {name: module.empty(extent, held) for name in wanted}
    names = [name for name in kernel.results if name != "problem"]
    inputs = [x if isinstance(x, float) or shape else x.reshape(1) for x, _ in operands]
    moved = len(wanted) + sum(not isinstance(values, float) for values in inputs)

    with _DEVICE, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*under-utilization")
        rules = cuda.to_device(np.array([operand.rule for operand in operands], held))
        tally = cuda.to_device(np.zeros(len(operands) + 1, np.int64))
        unwanted = cuda.device_array(0, held)
        for window in batches(extent, _batch_limit(moved * held.itemsize)):
            flat, strides = zip(*(_send(values, window, held) for values in inputs), strict=True)
            targets = {name: array[window].reshape(-1) for name, array in outputs.items()}
            sizes = outputs[wanted[0]][window].shape
            count = math.prod(sizes)
            stores = targets if resident else {n: cuda.device_array(count, held) for n in wanted}
            _compiled(kernel, held)[-(-count // THREADS_PER_BLOCK), THREADS_PER_BLOCK](
                count,
                cuda.to_device(np.array(sizes, np.int64)),
                cuda.to_device(np.array(strides, np.int64)),
                rules,
                tally,
                *flat,
                *(stores.get(name, unwanted) for name in names),
            )
            for name in () if resident else wanted:
                stores[name].copy_to_host(targets[name])
            del flat, stores  # free them before the next batch is sent
        counts = tally.copy_to_host()
    arrays = [array.astype(dtype, copy=False).reshape(shape) for array in outputs.values()]
    return Outcome(arrays, [bool(count) for count in counts[:-1]], int(counts[-1]))
