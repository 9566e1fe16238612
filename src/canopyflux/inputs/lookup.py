"""Which variable of a dataset is which input. Only names and attributes are read."""

import functools
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from canopyflux.errors import AmbiguousInputError, one_of
from canopyflux.inputs import units
from canopyflux.inputs.conventions import CONVENTIONS
from canopyflux.inputs.conventions.common import COMMON, OTHER_STANDARD_NAMES
from canopyflux.inputs.conventions.model import Alias, Convention
from canopyflux.inputs.variables import VARIABLES
from canopyflux.options import OPTIONS

EMPTY = "all_missing"  # the attribute with which `open_tower` marks a column without a value
LAST_RESORT = "used"  # the attribute with which `standardize` keeps an `Alias.last_resort`
_POSITION = re.compile(r"(.+?)(?:_(\d+)_(\d+)_(\d+|a)|_(\d+))")


class Match(NamedTuple):
    key: Hashable
    how: str
    alias: Alias | None = None
    implied_units: str | None = None
    sign: float = 1.0


def without_position(name: str) -> str:
    """`name` in lower case, without a suffix such as _1_2_1."""
    found = _POSITION.fullmatch(name.strip().lower())
    return found[1] if found else name.strip().lower()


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


@functools.cache
def _known_names(variable: str) -> frozenset[str]:
    return frozenset(alias.name.lower() for _, group in aliases_of(variable) for alias in group)


