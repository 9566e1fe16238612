"""Which families of files a dataset's names belong to."""

import functools
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import xarray as xr

from canopyflux.inputs.conventions import CONVENTIONS
from canopyflux.inputs.conventions.common import COMMON
from canopyflux.inputs.conventions.model import Alias, Convention, Position
from canopyflux.inputs.variables import VARIABLES

ANNOUNCED = 1000  # outweighs any number of names


class Column(NamedTuple):
    key: Hashable
    alias: Alias
    position: Position


@functools.cache
def _by_name(convention: Convention) -> dict[str, Alias]:
    return {alias.name.lower(): alias for alias in convention.aliases}


@functools.cache
def aliases_of(variable: str) -> tuple[tuple[Convention, tuple[Alias, ...]], ...]:
    groups = [
        (convention, tuple(alias for alias in convention.aliases if alias.variable == variable))
        for convention in (*CONVENTIONS, COMMON)
    ]
    return tuple(group for group in groups if group[1])


def column_in(convention: Convention, key: Hashable) -> Column | None:
    """What `key` is to a family."""
    folded, aliases = str(key).strip().lower(), _by_name(convention)
    position = convention.position and folded not in aliases and convention.position(folded)
    position = position or Position(folded)
    return Column(key, aliases[position.base], position) if position.base in aliases else None


@functools.lru_cache(maxsize=4096)
def is_known_name(name: str) -> bool:
    """Whether a table's heading is that of an input in any family."""
    families = (family for family in (*CONVENTIONS, COMMON) if not family.exclusive or name[2:])
    return name.lower() in VARIABLES or any(column_in(family, name) for family in families)


class Families(NamedTuple):
    """How many of a dataset's names each family explains, and its columns for each input."""

    scores: Mapping[Convention, int]
    columns: Mapping[str, Mapping[Convention, list[Column]]]
    folded: Mapping[str, list[Hashable]]  # the dataset's keys, by their names in lower case
    best_score: int

    @property
    def best(self) -> list[Convention]:
        return [c for c in CONVENTIONS if self.scores.get(c) == self.best_score > 0]


@functools.lru_cache(maxsize=64)
def _families(keys: tuple[Hashable, ...], attrs: tuple[tuple[Hashable, str], ...]) -> Families:
    folded: dict[str, list[Hashable]] = defaultdict(list)
    for key in keys:
        folded[str(key).strip().lower()].append(key)
    names = {str(key).strip() for key in keys}
    scores: dict[Convention, int] = {}
    columns: dict[str, dict[Convention, list[Column]]] = defaultdict(lambda: defaultdict(list))
    for family in (*CONVENTIONS, COMMON):
        announced = family.announced is not None and family.announced(names, dict(attrs))
        if family.exclusive and not announced:
            continue
        own = list(filter(None, (column_in(family, key) for key in keys)))
        for column in own:
            columns[column.alias.variable][family].append(column)
        telling = {column.position.base for column in own}
        telling |= folded.keys() & map(str.lower, family.markers)
        scores[family] = len(telling - VARIABLES.keys()) + ANNOUNCED * announced
    best = max(score for family, score in scores.items() if family is not COMMON)
    return Families(scores | {COMMON: best}, dict(columns), dict(folded), best)


def families_of(ds: xr.Dataset) -> Families:
    attrs = dict(ds.attrs)
    for variable in ds.variables.values():
        if "GRIB_centre" in variable.attrs:
            attrs["GRIB_centre"] = variable.attrs["GRIB_centre"]
    short = {k: str(v) for k, v in attrs.items() if not isinstance(v, str) or len(v) < 100}
    return _families(tuple(ds.variables), tuple(short.items()))
