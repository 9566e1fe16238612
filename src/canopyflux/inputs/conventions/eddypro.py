"""EddyPro's full output."""

from canopyflux.inputs.conventions.model import FLUX, SPEED, Alias, Convention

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
        Alias("L", "obukhov_length", "m", last_resort=True),
        Alias("(z-d)/L", "stability_parameter", "1", last_resort=True),
    ),
    markers=("qc_H", "qc_LE", "qc_Tau", "sonic_temperature", "u_rot", "used_records"),
    local_time=True,
)
