"""Carry out a graph: at once for arrays in memory, as further Dask tasks otherwise."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import xarray as xr

from canopyflux.errors import warn
from canopyflux.kernels.apply import Argument, apply
from canopyflux.kernels.kernel import Kernel, Rule, screen
from canopyflux.kernels.scan import scan
from canopyflux.numerics.arithmetic import same
from canopyflux.planning.graph import Node, Output, Same, Source, Step, Value, sources, walk


def result_dtype(roots: Sequence[Node]) -> np.dtype:
    """float32 if the data are; single numbers, integers and heights have no say beside arrays."""
    floats = [s.variable for s in sources(*roots) if s.sets_dtype and s.variable.dtype.kind == "f"]
    deciding = [variable for variable in floats if variable.ndim] or floats
    narrow = deciding and all(variable.dtype.itemsize <= 4 for variable in deciding)
    return np.dtype(np.float32 if narrow else np.float64)


class _Evaluation:
    def __init__(self, roots: Sequence[Node]) -> None:
        self.dtype = result_dtype(roots)
        self._arguments: dict[Node, Argument] = {}
        self._outputs: dict[Node, dict[str, xr.Variable]] = {}
        self._wanted: dict[Node, dict[str, None]] = defaultdict(dict)
        for node in walk(roots):
            if isinstance(node, Output):
                self._wanted[node.children[0]][node.name] = None

    def argument(self, node: Node) -> Argument:
        if isinstance(node, Value):
            return Argument(node.number)
        if isinstance(node, Same):
            return self.argument(node.children[0])
        if node not in self._arguments:
            if isinstance(node, Source):
                variable = node.load()
            else:
                assert isinstance(node, Output)
                variable = self._step(node.children[0])[node.name]
            self._arguments[node] = _folded(Argument(variable, node.rule, node.complaint))
        return self._arguments[node]

    def _step(self, step: Node) -> dict[str, xr.Variable]:
        assert isinstance(step, Step)
        if step not in self._outputs:
            kernel, wanted = step.kernel, list(self._wanted[step])
            arguments = [self.argument(child) for child in step.children]
            constant = all(isinstance(argument.value, float) for argument in arguments)
            exact = constant and not (kernel.single or kernel.has_columns)
            dtype = np.dtype(np.float64) if exact else self.dtype
            if step.recurrence:
                arrays = scan(
                    kernel, step.recurrence, arguments, wanted, dtype, step.dim, step.backend
                )
            else:
                lengths = {slot.name: step.length for slot in kernel.slots if slot.kind != "value"}
                arrays = apply(
                    kernel, arguments, wanted, dtype, dim=step.dim,
                    lengths=lengths, backend=step.backend,
                )  # fmt: skip
            self._outputs[step] = dict(zip(wanted, arrays, strict=True))
        return self._outputs[step]

    def variable(self, node: Node) -> xr.Variable:
        """The SI values of `node`, in an array of their own."""
        while isinstance(node, Same):
            node = node.children[0]
        argument = self.argument(node)
        if isinstance(argument.value, float):
            return xr.Variable((), np.array(argument.value, self.dtype))
        if isinstance(node, Output) and not node.complaint:
            return argument.value
        return apply(Kernel(same), [argument], ["value"], self.dtype)[0]


def _folded(argument: Argument) -> Argument:
    """A single number in memory as a screened float."""
    variable = argument.value
    assert isinstance(variable, xr.Variable)
    if variable.ndim or not isinstance(variable.data, np.ndarray):
        return argument
    value, impossible = screen(float(variable.data), argument.rule)
    if impossible:
        warn(argument.complaint)
    return Argument(math.nan if impossible else float(value), Rule())


def evaluate(roots: Sequence[Node]) -> list[xr.Variable]:
    """The values of `roots`, which must have neither a `Lack` nor a `Fault` below them."""
    evaluation = _Evaluation(roots)
    return [evaluation.variable(root) for root in roots]
