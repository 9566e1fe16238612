"""The US Department of Energy's ARM: eddy covariance, surface energy balance and weather."""

from collections.abc import Mapping, Set
from typing import Any

import xarray as xr

from canopyflux.inputs.conventions.model import CARBON, FLUX, SPEED, Alias, Convention, Table, each


def _announced(names: Set[str], attrs: Mapping[Any, Any]) -> bool:
    return "dod_version" in attrs or ("time_offset" in names and any(n[:3] == "qc_" for n in names))


def _measured(name: str, table: Table) -> xr.Variable | None:
    """`qc_` holds one bit for each test that failed, and `flag_` EddyPro's grade."""
    bits = table.columns.get(f"qc_{name}")
    if bits is None or "description" not in bits.attrs:
        return None
    grade = table.columns.get(f"flag_{'momentum_flux' if name == 'friction_velocity' else name}")
    return bits == 0 if grade is None else (bits == 0) & (grade < 2)


ARM = Convention(
    "ARM",
    (
        *each("mean_wind wspd_arith_mean", "wind_speed", SPEED),
        Alias("temp_mean", "air_temperature", "degC"),
        Alias("atmos_pressure", "air_pressure", "kPa"),
        Alias("rh_mean", "relative_humidity", "%"),
        Alias("water_vapor_pressure_deficit", "vapor_pressure_deficit", "kPa"),
        Alias("co2_molar_fraction", "co2_mole_fraction", "ppm"),
        Alias("tbrg_precip_total_corr", "precipitation", "mm"),
        Alias("tbrg_precip_total", "precipitation", "mm"),
        Alias("down_short_hemisp", "shortwave_down", FLUX),
        Alias("up_short_hemisp", "shortwave_up", FLUX),
        *each("down_long down_long_hemisp_shaded", "longwave_down", FLUX),
        *each("up_long up_long_hemisp", "longwave_up", FLUX),
        Alias("co2_flux", "net_ecosystem_exchange", CARBON),
        Alias("latent_flux", "latent_heat_flux", FLUX),
        Alias("surface_soil_heat_flux_avg", "ground_heat_flux", FLUX, sign=-1),
        Alias("Monin_Obukhov_length", "obukhov_length", "m", last_resort=True),
    ),
    announced=_announced,
    exclusive=True,
    stamp="end",
    measured=_measured,
)
