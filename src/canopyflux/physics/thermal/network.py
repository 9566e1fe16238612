"""The resistances in series of Kustas and Norman (1999), and what all their solvers share."""

import math
from typing import NamedTuple

from canopyflux.numerics.machine import exp, log
from canopyflux.numerics.scalar import formula, inline
from canopyflux.physics import air
from canopyflux.physics.canopy_wind import goudriaan_attenuation
from canopyflux.physics.stability import Similarity, heat, momentum
from canopyflux.physics.thermal.radiation import Budget

LEAST_WIND, LEAST_RESISTANCE = 0.01, 0.1
FLAGS = {
    "no_limit": 0, "canopy_latent_heat_zero": 1, "canopy_sensible_heat_limited": 2,
    "soil_latent_heat_zero": 3, "soil_sensible_heat_zero": 4, "no_latent_heat": 5,
    "soil_at_lowest_temperature": 6, "one_source": 10, "one_source_no_latent_heat": 15,
    "missing_input": 251, "implausible_flux": 252, "not_converged": 253, "no_soil_temperature": 254,
}  # fmt: skip
(
    FREE, DRY_CANOPY, COOL_CANOPY, DRY_SOIL, COOL_SOIL, DRY, COLD_SOIL, ONE_SOURCE, DRY_ONE_SOURCE,
    MISSING, IMPLAUSIBLE, UNSOLVED, NO_ROOT,
) = map(float, FLAGS.values())  # fmt: skip


class Air(NamedTuple):
    capacity: float  # ρ cp
    equilibrium_share: float  # Δ / (Δ + γ)
    lightening: float  # g / T
    vapor_buoyancy: float  # of a unit of latent heat, over that of sensible heat
    wet_bulb: float  # to first order


@inline
def air_terms(
    air_temperature: float,
    vapor_pressure: float,
    air_pressure: float,
    air_density: float,
    specific_heat: float,
    molar_mass_ratio: float,
    gravity: float,
    magnus: air.Magnus,
) -> Air:
    saturated = air.saturation(air_temperature, magnus)
    gamma = air.psychrometric_constant(
        air_temperature, air_pressure, specific_heat, molar_mass_ratio
    )
    return Air(
        air_density * specific_heat,
        saturated.slope / (saturated.slope + gamma),
        gravity / air_temperature,
        0.61 * air_temperature * specific_heat / air.latent_heat(air_temperature),
        air_temperature - (saturated.pressure - vapor_pressure) / (saturated.slope + gamma),
    )


class Geometry(NamedTuple):
    """Heights are above the displacement height, and logarithms of those over their roughness."""

    wind_height: float
    air_height: float
    top_height: float
    momentum_roughness: float
    heat_roughness: float
    wind_log: float
    air_log: float
    top_log: float
    leaf_shelter: float  # the wind at the leaves, over that at canopy top
    soil_shelter: float


@inline
def geometry(
    sensor_height: float,
    temperature_height: float,
    canopy_height: float,
    displacement_height: float,
    roughness_length: float,
    soil_roughness_length: float,
    kb1: float,
    leaf_area_index: float,
    vegetation_cover: float,
    leaf_width: float,
) -> Geometry:
    wind, warmth = sensor_height - displacement_height, temperature_height - displacement_height
    top, bare = max(canopy_height - displacement_height, roughness_length), leaf_area_index == 0.0
    in_crowns = goudriaan_attenuation(leaf_area_index / vegetation_cover, canopy_height, leaf_width)
    overall = goudriaan_attenuation(leaf_area_index, canopy_height, leaf_width)
    leaves = exp(in_crowns * ((displacement_height + roughness_length) / canopy_height - 1.0))
    soil = exp(overall * (min(soil_roughness_length / canopy_height, 1.0) - 1.0))
    return Geometry(
        wind, warmth, top, roughness_length, roughness_length * exp(-kb1),
        log(wind / roughness_length), log(warmth / roughness_length) + kb1,
        log(top / roughness_length), 1.0 if bare else leaves, 1.0 if bare else soil,
    )  # fmt: skip


@inline
def where_covered(leaf_area_index: float, covered: float, bare: float) -> float:
    return covered if leaf_area_index > 0.0 else bare


class Flow(NamedTuple):
    sensor_wind_speed: float
    leaf_area_index: float
    leaf_width: float
    von_karman: float
    geometry: Geometry
    scheme: Similarity


class Pixel(NamedTuple):
    """G is `fixed_ground_heat` + `ground_heat_fraction` × the soil's net radiation."""

    radiometric_temperature: float
    view_share: float
    air_temperature: float
    priestley_taylor_coefficient: float
    green_fraction: float
    fixed_ground_heat: float
    ground_heat_fraction: float
    air: Air
    budget: Budget
    flow: Flow


