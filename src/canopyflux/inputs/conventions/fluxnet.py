"""FLUXNET, AmeriFlux and ICOS."""

from canopyflux.inputs.conventions.model import FLUX, PHOTONS, SPEED, Alias, Convention


def _fluxnet(name: str, variable: str, units: str) -> list[Alias]:
    """Gap-filled columns first, then the plain one."""
    endings = ("_F", "_F_MDS", "_PI_F", "", "_PI")
    return [Alias(name + ending, variable, units) for ending in endings]


FLUXNET = Convention(
    "FLUXNET/AmeriFlux/ICOS",
    (
        *_fluxnet("WS", "wind_speed", SPEED),
        *_fluxnet("USTAR", "friction_velocity", SPEED),
        *_fluxnet("TA", "air_temperature", "degC"),
        *_fluxnet("PA", "air_pressure", "kPa"),
        *_fluxnet("RH", "relative_humidity", "%"),
        *_fluxnet("VPD", "vapor_pressure_deficit", "hPa"),
        *_fluxnet("CO2", "co2_mole_fraction", "ppm"),
        *_fluxnet("SW_IN", "shortwave_down", FLUX),
        *_fluxnet("SW_OUT", "shortwave_up", FLUX),
        *_fluxnet("LW_IN", "longwave_down", FLUX),
        *_fluxnet("LW_OUT", "longwave_up", FLUX),
        *_fluxnet("NETRAD", "net_radiation", FLUX),
        *_fluxnet("PPFD_IN", "photon_flux", PHOTONS),
        *_fluxnet("H", "sensible_heat_flux", FLUX),
        *_fluxnet("LE", "latent_heat_flux", FLUX),
        *_fluxnet("G", "ground_heat_flux", FLUX),
        Alias("MO_LENGTH", "obukhov_length", "m", last_resort=True),
        Alias("ZL", "stability_parameter", "1", last_resort=True),
    ),
    markers=("TIMESTAMP_START", "TIMESTAMP_END"),
    positions=True,
    local_time=True,
)
