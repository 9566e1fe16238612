"""Keywords that make no difference to a plan, and the options under which they would."""

from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from canopyflux.errors import warn
from canopyflux.planning.graph import Output, Source, Step, Value, walk
from canopyflux.planning.plan import Plan
from canopyflux.planning.routine import Routine

# These say how to read the data or where to compute, and may be passed to any call.
_ANYWHERE = ("compat", "accumulation", "stamp", "averaging_period", "backend", "outputs")
_MOST_REMEDIES = 4


def _calculation(plan: Plan[Any] | None) -> list[object] | None:
    """All that decides a plan's values."""
    if plan is None:
        return None
    steps: list[object] = [*plan.outputs]
    for node in walk(plan.outputs.values()):
        if isinstance(node, Value):
            steps.append(repr(node.number))
        elif isinstance(node, Source):
            steps.append((node.match, node.variable.shape))
        elif isinstance(node, Step):
            steps.append((node.kernel, node.dim))
        elif isinstance(node, Output):
            steps.append(node.name)
    return steps


def _shows(plan: Plan[Any], name: str) -> bool:
    """Whether the keyword is plainly part of the plan."""
    nodes = set(walk(plan.outputs.values()))
    if name in plan.options or plan.inputs.known(name) in nodes:
        return True
    if any(node.missing for node in plan.outputs.values()):  # the graph stops at what is missing
        return name in plan.inputs.asked_for
    return any(note.text.startswith(f"{name}=") for node in nodes for note in node.notes)


class Call:
    """One call of a method, with its arguments by name. `plan` is its plan, if that is at hand."""

    def __init__(
        self, routine: Routine, ds: xr.Dataset, given: Mapping[str, Any], plan: Plan[Any] | None
    ) -> None:
        self._routine, self._ds = routine, ds
        self._given = {name: value for name, value in given.items() if name != "outputs"}
        self._plan = plan if plan and given.get("outputs") is None else self._with()

    def _with(self, **changes: Any) -> Plan[Any] | None:
        try:
            return self._routine.plan(self._ds, **{**self._given, **changes})
        except (ValueError, TypeError):
            return None

    def _is_read(self, name: str) -> bool:
        if self._plan is None or _shows(self._plan, name):
            return True
        choices = self._routine.choices.get(name, ())
        others: list[Any] = [word for word in choices if word != self._given[name]] or [None]
        own = _calculation(self._plan)
        return any(_calculation(self._with(**{name: other})) != own for other in others)

    def unread(self) -> list[str]:
        routine = self._routine
        return [
            name
            for name, value in self._given.items()
            if value is not None and name not in (*_ANYWHERE, *routine.needs.unread)
            if name not in routine.options or not _is_plainly_used(routine, name, value)
            if not self._is_read(name)
        ]

    def _options_that_use(self, name: str) -> Iterator[str]:
        if name in self._routine.needs.enabled_by:
            yield f"{self._routine.needs.enabled_by[name]}=..."
        for option, words in self._routine.choices.items():
            for word in () if option in (name, *_ANYWHERE) else words:
                other = Call(self._routine, self._ds, {**self._given, option: word}, None)
                if other._plan is not None and other._is_read(name):
                    yield f"{option}={word!r}"

    def warning(self, names: list[str]) -> str:
        remedies: dict[str, list[str]] = {}
        for name in names:
            options = list(self._options_that_use(name))[:_MOST_REMEDIES]
            remedies.setdefault(" or ".join(options), []).append(name)
        advice = [
            f"{remedy} would use {', '.join(group)}."
            if remedy
            else f"Other inputs take the place of {', '.join(group)}, or nothing here needs it."
            for remedy, group in remedies.items()
        ]
        effect = "it has" if len(names) == 1 else "they have"
        return " ".join(
            [
                f"{self._routine.name} does not read {', '.join(names)}, so {effect} no effect.",
                *advice,
            ]
        )


def _is_plainly_used(routine: Routine, name: str, value: Any) -> bool:
    """What a method takes by position is its subject; and a default changes nothing."""
    option = routine.options[name]
    subject = option.kind is option.POSITIONAL_OR_KEYWORD or option.default is option.empty
    return subject or (isinstance(value, str | int) and value == option.default)


def checked_plan(
    routine: Routine, ds: xr.Dataset, /, *arguments: Any, **keywords: Any
) -> Plan[Any]:
    """The plan of a user's call, after a warning of any keyword that it ignores."""
    plan = routine.plan(ds, *arguments, **keywords)
    plan.validate()
    call = Call(routine, ds, routine.by_name(arguments, keywords), plan)
    if names := call.unread():
        warn(call.warning(names))
    return plan
