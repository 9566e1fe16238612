"""Radiation in a clumped canopy as one slab (Campbell and Norman 1998; Kustas and Norman 1999)."""

import math
from typing import NamedTuple

import numpy as np

from canopyflux.numerics.machine import exp, log
from canopyflux.numerics.scalar import formula, inline
from canopyflux.physics.sky import LOW_SUN

_LEAST_COVER, _LEAST_AREA = 0.01, 1e-3
# Gauss's rule for a uniform sky: tan² of each zenith angle, and its weight.
_SKY = tuple(
    (float((2 / (1 + x)) ** 2 - 1), float(weight * (1 + x) / 2))
    for x, weight in zip(*np.polynomial.legendre.leggauss(5), strict=True)
)


@inline
def unless_bare(leaf_area_index: float, vegetation_cover: float, canopy_height: float) -> float:
    """The LAI, which is 0 for a pixel that counts as bare."""
    covered = (vegetation_cover > _LEAST_COVER) & (leaf_area_index >= _LEAST_AREA)
    return leaf_area_index if covered & (canopy_height > 0.0) else 0.0


@inline
def extinction(tangent_squared: float, leaf_angle_ratio: float) -> float:
    """Of a beam, in leaves whose angles are those of an ellipsoid."""
    spread = leaf_angle_ratio + 1.774 * exp(-0.733 * log(leaf_angle_ratio + 1.182))
    return math.sqrt(leaf_angle_ratio * leaf_angle_ratio + tangent_squared) / spread


class Direction(NamedTuple):
    slant_extinction: float
    nadir_extinction: float
    overhead: float  # 1 at nadir, where the gaps between crowns are open, and near 0 at the horizon


@formula
def direction(zenith_angle: float, leaf_angle_ratio: float, crown_width_ratio: float) -> Direction:
    angle = math.radians(zenith_angle)
    return Direction(
        extinction(math.tan(angle) ** 2, leaf_angle_ratio),
        extinction(0.0, leaf_angle_ratio),
        math.exp(-2.2 * angle ** max(3.8 - 0.46 / crown_width_ratio, 0.1)),
    )


@inline
def seen_area(
    leaf_area_index: float, vegetation_cover: float, direction: Direction, conserves: float
) -> float:
    """The uniform leaf area that would leave the same gaps in that direction.

    Towards the horizon it nears the LAI, which clumping can never exceed. In pyTSEB it nears the
    LAI inside the crowns.
    """
    in_crowns, nadir = leaf_area_index / vegetation_cover, direction.nadir_extinction
    gaps = vegetation_cover * exp(-nadir * in_crowns) + (1.0 - vegetation_cover)
    most = leaf_area_index if conserves > 0.0 else in_crowns
    clumping = -log(gaps) / (nadir * most)
    clumping /= clumping + (1.0 - clumping) * direction.overhead
    return clumping * most if leaf_area_index > 0.0 else 0.0


@inline
def view_share(slant_extinction: float, seen_area: float) -> float:
    """The share of the sensor's view that is canopy."""
    return 1.0 - exp(-slant_extinction * seen_area)


@inline
def _through(point: tuple[float, float], leaf_area_index: float, leaf_angle_ratio: float) -> float:
    return point[1] * exp(-extinction(point[0], leaf_angle_ratio) * leaf_area_index)


@inline
def diffuse_extinction(leaf_area_index: float, leaf_angle_ratio: float) -> float:
    area, ratio = max(leaf_area_index, _LEAST_AREA), leaf_angle_ratio
    low = _through(_SKY[0], area, ratio) + _through(_SKY[1], area, ratio)
    high = _through(_SKY[2], area, ratio) + _through(_SKY[3], area, ratio)
    return -log(low + high + _through(_SKY[4], area, ratio)) / area


class Slab(NamedTuple):
    transmittance: float
    albedo: float


@inline
def slab(absorptance: float, ground_albedo: float, extinction: float, area: float) -> Slab:
    root = math.sqrt(absorptance)
    deep = 2.0 * extinction / (extinction + 1.0) * (1.0 - root) / (1.0 + root)
    decay, below = exp(-root * extinction * area), deep * ground_albedo - 1.0
    echo = decay * decay * (deep - ground_albedo) / below
    through = (deep * deep - 1.0) * decay / (below * (1.0 + deep * echo))
    albedo = (deep + echo) / (1.0 + deep * echo)
    return Slab(through if area > 0.0 else 1.0, albedo if area > 0.0 else ground_albedo)


