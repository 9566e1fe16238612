"""NCEP's GFS, in the model's own NetCDF files and as wgrib2 names it."""

from canopyflux.inputs.conventions.model import FLUX, SPEED, WATER, Alias, Convention, each


def _flux(name: str, variable: str, sign: float = 1.0) -> list[Alias]:
    """The model's own files say "time: point" of their means too."""
    return [
        Alias(name, variable, FLUX, sign),
        Alias(f"{name}_ave", variable, FLUX, sign, span="bucket", firm=True),
        Alias(f"{name.upper()}_surface", variable, FLUX, sign, span="bucket"),
    ]


GFS = Convention(
    "GFS",
    (
        *each("ugrd10m UGRD_10maboveground", "eastward_wind", SPEED, height=10),
        *each("vgrd10m VGRD_10maboveground", "northward_wind", SPEED, height=10),
        *each("tmp2m TMP_2maboveground", "air_temperature", "K"),
        *each("spfh2m SPFH_2maboveground", "specific_humidity", "1"),
        *each("pressfc PRES_surface", "air_pressure", "Pa"),
        *_flux("dswrf", "shortwave_down"),
        *_flux("dlwrf", "longwave_down"),
        *_flux("uswrf", "shortwave_up"),
        *_flux("ulwrf", "longwave_up"),
        *_flux("shtfl", "sensible_heat_flux"),
        *_flux("lhtfl", "latent_heat_flux"),
        *_flux("gflux", "ground_heat_flux", sign=-1),
        # prate_ave is the mean since the forecast began.
        Alias("prateb_ave", "precipitation", WATER, span="bucket", firm=True),
        Alias("PRATE_surface", "precipitation", WATER, span="bucket"),
        Alias("APCP_surface", "precipitation", "kg m-2"),
        *each("fricv FRICV_surface", "friction_velocity", SPEED),
        *each("sfcr SFCR_surface", "roughness_length", "m", last_resort=True),
        Alias("href", "reference_height", "m"),
        Alias("ch", "canopy_height", "m"),
        Alias("pavd", "foliage_profile", "m-1"),
        Alias("vtype", "vegetation", "IGBP"),
    ),
    grib_means="bucket",
)
