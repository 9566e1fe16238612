"""EddyPro's full output and its biomet table."""

import re
from collections.abc import Mapping, Set
from typing import Any, Literal

import xarray as xr

from canopyflux.inputs.conventions.fluxnet import position
from canopyflux.inputs.conventions.model import (
    CARBON,
    FLUX,
    PHOTONS,
    SPEED,
    Alias,
    Convention,
    Table,
    each,
)

FlagPolicy = Literal["mauder_foken_2004", "goeckede_2006", "foken_2003"]
# The worst grade that each of its flagging policies gives, and the worst that is still usable.
POLICIES: dict[FlagPolicy, tuple[int, int]] = {
    "mauder_foken_2004": (2, 1),
    "goeckede_2006": (5, 4),
    "foken_2003": (9, 6),
}
GRADES = re.compile(r"qc_(tau|h|le|\w+_flux)|.*_ssitc_test.*")


def _measured(name: str, table: Table) -> xr.Variable | None:
    """It measures everything, and grades each flux."""
    key = f"qc_{'tau' if name in ('u*', 'ustar') else name}"
    grades = table.columns.get(key) if GRADES.fullmatch(key) else None
    return None if grades is None or "description" in grades.attrs else table.usable(grades)


def _is_biomet(names: Set[str], attrs: Mapping[Any, Any]) -> bool:
    """Its names have positions as AmeriFlux's do, but small letters."""
    own = r"(Ta|Pa|(?i:Rg|Rn|SHF|[SL]W(in|out)))_\d+_\d+_\d+"
    return any(re.fullmatch(own, name) for name in names)


EDDYPRO = Convention(
    "EddyPro",
    (
        Alias("air_temperature", "air_temperature", "K"),
        Alias("air_pressure", "air_pressure", "Pa"),
        Alias("co2_mole_fraction", "co2_mole_fraction", "ppm"),
        Alias("u*", "friction_velocity", SPEED),
        Alias("RH", "relative_humidity", "%"),
        Alias("VPD", "vapor_pressure_deficit", "Pa"),
        Alias("e", "vapor_pressure", "Pa"),
        Alias("Tdew", "dew_point_temperature", "K"),
        Alias("H", "sensible_heat_flux", FLUX),
        Alias("LE", "latent_heat_flux", FLUX),
        Alias("co2_flux", "net_ecosystem_exchange", CARBON),
        Alias("L", "obukhov_length", "m", last_resort=True),
        *each("z-d_per_L (z-d)/L", "stability_parameter", "1", last_resort=True),
    ),
    markers=("qc_H", "qc_LE", "qc_Tau", "sonic_temperature", "u_rot", "used_records"),
    local_time=True,
    stamp="end",
    time_columns=("date",),
    measured=_measured,
)

BIOMET = Convention(
    "EddyPro biomet",
    (
        Alias("Ta", "air_temperature", "K"),
        Alias("Pa", "air_pressure", "Pa"),
        Alias("RH", "relative_humidity", "%"),
        Alias("WS", "wind_speed", SPEED),
        *each("SWin Rg", "shortwave_down", FLUX),
        *each("SWout Rr", "shortwave_up", FLUX),
        Alias("LWin", "longwave_down", FLUX),
        Alias("LWout", "longwave_up", FLUX),
        Alias("Rn", "net_radiation", FLUX),
        Alias("PPFD", "photon_flux", PHOTONS),
        Alias("P", "precipitation", "m"),
        Alias("P_rain", "rainfall", "m"),
        Alias("P_snow", "snowfall", "m"),
        Alias("SHF", "ground_heat_flux", FLUX),
    ),
    announced=_is_biomet,
    exclusive=True,
    position=position,
    local_time=True,
    stamp="end",
    time_columns=("date",),
)
