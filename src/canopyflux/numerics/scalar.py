"""What formulas are written with.

A formula is a plain function of floats that numba can compile for the CPU and for CUDA.
Its annotations tell the kernels how to feed it: `float` is one value, `Column` the values along
a dimension, `Out` a column to fill, and a `NamedTuple` a group of any of these.

Formulas that also run in float32 wrap their literals in `like`, because a bare literal would
promote the arithmetic to float64.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from numba.extending import register_jitable

Column = Annotated[Any, "column"]
Out = Annotated[Any, "out"]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken: the other fast-math flags assume away NaN and inf.
JIT_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}


def formula(function: _Function) -> _Function:
    """Make `function` callable from kernels. It stays callable from Python."""
    register_jitable(**JIT_OPTIONS)(function)
    return function


def inline(function: _Function) -> _Function:
    """A `formula` that is always inlined, so that the loop around it can be vectorised."""
    register_jitable(forceinline=True, **JIT_OPTIONS)(function)
    return function


@inline
def like(example: float, value: float) -> float:
    """`value` in the precision of `example`."""
    return type(example)(value)


@inline
def clip(value: float, low: float, high: float) -> float:
    """`value` within its limits; NaN stays NaN."""
    value = low if value < low else value
    return high if value > high else value


@inline
def ratio(numerator: float, denominator: float) -> float:
    """A quotient that is 0 wherever the numerator is, even over 0."""
    return numerator if numerator == like(numerator, 0) else numerator / denominator
