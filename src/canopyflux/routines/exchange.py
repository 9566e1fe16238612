"""The resistances and rates of exchange that go with a layered canopy."""

import xarray as xr

from canopyflux.derived import resistance
from canopyflux.derived.heights import heights_node
from canopyflux.derived.stability import FROM_WIND
from canopyflux.physics import layers as physics
from canopyflux.physics.surface_layer import log_wind
from canopyflux.planning.graph import sizes
from canopyflux.planning.plan import Plan, data_array
from canopyflux.planning.resolver import Input, Inputs
from canopyflux.planning.routine import InBatch, needs


@needs(
    physics.aerodynamic_resistance,
    *resistance.NEUTRAL_WIND,
    in_batch=InBatch(ignores=("heights",)),  # it is wanted at the sensor, not along the profile
)
def aerodynamic_resistance(inputs: Inputs, heights: Input = None) -> Plan[xr.DataArray]:
    """The neutral aerodynamic resistance (s m-1) below a height z (as Virtual Ecosystem)::

        r_a = ln((z − d) / z0m)² / (κ² u(z))

    At z ≤ d + z0m the result is `fallback_resistance`, or NaN without one. Calm air gives
    infinity.

    Parameters
    ----------
    heights
        As in `wind_profile`, but by default the sensor's height. With a `reference_height`, the
        neutral log law carries the wind to each height; without one, or where the wind already
        varies along `heights`, `wind_speed` is taken to be u(z).

    Examples
    --------
    >>> r = xr.Dataset().canopy.aerodynamic_resistance(10, wind_speed=5, roughness_length=0.1)
    >>> print(f"{r:.1f}")
    25.2
    """
    inputs.choose(stability="neutral")
    if heights is None:
        return data_array(inputs, "aerodynamic_resistance", resistance.at_sensor(inputs))
    wind = inputs.get("wind_speed")
    height = heights_node(inputs, heights, wind)
    levels = sizes(height).keys() - sizes(inputs.get("reference_height")).keys()
    is_profile = bool(levels & sizes(wind).keys())
    if inputs.compat.wind_follows_height and inputs.has("reference_height") and not is_profile:
        scale = inputs.run(FROM_WIND)
        wind = inputs.run(log_wind, height=height, friction_velocity=scale, min_wind_speed=0)
    return data_array(inputs, "aerodynamic_resistance", resistance.below(inputs, height, wind))


@needs(physics.mixing_coefficient)
def mixing_coefficient(inputs: Inputs, heights: Input = None) -> Plan[xr.DataArray]:
    """An eddy diffusivity (m2 s-1) inside the canopy (as Virtual Ecosystem)::

        K = min(κ u* z (1 − z / h)², max_mixing_coefficient)

    The shape is empirical: 0 at the ground, and 0 at and above canopy top.

    Parameters
    ----------
    heights
        The middles of the layers, as in `wind_profile`.

    Examples
    --------
    >>> k = xr.Dataset().canopy.mixing_coefficient([5, 10], canopy_height=20, friction_velocity=0.4)
    >>> k.values.round(3)
    array([0.461, 0.41 ])
    """
    height = heights_node(inputs, heights, inputs.get("friction_velocity"))
    node = inputs.run(
        physics.mixing_coefficient, height=height, bare_ground_mixes=inputs.compat.bare_ground_mixes
    )
    return data_array(inputs, "mixing_coefficient", node)


@needs(physics.understorey_resistance, defaults={"min_wind_speed": 0.1})
def understorey_resistance(inputs: Inputs) -> Plan[xr.DataArray]:
    """The aerodynamic resistance (s m-1) of a forest floor (Ogée and Brunet 2002)::

        r = coefficient / max(u, min_wind_speed)

    u is `understorey_wind_speed`, which `wind_profile` can supply. The fit is empirical.

    Examples
    --------
    >>> print(f"{xr.Dataset().canopy.understorey_resistance(understorey_wind_speed=0.3):.0f}")
    110
    """
    return data_array(inputs, "understorey_resistance", inputs.run(physics.understorey_resistance))


@needs(physics.ventilation_rate)
def ventilation_rate(inputs: Inputs) -> Plan[xr.DataArray]:
    """The rate (s-1) at which canopy air is exchanged with the air above (Wolfe et al. 2011)::

        v = 1 / (r_a × characteristic_height)

    The height is h + d unless given. Below `surface_layer_height` there is no canopy, and the
    rate is `understorey_ventilation_rate`.

    Examples
    --------
    >>> v = xr.Dataset().canopy.ventilation_rate(
    ...     aerodynamic_resistance=10, characteristic_height=20)
    >>> print(f"{v:.3f}")
    0.005
    """
    return data_array(inputs, "ventilation_rate", inputs.run(physics.ventilation_rate))


@needs(
    physics.advect_water,
    "layer_thickness",
    "air_density",
    unread=("layer_thickness", "air_density", "gas_constant_dry_air"),
    in_batch=InBatch(gives_way=True),
)
def advect_water(inputs: Inputs) -> Plan[xr.DataArray]:
    """Specific humidity after the wind has carried water out of a cell (as Virtual Ecosystem)::

        q' = q (1 − min(u dt / cell_length, 1))

    Nothing is carried in, so it suits only steps much shorter than cell_length / u.
    `layer_thickness` and `air_density` cancel; they are accepted and not needed.

    Examples
    --------
    >>> q = xr.Dataset().canopy.advect_water(
    ...     specific_humidity=0.01, wind_speed=2, cell_length="1 km", dt="1 min")
    >>> print(f"{q:.4f}")
    0.0088
    """
    return data_array(inputs, "specific_humidity", inputs.run(physics.advect_water))