@formula
def under_a_low_sun(diffuse_fraction: float, solar_zenith_angle: float) -> float:
    return diffuse_fraction if math.cos(math.radians(solar_zenith_angle)) > LOW_SUN else 1.0


class Light(NamedTuple):
    diffuse_fraction: float
    slant_extinction: float
    seen_area: float
    diffuse_extinction: float
    leaf_area_index: float
    conserves: float  # 0 for pyTSEB's share of the canopy


class Shortwave(NamedTuple):
    canopy_net_shortwave: float
    soil_net_shortwave: float
    shortwave_up: float


@inline
def band(
    incoming: float, reflectance: float, transmittance: float, ground_albedo: float, light: Light
) -> Shortwave:
    absorptance, diffuse = 1.0 - reflectance - transmittance, incoming * light.diffuse_fraction
    direct = incoming - diffuse
    beam = slab(absorptance, ground_albedo, light.slant_extinction, light.seen_area)
    sky = slab(absorptance, ground_albedo, light.diffuse_extinction, light.leaf_area_index)
    reflected = direct * beam.albedo + diffuse * sky.albedo
    soil = (1.0 - ground_albedo) * (direct * beam.transmittance + diffuse * sky.transmittance)
    canopy = incoming - reflected - soil
    if light.conserves == 0.0:
        canopy = direct * (1.0 - beam.transmittance) * (1.0 - beam.albedo)
        canopy += diffuse * (1.0 - sky.transmittance) * (1.0 - sky.albedo)
    return Shortwave(canopy if light.leaf_area_index > 0.0 else 0.0, soil, reflected)


class Budget(NamedTuple):
    """Each source's net radiation is its gain, plus a multiple of each source's T⁴."""

    canopy_gain: float
    canopy_by_canopy: float
    canopy_by_soil: float
    soil_gain: float
    soil_by_canopy: float
    soil_by_soil: float


class Scene(NamedTuple):
    canopy_net_shortwave: float
    soil_net_shortwave: float
    longwave_down: float
    leaf_area_index: float
    diffuse_extinction: float
    emissivity: float
    ground_emissivity: float
    stefan_boltzmann: float


@inline
def shortwave_of_sources(scene: Scene) -> tuple[float, float]:
    """A bare pixel's soil gets all."""
    canopy = scene.canopy_net_shortwave if scene.leaf_area_index > 0.0 else 0.0
    return canopy, scene.soil_net_shortwave + (scene.canopy_net_shortwave - canopy)


@inline
def budget(scene: Scene) -> Budget:
    """The canopy emits as it absorbs, and all reflections between it and the soil count."""
    soil, sigma, sky = scene.ground_emissivity, scene.stefan_boltzmann, scene.longwave_down
    through, back = slab(scene.emissivity, 0.0, scene.diffuse_extinction, scene.leaf_area_index)
    canopy, bounce = 1.0 - through - back, 1.0 / (1.0 - back * (1.0 - soil))
    on_canopy, on_soil = shortwave_of_sources(scene)
    returned = canopy * (1.0 - soil) * bounce  # of what goes down, the share that the canopy takes
    exchange = sigma * canopy * soil * bounce
    return Budget(
        on_canopy + sky * (canopy + through * returned),
        sigma * canopy * (returned - 2.0),
        exchange,
        on_soil + sky * through * soil * bounce,
        exchange,
        sigma * soil * (soil * back * bounce - 1.0),
    )


@inline
def net_radiation(budget: Budget, canopy: float, soil: float) -> tuple[float, float]:
    """Of the canopy and the soil, at these temperatures."""
    canopy, soil = (canopy * canopy) ** 2, (soil * soil) ** 2
    return (
        budget.canopy_gain + budget.canopy_by_canopy * canopy + budget.canopy_by_soil * soil,
        budget.soil_gain + budget.soil_by_canopy * canopy + budget.soil_by_soil * soil,
    )
