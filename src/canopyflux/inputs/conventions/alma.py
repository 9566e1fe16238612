"""ALMA's names, as in PLUMBER2 and land models' forcing."""

import xarray as xr

from canopyflux.inputs.conventions.fluxnet import is_measured
from canopyflux.inputs.conventions.model import (
    CARBON,
    FLUX,
    SPEED,
    WATER,
    Alias,
    Convention,
    Table,
    each,
)


def _is_site(ds: xr.Dataset) -> bool:
    """PLUMBER2's sites keep local time, and grids of forcing UTC. A cell of a grid is no site."""
    names = {str(key).lower(): key for key in ds.variables}
    if "site_code" in ds.attrs or any(n.endswith("_qc") or n.startswith("igbp_") for n in names):
        return True
    longitude = names.get("longitude", names.get("lon"))
    if longitude is None or longitude in ds.data_vars:  # a grid has it as a coordinate
        return True
    return "reference_height" in names and "longitude" in names and longitude not in ds.dims


def _measured(name: str, table: Table) -> xr.Variable | None:
    """PLUMBER2 computes Qair from the deficit."""
    flag = table.columns.get(f"{name}_qc", table.columns.get("vpd_qc") if name == "qair" else None)
    return None if flag is None else is_measured(flag, table)


ALMA = Convention(
    "ALMA/PLUMBER2",
    (
        Alias("Wind", "wind_speed", SPEED),
        Alias("Wind_E", "eastward_wind", SPEED),
        Alias("Wind_N", "northward_wind", SPEED),
        Alias("Tair", "air_temperature", "K"),
        Alias("Qair", "specific_humidity", "1"),
        Alias("PSurf", "air_pressure", "Pa"),
        Alias("RH", "relative_humidity", "%"),
        Alias("VPD", "vapor_pressure_deficit", "hPa"),
        Alias("CO2air", "co2_mole_fraction", "ppm"),
        Alias("Precip", "precipitation", WATER),
        Alias("Rainf", "rainfall", WATER),
        Alias("Snowf", "snowfall", WATER),
        Alias("SWdown", "shortwave_down", FLUX),
        Alias("LWdown", "longwave_down", FLUX),
        Alias("SWup", "shortwave_up", FLUX),
        Alias("LWup", "longwave_up", FLUX),
        Alias("SWnet", "net_shortwave", FLUX),
        Alias("LWnet", "net_longwave", FLUX),
        Alias("Rnet", "net_radiation", FLUX),
        Alias("Qh", "sensible_heat_flux", FLUX),
        Alias("Qle", "latent_heat_flux", FLUX),
        Alias("Qg", "ground_heat_flux", FLUX),
        *each("GPP GPP_DT", "gross_photosynthesis", CARBON),
        Alias("NEE", "net_ecosystem_exchange", CARBON),
        Alias("Ustar", "friction_velocity", SPEED),
        *each("IGBP_veg_short IGBP_veg_long", "vegetation", "IGBP"),
    ),
    local_time=_is_site,
    stamp="start",
    measured=_measured,
)
