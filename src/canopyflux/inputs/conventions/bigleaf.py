"""The R package bigleaf's tables. Their `_qc` columns are FLUXNET's."""

from canopyflux.inputs.conventions.model import CARBON, FLUX, PHOTONS, SPEED, Alias, Convention

BIGLEAF = Convention(
    "bigleaf",
    (
        Alias("wind", "wind_speed", SPEED),
        Alias("ustar", "friction_velocity", SPEED),
        Alias("Tair", "air_temperature", "degC"),
        Alias("pressure", "air_pressure", "kPa"),
        Alias("VPD", "vapor_pressure_deficit", "kPa"),
        Alias("Ca", "co2_mole_fraction", "ppm"),
        Alias("precip", "precipitation", "mm"),
        Alias("Rg", "shortwave_down", FLUX),
        Alias("PPFD", "photon_flux", PHOTONS),
        Alias("LW_down", "longwave_down", FLUX),
        Alias("LW_up", "longwave_up", FLUX),
        Alias("Rn", "net_radiation", FLUX),
        Alias("H", "sensible_heat_flux", FLUX),
        Alias("LE", "latent_heat_flux", FLUX),
        Alias("G", "ground_heat_flux", FLUX),
        Alias("GPP", "gross_photosynthesis", CARBON),
        Alias("NEE", "net_ecosystem_exchange", CARBON),
        Alias("Gb_h", "boundary_layer_conductance", SPEED),
        Alias("Gs_mol", "surface_conductance_molar", "mol m-2 s-1"),
        Alias("Ga_h", "aerodynamic_conductance", SPEED),
        Alias("Gs_ms", "surface_conductance", SPEED),
    ),
    local_time=True,
    stamp="start",
    time_columns=("doy",),
)
