"""Wind and eddy conductances in the coupled canopy, for a given sensible heat flux.

The diffusivity is the far field σw² T_L of Raupach (1989), with CABLE's constants, written as
κ u* v ℓ / φh. The length ℓ grows from the ground up to d, and is then constant until z − d
overtakes it, at the top of the roughness sublayer. v falls as exp(−leaf area above), but no lower
than the wind of the trunk space does.
"""

import math
from typing import Any, NamedTuple

from canopyflux.numerics.machine import exp
from canopyflux.numerics.scalar import formula, inline
from canopyflux.physics.canopy_wind import ground_factor, sheltered_share
from canopyflux.physics.coupled import workspace as w
from canopyflux.physics.obukhov_solver import Sensor, Shapes, solved_inverse_length
from canopyflux.physics.stability import Similarity, heat
from canopyflux.physics.surface_layer import Surface, log_shape

_MIXED_LAYER = 1000.0  # m; sets the gusts of free convection
_GROUND_KB1 = 2.0
_FAR_FIELD = 1.25**2 * 0.4  # σw = 1.25 u* and T_L = 0.4 h / u* at the top of a closed canopy


class Flow(NamedTuple):
    sensor_wind_speed: float
    sensor_height: float
    thermometer_height: float
    column_height: float
    attenuation_coefficient: float
    trunk_ratio: float
    soil_roughness_length: float
    min_wind_speed: float
    max_roughness_instability: float
    von_karman: float
    surface: Surface
    shapes: Shapes
    scheme: Similarity


@inline
def column_height(
    canopy_height: float, displacement_height: float, roughness_length: float
) -> float:
    """The canopy's height; over bare ground, the lowest at which the log law has some wind."""
    return max(canopy_height, displacement_height + 2.9 * roughness_length)


@inline
def screen_height(column_height: float) -> float:
    """A model's 2 m temperature and humidity are taken to hold 2 m above the canopy."""
    return column_height + 2.0


@inline
def share_of_height(share: float, column_height: float) -> float:
    return share * column_height


@inline
def _path_from_ground(height: float, knee: float, longest: float, roughness: float) -> float:
    """∫ dz / ℓ, where ℓ rises in proportion to z until it is `longest` at `knee`."""
    return (knee * math.log1p(min(height, knee) / roughness) + max(height - knee, 0.0)) / longest


@formula
def lay_out(work: Any, area_below: Any, leaf_area_index: float, flow: Flow) -> float:
    """What does not depend on stability. Returns the sublayer's factor on the resistance above."""
    layers, top = len(area_below), flow.column_height
    displacement = flow.surface.displacement_height
    low = top - displacement
    # Both limits make a thinning canopy end in bare ground's ℓ = z.
    longest = max(_FAR_FIELD * min(top, 1.5 * displacement) / flow.von_karman, low)
    knee = max(displacement, low)
    roughness = min(flow.soil_roughness_length, flow.surface.roughness_length)
    above = _path_from_ground(top, knee, longest, roughness)
    for i in range(layers):
        height = top * (1.0 - (i + 0.5) / layers)
        middle = 0.5 * (area_below[i] + (area_below[i + 1] if i + 1 < layers else 0.0))
        work[w.DECAY + i] = exp(flow.attenuation_coefficient * (middle - 1.0))
        work[w.DECAY_ABOVE + i] = exp(leaf_area_index * (area_below[i] - 1.0))
        work[w.GROUND_FACTOR + i] = ground_factor(height, top, roughness)
        here = _path_from_ground(height, knee, longest, roughness)
        work[w.PATH + i], above = above - here, here
    work[w.DECAY_ABOVE] = exp(-0.25 * work[w.LEAF_AREA])  # this path spans half a layer only
    work[w.DECAY_ABOVE + layers] = exp(-leaf_area_index)
    work[w.PATH + layers] = above + _GROUND_KB1

    high = max(flow.thermometer_height - displacement, 1.001 * low)
    enhanced = (min(high, longest) - low) / longest + math.log(max(high / longest, 1.0))
    return enhanced / math.log(high / low)


class Turbulence(NamedTuple):
    friction_velocity: float
    inverse_length: float
    mean_share: float  # the mean wind over the wind with gusts


@formula
def stir(work: Any, layers: int, buoyancy_flux: float, sublayer: float, flow: Flow) -> Turbulence:
    """Each layer's wind, and the conductance (m s-1) to the air above it; last, the ground's."""
    gust = (buoyancy_flux * _MIXED_LAYER) ** (2.0 / 3.0) if buoyancy_flux > 0.0 else 0.0
    wind = max(math.sqrt(flow.sensor_wind_speed**2 + gust), flow.min_wind_speed)
    surface, scheme, kappa = flow.surface, flow.scheme, flow.von_karman
    sensor = Sensor(
        wind, flow.sensor_height, buoyancy_flux, surface.displacement_height,
        surface.roughness_length, flow.shapes, scheme, flow.max_roughness_instability, kappa,
    )  # fmt: skip
    inverse = solved_inverse_length(sensor)
    friction = kappa * wind / log_shape(flow.sensor_height, surface, inverse, 0.0, scheme)
    top = friction / kappa * log_shape(flow.column_height, surface, inverse, 0.0, scheme)
    trunk = min(flow.trunk_ratio * friction / top, 1.0)

    low = flow.column_height - surface.displacement_height
    high = max(flow.thermometer_height - surface.displacement_height, 1.001 * low)
    path_above = scheme.neutral_heat * math.log(high / low)
    path_above += heat(low * inverse, scheme).psi - heat(high * inverse, scheme).psi
    for i in range(layers + 1):
        height = min(flow.column_height * (1.0 - i / layers), low)
        path = work[w.PATH + i] * heat(height * inverse, scheme).phi
        path /= max(work[w.DECAY_ABOVE + i], trunk)
        work[w.CONDUCTANCE + i] = kappa * friction / (path + (0.0 if i else sublayer * path_above))
    for i in range(layers):
        work[w.WIND + i] = top * sheltered_share(
            work[w.DECAY + i], trunk, work[w.GROUND_FACTOR + i]
        )
    return Turbulence(friction, inverse, flow.sensor_wind_speed / wind)
