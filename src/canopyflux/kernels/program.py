"""Several kernels over labelled arrays in memory, each feeding the later ones."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import xarray as xr

from canopyflux.kernels import cpu, cuda
from canopyflux.kernels.kernel import Kernel, Operand, Outcome, Rule, is_impossible
from canopyflux.tally import Complaint, Findings, Topic

Key = int  # names an array within one program
Dims = tuple[Hashable, ...]


class Read(NamedTuple):
    """An argument that is an array, with the rule that makes it SI."""

    key: Key
    rule: Rule = Rule()
    complaint: str = ""  # the warning, should it hold impossible values


@dataclass(frozen=True)
class Call:
    """A kernel on its arguments. Its columns run along `dim`, and have `length` values."""

    kernel: Kernel
    arguments: tuple[float | Read, ...]
    outputs: tuple[tuple[str, Key], ...]
    dtype: np.dtype
    dim: Hashable = None
    length: int = 0
    backend: str = "cpu"

    @property
    def reads(self) -> list[Read]:
        return [argument for argument in self.arguments if isinstance(argument, Read)]

    def cell_dims(self, dims: Mapping[Key, Dims]) -> Dims:
        """The dimensions that it loops over: the largest input's last, so that they stay fast."""
        inputs = [dims[read.key] for read in self.reads]
        largest = max(inputs, key=len, default=())
        others = dict.fromkeys(dim for own in inputs for dim in own if dim not in largest)
        return tuple(dim for dim in (*others, *largest) if dim != self.dim)

    def output_dims(self, dims: Mapping[Key, Dims]) -> dict[Key, Dims]:
        cells, kernel = self.cell_dims(dims), self.kernel
        return {
            key: cells if name in kernel.results and not kernel.recurrence else (*cells, self.dim)
            for name, key in self.outputs
        }


class Probe(Protocol):
    """A look at some of a program's inputs, taken wherever those are in memory anyway."""

    @property
    def keys(self) -> frozenset[Key]: ...

    @property
    def topic(self) -> Topic: ...

    def __call__(self, values: Mapping[Key, xr.Variable]) -> np.ndarray: ...


def aligned(variable: xr.Variable, dims: Dims) -> Any:
    """The values with one axis for each of `dims`, of length 1 where they do not vary."""
    data = variable.data if cuda.on_device(variable.data) else np.asarray(variable.data)
    data = data.transpose([variable.dims.index(dim) for dim in dims if dim in variable.dims])
    return data[(*(slice(None) if dim in variable.dims else None for dim in dims), ...)]


def _use_gpu(call: Call, operands: Sequence[Operand], cells: int) -> bool:
    if call.backend == "cuda" or any(cuda.on_device(operand.values) for operand in operands):
        return True
    return call.backend == "auto" and cells >= cuda.WORTHWHILE_CELLS and not cuda.obstacle()


def _run(call: Call, values: Mapping[Key, xr.Variable], cells: Dims, threads: int) -> Outcome:
    kernel, wanted = call.kernel, [name for name, _ in call.outputs]
    sizes = {dim: n for read in call.reads for dim, n in values[read.key].sizes.items()}
    shape = tuple(sizes[dim] for dim in cells)
    operands = [
        Operand(aligned(values[a.key], cells + (call.dim,) * (slot.kind == "column")), a.rule)
        if isinstance(a, Read)
        else Operand(a, Rule())
        for slot, a in zip(kernel.inputs, call.arguments, strict=True)
    ]
    if _use_gpu(call, operands, math.prod(shape)):
        return cuda.run(kernel, operands, shape, wanted, call.dtype)
    lengths = {slot.name: call.length for slot in kernel.slots if slot.kind != "value"}
    return cpu.run(kernel, operands, shape, wanted, lengths, call.dtype, threads)


class Finding(NamedTuple):
    sums: np.ndarray
    dims: Dims  # of the values that were counted


def execute(
    calls: Sequence[Call], given: Mapping[Key, xr.Variable], wanted: Iterable[Key], threads: int
) -> tuple[dict[Key, xr.Variable], dict[Topic, Finding]]:
    """The arrays `wanted`, and the bad values that were met on the way."""
    values, wanted = dict(given), set(wanted)
    last_use = {read.key: call for call in calls for read in call.reads}
    found: dict[Topic, Finding] = {}
    for call in calls:
        dims = {read.key: values[read.key].dims for read in call.reads}
        cells = call.cell_dims(dims)
        outcome = _run(call, values, cells, threads)
        for argument, impossible in zip(call.arguments, outcome.impossible, strict=True):
            if impossible and isinstance(argument, Read):
                count = int(is_impossible(values[argument.key].data, argument.rule).sum())
                finding = Finding(np.array([max(count, 1)]), dims[argument.key])
                found[Complaint(argument.complaint)] = finding
        if outcome.problems and call.kernel.fatal and not call.reads:
            raise ValueError(call.kernel.complaint)
        if outcome.problems:
            topic = Complaint(f"{call.kernel.complaint} The result is NaN there.")
            found[topic] = Finding(np.array([outcome.problems]), (*cells, call.dim))
        for (key, own), array in zip(call.output_dims(dims).items(), outcome.arrays, strict=True):
            values[key] = xr.Variable(own, array)
        for key in dims.keys() - wanted:
            if last_use[key] is call:
                del values[key]
    return {key: values[key] for key in wanted}, found


def sums_of(found: Mapping[Topic, Finding]) -> Findings:
    return {topic: finding.sums for topic, finding in found.items()}
