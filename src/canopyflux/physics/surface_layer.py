"""Wind above the canopy: the log law, the roughness sublayer, exposure and friction velocity."""

import math
from typing import NamedTuple

from canopyflux.numerics.machine import log
from canopyflux.numerics.scalar import clip, formula, inline, ratio
from canopyflux.physics.stability import (
    Similarity,
    bounded_psi_momentum,
    phi_momentum,
    solve_stability_parameter,
)

_EULER = 0.5772156649015329


class Surface(NamedTuple):
    """What the flow above feels. With s = (z − d) / depth, a roughness sublayer adds to the log law
    amplitude × E1(s) (Harman and Finnigan), or, below s = 1, a multiple of s − 1 − ln s (Raupach).
    """

    displacement_height: float
    roughness_length: float
    sublayer_amplitude: float
    sublayer_depth: float
    sublayer_at_top: float  # Raupach's term at canopy top, where s = 1/2


class RaupachSublayer(NamedTuple):
    sublayer_depth: float
    sublayer_at_top: float


@inline
def raupach_sublayer(
    canopy_height: float,
    displacement_height: float,
    roughness_length: float,
    sublayer_influence: float,
    min_roughness_length: float,
) -> RaupachSublayer:
    """The sublayer that Raupach's z0m presupposes. It fades out as z0m nears bare ground's."""
    rough = clip(roughness_length / min_roughness_length - 1.0, 0.0, 1.0)
    return RaupachSublayer(2.0 * (canopy_height - displacement_height), rough * sublayer_influence)


class Checked(NamedTuple):
    height: float
    problem: float


@inline
def above_canopy(
    height: float, canopy_height: float, displacement_height: float, roughness_length: float
) -> Checked:
    """A sensor's height, where the log law holds there."""
    valid = height > canopy_height and height > displacement_height + roughness_length
    return Checked(height if valid else math.nan, 0.0 if valid else 1.0)


@formula
def exponential_integral(x: float) -> float:
    """E1(x) for x > 0: its power series below 2, its continued fraction above."""
    if x < 2.0:
        total, term = -_EULER - math.log(x), -1.0
        for n in range(1, 24):
            term *= -x / n
            total += term / n
        return total
    tail = 0.0
    for n in range(40, 0, -1):
        tail = n * n / (x + 2 * n + 1 - tail)
    return math.exp(-x) / (x + 1.0 - tail)


@inline
def _sublayer_share(s: float) -> float:
    """Raupach's term over its value at canopy top, for s from 1/2 to 1."""
    return (s - 1.0 - log(s)) / (math.log(2.0) - 0.5)


@inline
def _raupach_term(above: float, surface: Surface) -> float:
    if surface.sublayer_at_top == 0.0 or above >= surface.sublayer_depth:
        return 0.0
    return surface.sublayer_at_top * _sublayer_share(max(above / surface.sublayer_depth, 0.5))


@inline
def neutral_shape(height: float, surface: Surface) -> float:
    """κ u / u* in neutral air."""
    above = height - surface.displacement_height
    shape = math.log(above / surface.roughness_length)
    if surface.sublayer_amplitude != 0.0:
        shape += surface.sublayer_amplitude * exponential_integral(above / surface.sublayer_depth)
    return shape + _raupach_term(above, surface)


@inline
def log_shape(
    height: float, surface: Surface, inverse_length: float, fixed_psi: float, scheme: Similarity
) -> float:
    """κ u / u*, which is never negative, and 0 from d + z0m down."""
    above = height - surface.displacement_height
    if above <= surface.roughness_length:
        return 0.0
    shape = neutral_shape(height, surface) - fixed_psi
    if inverse_length != 0.0:
        zeta = above * inverse_length
        shape -= bounded_psi_momentum(zeta, scheme)
        sublayer = _raupach_term(above, surface)
        if sublayer != 0.0:  # it takes its share of the shear that there is, not of the neutral one
            shear = phi_momentum(min(zeta, scheme.max_stability_parameter), scheme)
            shape += sublayer * (shear - 1.0)
    return max(shape, 0.0)


@inline
def blending_height(
    reference_height: float, canopy_height: float, min_blending_height: float
) -> float:
    return max(min_blending_height, 2.0 * canopy_height, reference_height)