class Finder:
    """Looks inputs up in one dataset."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._variables = ds.variables
        self._folded: dict[str, list[Hashable]] = defaultdict(list)
        self._positioned: dict[str, list[tuple[tuple[int, ...], Hashable]]] = defaultdict(list)
        for key in ds.variables:
            folded = str(key).strip().lower()
            self._folded[folded].append(key)
            if found := _POSITION.fullmatch(folded):
                place = (found[3] or found[5], found[2] or 0, (found[4] or "a").replace("a", "0"))
                self._positioned[found[1]].append((tuple(map(int, place)), key))
        self._present = {*self._folded, *self._positioned}
        self._scores = {convention: self._score(convention) for convention in CONVENTIONS}
        self._best = max(self._scores.values())
        self._scores[COMMON] = self._best
        for name in OPTIONS["names"]:
            one_of("names", name, VARIABLES)

    def _score(self, convention: Convention) -> int:
        present = {*self._folded, *(self._positioned if convention.positions else ())}
        known = {*_by_name(convention), *map(str.lower, convention.markers)}
        return len((present & known) - VARIABLES.keys())

    @property
    def conventions(self) -> list[Convention]:
        """The conventions that explain most of the names."""
        return [c for c in CONVENTIONS if self._scores[c] == self._best > 0]

    def _is_empty(self, key: Hashable) -> bool:
        variable = self._variables[key]
        if not variable.attrs.get(EMPTY):
            return False
        plain = units.magnitudes(variable)  # from Python 3.12, a quantity hides its chunks
        return plain.chunks is not None or bool(np.isnan(plain.data).all())

    def _named(self, name: str) -> list[Hashable]:
        keys = [name] if name in self._variables else self._folded.get(name.lower(), [])
        return [key for key in keys if not self._is_empty(key)]

    def _placed(self, name: str) -> list[Hashable]:
        """The first sensor on the top level: a lower one would be another quantity."""
        sensors = sorted(self._positioned.get(name.lower(), []), key=lambda sensor: sensor[0])
        top = [key for place, key in sensors if place[0] == sensors[0][0][0]]
        return [key for key in top if not self._is_empty(key)][:1]

    def _is_meant(self, key: Hashable, alias: Alias, convention: Convention) -> bool:
        """A name of one or two letters needs support: `h`, `e` or `ta` can be anything."""
        if len(alias.name) > 2 and convention is not COMMON:
            return True
        score = self._scores[convention]
        if convention is not COMMON and score == self._best and score > 2:
            return True
        stated = units.units_of(self._variables[key])
        fits = stated is None or units.is_blank(stated) or units.converts(stated, alias.units)
        if convention is COMMON:
            return fits or alias.variable != "foliage_height"
        exact = str(key).startswith(alias.name)
        if score == self._best and alias.name != "e":
            return exact or (fits and (stated is not None or len(alias.name) > 1))
        return exact and fits

    def _conventional(self, name: str, last_resort: bool) -> Iterator[tuple[Convention, Match]]:
        for convention, aliases in aliases_of(name):
            for alias in aliases:
                keys = self._named(alias.name)
                keys = keys or (self._placed(alias.name) if convention.positions else [])
                keys = [key for key in keys if self._is_meant(key, alias, convention)]
                if keys and alias.last_resort == last_resort:
                    for key in keys:
                        yield (
                            convention,
                            Match(key, convention.name, alias, alias.units, alias.sign),
                        )
                    break

    def describe(self, key: Hashable, name: str, how: str) -> Match:
        """What the conventions imply about `key`, given that it is the input `name`."""
        folded = str(key).strip().lower()
        base = without_position(folded)
        known = [
            (self._scores[convention], alias)
            for convention, aliases in aliases_of(name)
            for alias in aliases
            if alias.name.lower() in (folded, base if convention.positions else None)
            and (folded not in VARIABLES or self._has_marker(convention))
        ]
        best = [alias for score, alias in known if score == max(score for score, _ in known)]
        if not best:
            return Match(key, how)
        agreed = len({alias.units for alias in best}) == 1
        return Match(key, how, best[0], best[0].units if agreed else None, best[0].sign)

    def _has_marker(self, convention: Convention) -> bool:
        return any(name.lower() in self._folded for name in (*convention.markers, "u*"))

    def _by_convention(self, name: str, last_resort: bool) -> list[Match]:
        if _known_names(name).isdisjoint(self._present):
            return []
        found = sorted(self._conventional(name, last_resort), key=lambda m: -self._scores[m[0]])
        if not found:
            return []
        firm = [
            (c, m) for c, m in found if len(str(m.key)) > 2 or (m.alias and m.key == m.alias.name)
        ]
        found = firm or found  # a short name in another letter case gives way to any other
        leader, first = found[0]
        # A rival counts unless the leading convention knows it too, and prefers its own choice.
        keys = dict.fromkeys(
            match.key
            for convention, match in found
            if convention is leader or str(match.key).lower() not in _by_name(leader)
        )
        return [self.describe(key, name, f"{first.how} name") for key in keys]

    def _by_standard_name(self, name: str) -> list[Match]:
        if VARIABLES[name].standard_name is None:
            return []
        signs: dict[str | None, float] = {VARIABLES[name].standard_name: 1.0}
        signs.update(OTHER_STANDARD_NAMES.get(name, {}).items())
        for standard, sign in signs.items():
            keys = [
                key
                for key, variable in self._variables.items()
                if str(variable.attrs.get("standard_name")) == standard
                and not any(str(key).lower() in _by_name(c) for c in self.conventions)
                and key not in VARIABLES
                and not self._is_empty(key)
            ]
            means = [key for key in keys if not _is_extreme(self._variables[key])]
            if means:
                return [Match(key, "standard_name", sign=sign) for key in means]
        return []

    def find(self, name: str, *, last_resort: bool = False) -> Match | None:
        """The variable that is the input `name`."""
        named = [
            key
            for key in self._named(name)
            if (LAST_RESORT in self._variables[key].attrs) == last_resort
        ]
        if last_resort:
            matches = [Match(key, "name") for key in named] or self._by_convention(name, True)
        else:
            mapped = self._named(OPTIONS["names"][name]) if name in OPTIONS["names"] else []
            matches = (
                [self.describe(key, name, "name") for key in named or mapped]
                or self._by_convention(name, False)
                or (self._by_standard_name(name) if name in VARIABLES else [])
            )
        if len(matches) > 1:
            raise AmbiguousInputError(
                f"{name} is ambiguous: {' and '.join(repr(match.key) for match in matches)} match "
                f"equally well. Choose one, as in {name}={matches[0].key!r}."
            )
        return matches[0] if matches else None


def _is_extreme(variable: xr.Variable) -> bool:
    """A daily maximum shares its standard name with the quantity, but is not it."""
    return bool(re.search(r"\b(maximum|minimum)\b", str(variable.attrs.get("cell_methods", ""))))
