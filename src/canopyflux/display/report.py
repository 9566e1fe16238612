"""What a dataset holds and what can be run on it, as text and as HTML."""

import html
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import dask
import xarray as xr

from canopyflux.derived.catalog import CATALOG
from canopyflux.derived.recognised import INPUTS, recognised
from canopyflux.errors import CanopyError
from canopyflux.inputs.variables import VARIABLES
from canopyflux.planning.graph import Fault, Node, Source, walk
from canopyflux.planning.resolver import Inputs
from canopyflux.planning.routine import check_keywords
from canopyflux.routines import ROUTINES


class _Row(NamedTuple):
    name: str
    origin: str
    remark: str


@dataclass(frozen=True, repr=False)
class Report:
    """The result of ``ds.canopy.check()``.

    Attributes
    ----------
    runnable
        The methods that can run as they are.
    blocked
        The other methods, each with the reason.
    """

    runnable: tuple[str, ...]
    blocked: Mapping[str, str]
    _heading: str
    _rows: tuple[_Row, ...]

    def _tables(self) -> list[tuple[str, list[tuple[str, ...]]]]:
        reasons: dict[str, list[str]] = {}
        for method, reason in self.blocked.items():
            reasons.setdefault(reason, []).append(method)
        return [
            ("Inputs", list(self._rows) or [("none recognised",)]),
            ("Can run", [(", ".join(self.runnable) or "nothing",)]),
            ("Cannot run", [(", ".join(methods), reason) for reason, methods in reasons.items()]),
        ]

    def __repr__(self) -> str:
        lines = [self._heading]
        for title, rows in filter(lambda table: table[1], self._tables()):
            lines += ["", title]
            if title == "Inputs" and self._rows:
                first, second = (max(len(row[k]) for row in rows) for k in (0, 1))
                lines += [f"  {a:<{first}}  {b:<{second}}  {c}".rstrip() for a, b, c in rows]
            else:
                lines += [_wrapped(": ".join(row)) for row in rows]
        return "\n".join(
            "".join(c if c.isprintable() or c == "\n" else "?" for c in x) for x in lines
        )

    def _repr_html_(self) -> str:
        style = 'style="text-align:left;vertical-align:top;padding:1px 1.5em 1px 0"'
        parts = [f"<div><p><b>{html.escape(self._heading)}</b></p>"]
        for title, rows in filter(lambda table: table[1], self._tables()):
            cells = ("".join(f"<td {style}>{html.escape(c)}</td>" for c in row) for row in rows)
            body = "".join(f"<tr>{row}</tr>" for row in cells)
            parts.append(f"<details open><summary>{title}</summary><table>{body}</table></details>")
        return "".join(parts) + "</div>"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="      ")


def _counts(source: Source) -> tuple[Any, Any, int]:
    """How many values are missing, how many impossible, and how many there are."""
    raw, rule = source.load(), source.rule
    values = raw * rule.scale + rule.offset
    impossible = (values < rule.low) | (values > rule.high) | (raw == rule.fill)
    return raw.isnull().sum().data, impossible.sum().data, raw.size


def _origin(name: str, node: Node) -> str:
    notes = [note for part in walk([node]) for note in part.notes if note.section != "defaults"]
    texts = dict.fromkeys(note.text for note in notes)
    if len(texts) == 1 and (text := next(iter(texts))).startswith((f"{name}:", f"{name}=")):
        return text[len(name) + 1 :].strip()
    return "derived"


def _rows(inputs: Inputs, scan: bool | None) -> list[_Row]:
    rows, counts = {}, {}
    for name in INPUTS:
        try:
            node = recognised(inputs, name)
            if isinstance(node, Fault):
                rows[name] = _Row(name, "unusable", node.message)
            elif node is not None and not any(isinstance(part, Fault) for part in walk([node])):
                rows[name] = _Row(name, _origin(name, node), "")
            if isinstance(node, Source) and (
                node.variable.chunks is None if scan is None else scan
            ):
                counts[name] = _counts(node)
        except CanopyError as error:
            rows[name] = _Row(name, "unusable", str(error))
    for name, (missing, impossible, size) in dask.compute(counts)[0].items():
        remarks = [f"{missing} of {size} missing"] * bool(missing)
        remarks += [f"{impossible} impossible (takes {VARIABLES[name].possible})"] * bool(
            impossible
        )
        rows[name] = rows[name]._replace(remark=", ".join(remarks))
    return list(rows.values())


def report(ds: xr.Dataset, scan: bool | None, keywords: Mapping[str, Any]) -> Report:
    check_keywords(keywords, ROUTINES.values())
    inputs = Inputs(ds, ROUTINES["standardize"].share(keywords), CATALOG)
    plans: dict[str, object] = {}
    for name in sorted(name for name, routine in ROUTINES.items() if routine.runs_unasked):
        try:
            plans[name] = ROUTINES[name].try_plan(ds, ROUTINES[name].share(keywords))
        except ValueError as error:
            plans[name] = str(error)
    shape = ", ".join(f"{dim}: {size}" for dim, size in ds.sizes.items())
    names = " or ".join(convention.name for convention in inputs.finder.conventions)
    return Report(
        tuple(name for name, plan in plans.items() if not isinstance(plan, str)),
        {name: plan for name, plan in plans.items() if isinstance(plan, str)},
        f"canopyflux on a dataset ({shape})" + (f" with {names} names" if names else ""),
        tuple(_rows(inputs, scan)),
    )
