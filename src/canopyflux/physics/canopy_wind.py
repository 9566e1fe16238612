"""Wind inside the canopy: decay through the crown, the trunk space and the ground's own layer."""

import math
from typing import NamedTuple

from canopyflux.numerics.machine import exp, log
from canopyflux.numerics.scalar import Column, clip, formula, inline, ratio
from canopyflux.physics.surface_layer import LogLaw, exponential_integral, log_wind


class Crown(NamedTuple):
    canopy_height: float
    canopy_top_wind_speed: float
    attenuation_coefficient: float
    trunk_ratio: float  # wind of the trunk space over u*
    ground_weight: float  # 1 applies the trunk space and the ground's log law in full
    soil_roughness_length: float


@inline
def goudriaan_attenuation(
    plant_area_index: float, canopy_height: float, leaf_width: float
) -> float:
    cube = plant_area_index**2 * canopy_height / leaf_width
    return 0.28 * exp(log(cube) / 3.0) if cube > 0.0 else 0.0


@inline
def trunk_ratio(plant_area_index: float, foliage_drag_coefficient: float) -> float:
    """u / u* of the uniform wind whose drag takes up the stress (Bentham and Britter 2003)."""
    return 1.0 / math.sqrt(foliage_drag_coefficient * plant_area_index)


@inline
def ground_factor(height: float, canopy_height: float, ground_roughness: float) -> float:
    """The log law of the ground alone, 1 at canopy top (Massman et al. 2017, eq. 6)."""
    factor = log(height / ground_roughness) / log(canopy_height / ground_roughness)
    return 0.0 if height <= ground_roughness else factor


@inline
def sheltered_share(decay: float, trunk: float, ground: float) -> float:
    """u / u(h): the crown's decay, kept between the trunk-space wind and bare ground's."""
    return clip(decay, min(trunk, 1.0) * ground, ground)


@inline
def uniform_area_below(height: float, canopy_height: float) -> float:
    return min(ratio(height, canopy_height), 1.0)


@formula
def area_below(
    height: float, canopy_height: float, foliage_profile: Column, foliage_height: Column
) -> float:
    """The share of the plant area that lies below `height`.

    Each density holds between the midpoints to its neighbours. Only the part below canopy top
    counts, and a profile that is empty there stands for uniform foliage.
    """
    count = len(foliage_height)
    rising = foliage_height[0] <= foliage_height[count - 1]
    below = total = bottom = 0.0
    for step in range(count):
        level = step if rising else count - 1 - step
        top = canopy_height
        if step < count - 1:
            above = foliage_height[level + 1 if rising else level - 1]
            top = min(0.5 * (foliage_height[level] + above), top)
        if top > bottom:
            total += foliage_profile[level] * (top - bottom)
            below += foliage_profile[level] * clip(height - bottom, 0.0, top - bottom)
            bottom = top
    return uniform_area_below(height, canopy_height) if total == 0.0 else below / total


@inline
def _inner_wind(
    height: float, area_share: float, crown: Crown, friction_velocity: float, roughness: float
) -> float:
    top = crown.canopy_top_wind_speed
    below = uniform_area_below(height, crown.canopy_height) if area_share < 0.0 else area_share
    decay = exp(crown.attenuation_coefficient * (below - 1.0))
    ground = ground_factor(height, crown.canopy_height, min(crown.soil_roughness_length, roughness))
    trunk = crown.trunk_ratio * friction_velocity / top if friction_velocity > 0.0 else 0.0
    sheltered = decay + crown.ground_weight * (sheltered_share(decay, trunk, ground) - decay)
    return top * (sheltered if (crown.ground_weight > 0.0) & (top > 0.0) else decay)


@inline
def canopy_wind(height: float, area_share: float, crown: Crown, law: LogLaw) -> float:
    """Wind at any height. A negative `area_share` stands for uniform foliage."""
    if height >= crown.canopy_height:
        return log_wind(height, law)
    roughness = law.surface.roughness_length
    inside = _inner_wind(height, area_share, crown, law.friction_velocity, roughness)
    return max(inside, law.min_wind_speed)


class Sublayer(NamedTuple):
    displacement_height: float
    roughness_length: float
    sublayer_amplitude: float
    decay_depth: float
    attenuation_coefficient: float
    ground_weight: float


@formula
def harman_finnigan(
    canopy_height: float,
    plant_area_index: float,
    foliage_drag_coefficient: float,
    friction_ratio: float,
    sublayer_decay: float,
    soil_roughness_length: float,
    von_karman: float,
) -> Sublayer:
    """Harman and Finnigan (2007) as an equivalent log law with a sublayer term.

    Their d turns negative where cd LAI < β². From there to LAI = 0, d stays 0 and the canopy
    fades linearly into the log law of bare ground; so does a canopy hardly taller than the
    ground is rough.
    """
    shortest = soil_roughness_length * math.exp(von_karman / friction_ratio)
    height = max(canopy_height, shortest)
    closure = foliage_drag_coefficient * plant_area_index / friction_ratio**2
    if canopy_height < shortest:
        closure = min(closure, 1.0) * canopy_height / shortest
    weight = min(closure, 1.0)
    bare = (von_karman / math.log(height / soil_roughness_length)) ** 2
    beta = math.sqrt(bare + weight * (friction_ratio**2 - bare))
    exposed = height / max(closure, 1.0)
    shear_deficit = weight * (1.0 - von_karman / (2.0 * beta))
    amplitude = shear_deficit * math.exp(sublayer_decay / 2.0)
    at_top = amplitude * exponential_integral(sublayer_decay / 2.0)
    return Sublayer(
        height - exposed,
        exposed * math.exp(at_top - von_karman / beta),
        amplitude,
        2.0 * exposed / sublayer_decay,
        beta / von_karman * (1.0 - shear_deficit) * canopy_height / exposed,
        1.0 - weight,
    )
