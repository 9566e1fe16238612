"""What a convention is made of."""

from dataclasses import dataclass
from typing import NamedTuple


class Alias(NamedTuple):
    """One name of a convention. Earlier aliases of the same variable are preferred."""

    name: str
    variable: str
    units: str
    sign: float = 1.0
    height: float | None = None  # of a model's wind, which blows over open terrain
    accumulated: bool = False
    last_resort: bool = False  # used only if the variable cannot be derived


@dataclass(frozen=True, eq=False)
class Convention:
    name: str
    aliases: tuple[Alias, ...]
    markers: tuple[str, ...] = ()  # further names that give the convention away
    positions: bool = False  # names may end in _horizontal_vertical_replicate
    local_time: bool = False  # a single site's clock is local standard time


def each(names: str, variable: str, units: str, **more: object) -> list[Alias]:
    return [Alias(name, variable, units, **more) for name in names.split()]  # type: ignore[arg-type]


FLUX, ENERGY, SPEED, PHOTONS = "W m-2", "J m-2", "m s-1", "umol m-2 s-1"
