"""The smallest formulas, for plans that join other steps."""

from canopyflux.numerics.scalar import Column, inline


@inline
def same(value: float) -> float:
    """The value itself: running this kernel converts and screens an input."""
    return value


@inline
def add(first: float, second: float) -> float:
    return first + second


@inline
def subtract(first: float, second: float) -> float:
    return first - second


@inline
def multiply(first: float, second: float) -> float:
    return first * second


@inline
def reciprocal(value: float) -> float:
    return 1.0 / value


@inline
def unless_nan(value: float, gate: float) -> float:
    """A kernel blanks each cell in which an input is NaN."""
    return value


@inline
def larger(first: float, second: float) -> float:
    return max(first, second)


@inline
def smaller(first: float, second: float) -> float:
    return min(first, second)


@inline
def filled(value: float, otherwise: float) -> float:
    return value if value == value else otherwise


@inline
def pick(code: float, table: Column) -> float:
    return table[int(code)]
