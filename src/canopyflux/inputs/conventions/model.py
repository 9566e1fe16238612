"""What a convention is made of."""

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import xarray as xr

FLUX, ENERGY, SPEED, PHOTONS = "W m-2", "J m-2", "m s-1", "umol m-2 s-1"
WATER, CARBON = "kg m-2 s-1", "umol m-2 s-1"
Stamp = Literal["start", "middle", "end", "instant"]
# What a flux is taken over, where its name says so. All but "instant" end at their time stamp.
# A "sum" is energy since an earlier time, and a "bucket" the mean since the last 6-hour mark.
Span = Literal["instant", "sum", "past_hour", "past_step", "bucket"]


class Alias(NamedTuple):
    """One name of a convention. Earlier aliases of the same variable are preferred."""

    name: str
    variable: str
    units: str
    sign: float = 1.0
    height: float | None = None  # of a model's wind, which blows over open terrain
    span: Span | None = None
    firm: bool = False  # the family's files are known to state another sign or span, wrongly
    filled: bool = False  # its gaps are filled
    last_resort: bool = False  # used only if the variable cannot be derived
    daily_units: str | None = None  # in files of days, weeks or months, if they differ


def each(names: str, variable: str, units: str, **more: Any) -> list[Alias]:
    return [Alias(name, variable, units, **more) for name in names.split()]


class Position(NamedTuple):
    """A column's name, taken apart into an alias and the place of its sensor."""

    base: str
    level: int = 1  # counted from the top
    order: tuple[int, ...] = ()  # among the sensors of one level
    height: str = ""  # a level that the name gives without saying which is the top one


class Table(NamedTuple):
    """A tower's columns by their names in lower case, for finding quality flags."""

    columns: Mapping[str, xr.Variable]
    family: str  # the name of the convention that fits best
    daily: bool  # whether each row is of a day or more
    usable: Callable[[xr.Variable], xr.Variable]  # where one of EddyPro's grades passes


class Preamble(NamedTuple):
    """What the lines above a table's header say."""

    header: int  # the header's row, counted from 0
    site: Mapping[str, float] = {}
    attrs: Mapping[str, str] = {}
    ends_at_blank_line: bool = False


@dataclass(frozen=True, eq=False)
class Convention:
    """All that a family of files implies. What a file states itself comes before any of it."""

    name: str
    aliases: tuple[Alias, ...]
    markers: tuple[str, ...] = ()  # further names that give the family away
    # From the variables' names and the global attributes: is it surely of this family?
    announced: Callable[[Set[str], Mapping[Any, Any]], bool] | None = None
    exclusive: bool = False  # its names mean nothing unless it is announced
    position: Callable[[str], Position | None] | None = None  # of a name in lower case
    local_time: bool | Callable[[xr.Dataset], bool] = False  # standard time at the site, not UTC
    stamp: Stamp | None = None  # where a row's time lies in the period of its means
    time_columns: tuple[str, ...] = ()  # those that `stamp` is true of, in a table
    grib_means: Span = "past_hour"  # the span of a field whose GRIB_stepType is "avg"
    # Where the column of this name, in lower case, is measured and sound; None without a flag.
    measured: Callable[[str, Table], xr.Variable | None] | None = None
    preamble: Callable[[list[list[str]]], Preamble | None] | None = None
