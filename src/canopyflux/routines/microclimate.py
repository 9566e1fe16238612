"""The coupled canopy, from weather alone."""

import numbers

import xarray as xr

from canopyflux.derived.column import COLUMN, plan_column
from canopyflux.derived.stability import Scheme
from canopyflux.physics import air, canopy_wind, sky
from canopyflux.physics.coupled import workspace
from canopyflux.planning.plan import Plan
from canopyflux.planning.resolver import Input, Inputs
from canopyflux.planning.routine import InBatch, needs


@needs(
    COLUMN,
    sky.longwave_down,
    canopy_wind.trunk_ratio,
    air.specific_humidity,
    "foliage_height",
    defaults={"emissivity": 0.98, "min_wind_speed": 1.0},
    in_batch=InBatch(gives_way=True, takes_only_alone=("stomatal_conductance",)),
)
def microclimate(
    inputs: Inputs,
    vegetation: Input = None,
    *,
    layers: int = 10,
    foliage_profile: Input = None,
    stability: Scheme = "dyer_1970",
) -> Plan[xr.Dataset]:
    """The fluxes of a canopy and the climate inside it, from the weather above.

    It needs air temperature, humidity, pressure, wind and its height, shortwave, canopy height,
    LAI, time and place. Measured fluxes and friction velocity are never read. Each time step is
    a steady state of its own, in which every sunlit and shaded leaf and the ground balance::

        Rn = H + LE + G  within 0.05 W m-2,  G = ground_heat_fraction × Rn of the ground

    Light and longwave follow two-stream transfer, stomata follow Farquhar et al. (1980) and Medlyn
    et al. (2011) unless `stomatal_conductance` is given, and heat and vapour diffuse between
    layers; the theory page has the equations. Downward longwave is estimated where there is none.
    It is made for steps of minutes to a few hours over dry, snow-free C3 vegetation, and stores
    neither heat nor water. A column that does not converge is NaN, with a warning.

    Parameters
    ----------
    vegetation
        "evergreen_needleleaf_forest", "evergreen_broadleaf_forest", "deciduous_broadleaf_forest",
        "shrubland", "grassland" or "cropland"; an IGBP class; or a map of such names, or of the
        numbers of IGBP, ESA CCI, WorldCover or its own `flag_meanings`. By default the dataset's
        land cover or, without one, deciduous forest above 2 m and grassland below. Water, ice
        and built-up land are NaN, with a warning. Each trait is a keyword too.
    layers
        The number of equally thick layers; layer 0 is the top one.
    foliage_profile, stability, exposure
        As in `wind_profile`.

    Returns
    -------
    Dataset
        For the whole canopy: `sensible_heat_flux`, `latent_heat_flux`, `net_radiation`,
        `ground_heat_flux`, `shortwave_up`, `longwave_up`, `friction_velocity`,
        `radiometric_temperature`, `ground_temperature`, `gross_photosynthesis`, `converged`.
        Along `layer`, with the coordinate `height`: `wind_speed`, `air_temperature`,
        `relative_humidity`, `specific_humidity`, `vapor_pressure`, `sunlit_leaf_temperature`,
        `shaded_leaf_temperature`, `sunlit_fraction`, `layer_leaf_area`. Where there are no such
        leaves, their temperature is the one that a single leaf would have.

    Examples
    --------
    >>> forest = xr.Dataset().canopy.microclimate(
    ...     "deciduous_broadleaf_forest", canopy_height=25, leaf_area_index=5,
    ...     shortwave_down=800, solar_zenith_angle=30, air_temperature="25 degC",
    ...     relative_humidity="50 %", air_pressure="100 kPa", wind_speed=3, reference_height=40)
    >>> used = forest.sensible_heat_flux + forest.latent_heat_flux + forest.ground_heat_flux
    >>> print(f"{used / forest.net_radiation:.3f}", forest.air_temperature.shape)
    1.000 (10,)
    """
    if not isinstance(layers, numbers.Integral) or not 1 <= layers <= workspace.MAX_LAYERS:
        raise ValueError(
            f"layers={layers!r}: give a whole number from 1 to {workspace.MAX_LAYERS}."
        )
    inputs.choose(stability=stability)
    return plan_column(inputs, vegetation, int(layers), foliage_profile)
