"""ECMWF's ERA5 and ERA5-Land."""

from canopyflux.inputs.conventions.model import ENERGY, FLUX, SPEED, WATER, Alias, Convention, each

# Heat fluxes are positive downward, whatever their standard_name says.
# A model's own roughness belongs to its own land cover, so a canopy height takes precedence.
ERA5 = Convention(
    "ERA5",
    (
        Alias("u10", "eastward_wind", SPEED, height=10),
        Alias("v10", "northward_wind", SPEED, height=10),
        Alias("si10", "wind_speed", SPEED, height=10),
        Alias("u100", "eastward_wind", SPEED, height=100, last_resort=True),
        Alias("v100", "northward_wind", SPEED, height=100, last_resort=True),
        Alias("t2m", "air_temperature", "K"),
        Alias("d2m", "dew_point_temperature", "K"),
        Alias("sp", "air_pressure", "Pa"),
        Alias("zust", "friction_velocity", SPEED),
        Alias("fsr", "roughness_length", "m", last_resort=True),
        Alias("lai_hv", "high_leaf_area_index", "1"),
        Alias("lai_lv", "low_leaf_area_index", "1"),
        Alias("cvh", "high_cover", "1"),
        Alias("cvl", "low_cover", "1"),
        Alias("tcc", "cloud_fraction", "1"),
        Alias("ishf", "sensible_heat_flux", FLUX, sign=-1, span="instant", firm=True),
        # In the order in which they best show the kind of accumulation.
        Alias("strd", "longwave_down", ENERGY, span="sum", firm=True),
        Alias("ssrd", "shortwave_down", ENERGY, span="sum", firm=True),
        Alias("ssr", "net_shortwave", ENERGY, span="sum", firm=True),
        Alias("str", "net_longwave", ENERGY, span="sum", firm=True),
        Alias("slhf", "latent_heat_flux", ENERGY, sign=-1, span="sum", firm=True),
        Alias("sshf", "sensible_heat_flux", ENERGY, sign=-1, span="sum", firm=True),
        *each("avg_tprate mtpr", "precipitation", WATER, span="past_hour"),
        Alias("skt", "radiometric_temperature", "K"),
        Alias("tp", "precipitation", "m", span="sum", firm=True),
        *each("avg_sdswrf msdwswrf", "shortwave_down", FLUX, span="past_hour"),
        *each("avg_sdlwrf msdwlwrf", "longwave_down", FLUX, span="past_hour"),
        *each("avg_snswrf msnswrf", "net_shortwave", FLUX, span="past_hour"),
        *each("avg_snlwrf msnlwrf", "net_longwave", FLUX, span="past_hour"),
        *each("avg_ishf msshf", "sensible_heat_flux", FLUX, sign=-1, span="past_hour", firm=True),
        *each("avg_slhtf mslhf", "latent_heat_flux", FLUX, sign=-1, span="past_hour", firm=True),
    ),
    markers=("expver",),
)
