"""ALMA's names, as in PLUMBER2 and land models' forcing."""

from canopyflux.inputs.conventions.model import FLUX, SPEED, Alias, Convention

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
        Alias("Ustar", "friction_velocity", SPEED),
        Alias("IGBP_veg_short", "vegetation", "IGBP"),
    ),
    local_time=True,
)