@inline
def lifted_wind(
    wind_speed: float,
    reference_height: float,
    sensor_height: float,
    roughness_length: float,
    open_terrain_roughness: float,
) -> float:
    """A wind over open terrain, carried up to `sensor_height` by the neutral log law."""
    length = min(roughness_length, open_terrain_roughness)
    lifted = wind_speed * log(sensor_height / length) / log(reference_height / length)
    return lifted if (reference_height > length) & (length > 0.0) else math.nan


@inline
def nominal_height(displacement_height: float) -> float:
    """Where ζ is bounded when no sensor height is known."""
    return displacement_height + 10.0


@inline
def bounded_inverse_length(
    obukhov_length: float,
    sensor_height: float,
    surface: Surface,
    max_stability_parameter: float,
    max_roughness_instability: float,
) -> float:
    """1 / L within the range where the log law means something."""
    return clip(
        1.0 / obukhov_length,
        -max_roughness_instability / surface.roughness_length,
        max_stability_parameter / (sensor_height - surface.displacement_height),
    )


@formula
def solved_inverse_length(
    sensor_wind_speed: float,
    sensor_height: float,
    buoyancy_flux: float,
    surface: Surface,
    scheme: Similarity,
    max_roughness_instability: float,
    von_karman: float,
) -> float:
    """1 / L from wind and heat flux, with the friction velocity eliminated."""
    above = sensor_height - surface.displacement_height
    forcing = ratio(-above * buoyancy_flux, von_karman**2 * sensor_wind_speed**3)
    lowest = max(-max_roughness_instability * above / surface.roughness_length, -1e6)
    neutral = neutral_shape(sensor_height, surface)
    return solve_stability_parameter(forcing, neutral, lowest, scheme) / above


class Friction(NamedTuple):
    friction_velocity: float
    problem: float


@formula
def friction_velocity(
    sensor_wind_speed: float,
    sensor_height: float,
    surface: Surface,
    inverse_length: float,
    fixed_psi: float,
    scheme: Similarity,
    von_karman: float,
) -> Friction:
    shape = log_shape(sensor_height, surface, inverse_length, fixed_psi, scheme)
    if shape > 0.0:
        return Friction(von_karman * sensor_wind_speed / shape, 0.0)
    return Friction(math.nan, 1.0)


@inline
def plain_friction_velocity(
    sensor_wind_speed: float,
    sensor_height: float,
    surface: Surface,
    inverse_length: float,
    fixed_psi: float,
    scheme: Similarity,
    von_karman: float,
) -> Friction:
    """The shortcut of `friction_velocity`, for neutral air above any sublayer."""
    above = sensor_height - surface.displacement_height
    relative = above / surface.roughness_length
    plain = (inverse_length == 0.0) & (fixed_psi == 0.0) & (surface.sublayer_amplitude == 0.0)
    plain &= (surface.sublayer_at_top == 0.0) | (above >= surface.sublayer_depth)
    plain &= (relative > 1.0) & (relative < math.inf)
    return Friction(von_karman * sensor_wind_speed / log(relative), 0.0 if plain else 1.0)


@inline
def log_wind(
    height: float,
    friction_velocity: float,
    surface: Surface,
    inverse_length: float,
    fixed_psi: float,
    scheme: Similarity,
    min_wind_speed: float,
    von_karman: float,
) -> float:
    shape = log_shape(height, surface, inverse_length, fixed_psi, scheme)
    return max(ratio(friction_velocity, von_karman / shape), min_wind_speed)


@inline
def neutral_log_wind(
    height: float,
    friction_velocity: float,
    displacement_height: float,
    roughness_length: float,
    min_wind_speed: float,
    von_karman: float,
) -> float:
    """`log_wind` with neither stability nor a sublayer, which can be vectorised."""
    above = max((height - displacement_height) / roughness_length, 1.0)
    return max(friction_velocity / von_karman * log(above), min_wind_speed)


@inline
def neutral_sublayer_wind(
    height: float,
    friction_velocity: float,
    surface: Surface,
    min_wind_speed: float,
    von_karman: float,
) -> float:
    """`log_wind` in neutral air with at most Raupach's sublayer, which can be vectorised."""
    above = height - surface.displacement_height
    s = max(above / surface.sublayer_depth, 0.5) if above < surface.sublayer_depth else 1.0
    shape = log(above / surface.roughness_length) + surface.sublayer_at_top * _sublayer_share(s)
    wind = friction_velocity / von_karman * shape if above > surface.roughness_length else 0.0
    return max(wind, min_wind_speed)
