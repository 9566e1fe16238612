"""REddyProc's input and results."""

from collections.abc import Mapping, Set
from typing import Any

import xarray as xr

from canopyflux.inputs.conventions.model import CARBON, FLUX, SPEED, Alias, Convention, Table, each


def _forms(name: str, variable: str, units: str) -> list[Alias]:
    filled = each(f"{name}_f {name}_uStar_f", variable, units, filled=True)
    return filled + each(f"{name} {name}_orig", variable, units)


def _announced(names: Set[str], attrs: Mapping[Any, Any]) -> bool:
    """It shares most names with bigleaf, which has other units and stamps."""
    spelt_so = (
        len(names & {"DoY", "rH", "Rg", "Ustar", "Tsoil"}) > 2 and "TIMESTAMP_START" not in names
    )
    return spelt_so or any(name.lower().endswith("_fqc") for name in names)


def _measured(name: str, table: Table) -> xr.Variable | None:
    flag = table.columns.get(f"{name}qc") if name.endswith("_f") else None
    return None if flag is None else flag == 0


REDDYPROC = Convention(
    "REddyProc",
    (
        *_forms("Tair", "air_temperature", "degC"),
        *_forms("rH", "relative_humidity", "%"),
        *_forms("VPD", "vapor_pressure_deficit", "hPa"),
        *_forms("Rg", "shortwave_down", FLUX),
        *_forms("Ustar", "friction_velocity", SPEED),
        *_forms("H", "sensible_heat_flux", FLUX),
        *_forms("LE", "latent_heat_flux", FLUX),
        *_forms("NEE", "net_ecosystem_exchange", CARBON),
        *each("GPP_f GPP_uStar_f GPP_U50_f GPP_DT GPP_DT_uStar", "gross_photosynthesis", CARBON),
        Alias("NEE_U50_f", "net_ecosystem_exchange", CARBON, filled=True),
    ),
    markers=("Tsoil",),
    announced=_announced,
    local_time=True,
    stamp="end",
    time_columns=("doy", "datetime", "date time", "date.time", "date_time"),
    measured=_measured,
)
