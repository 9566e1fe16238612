"""NCEP's GFS."""

from canopyflux.inputs.conventions.model import FLUX, SPEED, Alias, Convention, each

GFS = Convention(
    "GFS",
    (
        *each("ugrd10m UGRD_10maboveground", "eastward_wind", SPEED, height=10),
        *each("vgrd10m VGRD_10maboveground", "northward_wind", SPEED, height=10),
        *each("tmp2m TMP_2maboveground", "air_temperature", "K"),
        *each("spfh2m SPFH_2maboveground", "specific_humidity", "1"),
        *each("pressfc PRES_surface", "air_pressure", "Pa"),
        *each("dswrf dswrf_ave DSWRF_surface", "shortwave_down", FLUX),
        *each("dlwrf dlwrf_ave DLWRF_surface", "longwave_down", FLUX),
        *each("uswrf uswrf_ave USWRF_surface", "shortwave_up", FLUX),
        *each("ulwrf ulwrf_ave ULWRF_surface", "longwave_up", FLUX),
        *each("shtfl shtfl_ave SHTFL_surface", "sensible_heat_flux", FLUX),
        *each("lhtfl lhtfl_ave LHTFL_surface", "latent_heat_flux", FLUX),
        *each("gflux gflux_ave GFLUX_surface", "ground_heat_flux", FLUX, sign=-1),
        *each("fricv FRICV_surface", "friction_velocity", SPEED),
        *each("sfcr SFCR_surface", "roughness_length", "m", last_resort=True),
        Alias("href", "reference_height", "m"),
        Alias("ch", "canopy_height", "m"),
        Alias("pavd", "foliage_profile", "m-1"),
        Alias("vtype", "vegetation", "IGBP"),
    ),
)