@inline
def friction_velocity(flow: Flow, inverse_length: float) -> float:
    heights, scheme = flow.geometry, flow.scheme
    shape = heights.wind_log - momentum(heights.wind_height * inverse_length, scheme).psi
    shape += momentum(heights.momentum_roughness * inverse_length, scheme).psi
    return max(flow.von_karman * flow.sensor_wind_speed / shape, LEAST_WIND)


class Resistances(NamedTuple):
    above: float
    leaves: float
    soil_forced: float  # the soil's conductance without free convection


@inline
def resistances(flow: Flow, friction: float, inverse_length: float) -> Resistances:
    heights, scheme = flow.geometry, flow.scheme
    path = (
        scheme.neutral_heat * heights.air_log
        - heat(heights.air_height * inverse_length, scheme).psi
    )
    path += heat(heights.heat_roughness * inverse_length, scheme).psi
    shape = heights.top_log - momentum(heights.top_height * inverse_length, scheme).psi
    shape += momentum(heights.momentum_roughness * inverse_length, scheme).psi
    top = max(friction * shape / flow.von_karman, LEAST_WIND)
    at_leaves = max(top * heights.leaf_shelter, LEAST_WIND)
    leaves = 90.0 / flow.leaf_area_index * math.sqrt(flow.leaf_width / at_leaves)
    return Resistances(
        max(path / (flow.von_karman * friction), LEAST_RESISTANCE),
        max(leaves, LEAST_RESISTANCE),
        0.012 * max(top * heights.soil_shelter, LEAST_WIND),
    )


@inline
def soil_convection(excess: float) -> float:
    """The conductance of free convection from a soil that is so much warmer than its air."""
    return 0.0038 * exp(log(excess) * (1.0 / 3.0)) if excess > 0.0 else 0.0


@inline
def inverse_length(pixel: Pixel, friction: float, sensible: float, latent: float) -> float:
    terms = pixel.air
    buoyancy = terms.lightening * (sensible + terms.vapor_buoyancy * latent) / terms.capacity
    return -pixel.flow.von_karman * buoyancy / (friction * friction * friction)


@inline
def ground_heat(pixel: Pixel, soil_radiation: float) -> float:
    return pixel.fixed_ground_heat + pixel.ground_heat_fraction * soil_radiation


@inline
def richardson_number(
    warming: float, sensor_wind_speed: float, wind_height: float, lightening: float
) -> float:
    wind = max(sensor_wind_speed, LEAST_WIND)
    return -lightening * wind_height * warming / (wind * wind)


@formula
def share_by_the_clock(ground_heat_fraction: float, hour_angle: float) -> float:
    """It peaks three hours before noon (Santanello and Friedl 2003)."""
    return ground_heat_fraction * math.cos(hour_angle + 0.25 * math.pi)


@inline
def daily_evapotranspiration(
    latent_heat_flux: float, air_temperature: float, at_the_time: float, over_the_day: float
) -> float:
    """Scaled with the shortwave, which says too little below 50 W m-2."""
    water = latent_heat_flux / air.latent_heat(air_temperature)
    return water * over_the_day / at_the_time if at_the_time >= 50.0 else math.nan


class Sources(NamedTuple):
    canopy_sensible_heat_flux: float
    soil_sensible_heat_flux: float
    canopy_latent_heat_flux: float
    soil_latent_heat_flux: float
    ground_heat_flux: float


class Inside(NamedTuple):
    canopy_temperature: float
    ground_temperature: float
    canopy_air_temperature: float
    friction_velocity: float
    aerodynamic_resistance: float
    boundary_layer_resistance: float
    soil_resistance: float
    priestley_taylor_coefficient: float


class Result(NamedTuple):
    sensible_heat_flux: float
    latent_heat_flux: float
    net_radiation: float
    sources: Sources
    inside: Inside
    flag: float
    problem: float


@inline
def result(sources: Sources, inside: Inside, flag: float, problem: float) -> Result:
    canopy_heat, soil_heat, canopy_vapor, soil_vapor, ground = sources
    sensible, latent = canopy_heat + soil_heat, canopy_vapor + soil_vapor
    least = min(min(min(canopy_heat, soil_heat), min(canopy_vapor, soil_vapor)), ground)
    most = max(max(max(canopy_heat, soil_heat), max(canopy_vapor, soil_vapor)), ground)
    implausible = ((least < -200.0) | (most > 1000.0)) & (flag < IMPLAUSIBLE)
    flag = IMPLAUSIBLE if implausible else flag
    return Result(sensible, latent, sensible + latent + ground, sources, inside, flag, problem)
