"""What a kernel is: a formula, the inputs and outputs that its annotations declare, and rules."""

import functools
import inspect
import math
import typing
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from canopyflux.numerics.scalar import Column, Out, clip, inline, like

FILL_VALUE = -9999.0


class Rule(NamedTuple):
    """How raw values become SI, and which are possible. Kernels apply it as they read."""

    scale: float = 1.0
    offset: float = 0.0
    low: float = -math.inf  # outside low..high a value is impossible
    high: float = math.inf
    floor: float = -math.inf  # between those and floor..ceiling it is clipped
    ceiling: float = math.inf
    fill: float = math.nan  # a raw value that is impossible whatever the range


@inline
def screen(raw: float, rule: Rule) -> tuple[float, bool]:
    """The SI value, NaN if it is impossible, and whether it was."""
    value = raw * rule.scale + rule.offset
    impossible = (value < rule.low) | (value > rule.high) | (raw == rule.fill)
    value = clip(value, rule.floor, rule.ceiling)
    return like(value, math.nan) if impossible else value, impossible


def is_impossible(raw: Any, rule: Rule) -> Any:
    """`screen`'s test, for an array."""
    value = raw * rule.scale + rule.offset
    return (value < rule.low) | (value > rule.high) | (raw == rule.fill)


class Slot(NamedTuple):
    name: str
    kind: Literal["value", "column", "out"]


def _is_group(annotation: Any) -> bool:
    return isinstance(annotation, type) and hasattr(annotation, "_fields")


def _members(owner: Any) -> dict[str, Any]:
    """The annotated parameters of a formula, or the fields of a group, in order."""
    hints = typing.get_type_hints(owner, include_extras=True)
    names = owner._fields if _is_group(owner) else inspect.signature(owner).parameters
    return {name: hints[name] for name in names}


def _slots(owner: Any) -> Iterator[Slot]:
    for name, annotation in _members(owner).items():
        if _is_group(annotation):
            yield from _slots(annotation)
        else:
            kind: Any = {Column: "column", Out: "out"}.get(annotation, "value")
            yield Slot(name, kind)


@functools.cache
def _signature(formula: Callable[..., Any]) -> tuple[tuple[Slot, ...], tuple[str, ...]]:
    returned = typing.get_type_hints(formula)["return"]
    results = returned._fields if _is_group(returned) else ("value",) * (returned is not type(None))
    return tuple(_slots(formula)), results


@functools.cache
def _result_size(stage: Callable[..., Any]) -> int:
    return len(list(_slots(typing.get_type_hints(stage)["return"])))


@dataclass(frozen=True)
class Kernel:
    """A formula and how to run it. It pickles by reference, so any worker can rebuild it.

    A last result named `problem` is not an output: where it is non-zero, `complaint` is issued.

    `shortcut` lists branch-free stages to try first. Each takes the formula's arguments and what
    the stage before returned; the last returns what the formula would, or reports a problem, and
    only those cells go to the formula.

    With `recurrence` = (slot, result), every slot is a column and the formula steps along it: each
    step's result is the next step's slot, or −1 after a NaN.
    """

    formula: Callable[..., Any]
    complaint: str = ""
    shortcut: tuple[Callable[..., Any], ...] = ()
    recurrence: tuple[str, str] | None = None
    fatal: bool = False  # a problem that comes from single numbers alone is an error
    sees_nan: bool = False  # a NaN input is the formula's to deal with, and blanks no result
    single: bool = False  # computes float32 data in float32; others compute in float64

    @property
    def slots(self) -> tuple[Slot, ...]:
        """The formula's parameters, with groups spelt out."""
        slots = _signature(self.formula)[0]
        return tuple(Slot(slot.name, "column") for slot in slots) if self.recurrence else slots

    @functools.cached_property
    def inputs(self) -> tuple[Slot, ...]:
        return tuple(slot for slot in self.slots if slot.kind != "out")

    @property
    def results(self) -> tuple[str, ...]:
        """What the formula returns; a lone float is called "value"."""
        return _signature(self.formula)[1]

    @property
    def carried(self) -> int:
        """How many floats the stages of the shortcut hand on."""
        return _result_size(self.shortcut[0]) if self.shortcut else 0

    @property
    def has_columns(self) -> bool:
        return any(slot.kind != "value" for slot in self.slots)


def spell_stages(
    kernel: Kernel, places: Sequence[str], names: dict[str, Any]
) -> tuple[list[str], str]:
    """Source for each stage of the shortcut, and for the formula.

    `places` are expressions for the slots, the results and the carried floats, in that order.
    """
    first, second = len(kernel.slots), len(kernel.slots) + len(kernel.results)
    slots, results, carried = places[:first], places[first:second], places[second:]
    stages = [
        _spell_assignment(
            stage, [*slots, *carried], results if stage is kernel.shortcut[-1] else carried, names
        )
        for stage in kernel.shortcut
    ]
    return stages, _spell_assignment(kernel.formula, slots, results, names)


def _spell_call(function: Callable[..., Any], places: Sequence[str], names: dict[str, Any]) -> str:
    """Source that calls `function` on the first `places`; what it names is added to `names`."""
    remaining = iter(places)

    def spell(owner: Any) -> str:
        names[owner.__name__] = owner
        parts = [spell(a) if _is_group(a) else next(remaining) for a in _members(owner).values()]
        return f"{owner.__name__}({', '.join(parts)})"

    return spell(function)


def _spell_assignment(
    function: Callable[..., Any],
    inputs: Sequence[str],
    outputs: Sequence[str],
    names: dict[str, Any],
) -> str:
    """Source that calls `function` and unpacks its result into the first `outputs`."""
    remaining = iter(outputs)

    def spell(annotation: Any) -> str:
        if _is_group(annotation):
            return f"({', '.join(map(spell, _members(annotation).values()))},)"
        return next(remaining)

    returned = typing.get_type_hints(function)["return"]
    call = _spell_call(function, inputs, names)
    return call if returned is type(None) else f"{spell(returned)} = {call}"


class Operand(NamedTuple):
    """An input of one run: a float, or an array with the result's number of axes.

    An array for a column has the column's axis as one more, at the end.
    """

    values: Any
    rule: Rule


class Outcome(NamedTuple):
    arrays: list[Any]
    impossible: list[bool]  # whether each input had an impossible value
    problems: int
