"""CMIP and CORDEX."""

from canopyflux.inputs.conventions.model import FLUX, SPEED, WATER, Alias, Convention

CMIP = Convention(
    "CMIP",
    (
        Alias("sfcWind", "wind_speed", SPEED, height=10),
        Alias("uas", "eastward_wind", SPEED, height=10),
        Alias("vas", "northward_wind", SPEED, height=10),
        Alias("tas", "air_temperature", "K"),
        Alias("tasmin", "min_air_temperature", "K"),
        Alias("tasmax", "max_air_temperature", "K"),
        Alias("hursmin", "min_relative_humidity", "%"),
        Alias("hursmax", "max_relative_humidity", "%"),
        Alias("sund", "sunshine_duration", "s"),
        Alias("gpp", "gross_photosynthesis", "kg m-2 s-1"),
        Alias("nep", "net_ecosystem_exchange", "kg m-2 s-1", sign=-1),
        Alias("ps", "air_pressure", "Pa"),
        Alias("hurs", "relative_humidity", "%"),
        Alias("huss", "specific_humidity", "1"),
        Alias("tdps", "dew_point_temperature", "K"),
        Alias("pr", "precipitation", WATER),
        Alias("rsds", "shortwave_down", FLUX),
        Alias("rsus", "shortwave_up", FLUX),
        Alias("rlds", "longwave_down", FLUX),
        Alias("rlus", "longwave_up", FLUX),
        Alias("rss", "net_shortwave", FLUX),
        Alias("rls", "net_longwave", FLUX),
        Alias("hfss", "sensible_heat_flux", FLUX),
        Alias("hfls", "latent_heat_flux", FLUX),
        Alias("hfdsl", "ground_heat_flux", FLUX),
        Alias("clt", "cloud_fraction", "%"),
        Alias("vegHeight", "canopy_height", "m"),
    ),
)
