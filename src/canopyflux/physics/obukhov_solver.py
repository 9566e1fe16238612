"""The Obukhov length from wind and heat flux, where the friction velocity is unknown.

With the shape s = κ u / u* at the sensor, ζ = F s³, and the log law says s = N − ψm(F s³). F is the
forcing, and N the shape in neutral air. Newton's method from s = N approaches the root that is
continuous with neutral air from one side: in stable air as it is, in unstable air in ln s.

A wind too weak for a downward heat flux has no root. ζ then stays at the fold, where the last was.
"""

from typing import NamedTuple

from canopyflux.numerics.machine import exp
from canopyflux.numerics.scalar import by_precision, clip, formula, inline, ratio
from canopyflux.physics.stability import Similarity, momentum, stable_momentum
from canopyflux.physics.surface_layer import Surface, neutral_shape

MAX_STEPS = 40  # beside the fold each halves the error; elsewhere four or five do


class Shapes(NamedTuple):
    sensor_shape: float  # N
    fold: float  # the ζ at which a given wind carries the most heat downward: s = 3 (φ − 1)


@inline
def linear_shapes(
    sensor_height: float, surface: Surface, sensor_sublayer_term: float, scheme: Similarity
) -> Shapes:
    """For schemes whose stable ψm is linear."""
    neutral = max(neutral_shape(sensor_height, surface) + sensor_sublayer_term, 1e-6)
    return Shapes(
        neutral, min(0.5 * neutral / scheme.stable_momentum, scheme.max_stability_parameter)
    )


@formula
def shapes(
    sensor_height: float, surface: Surface, sensor_sublayer_term: float, scheme: Similarity
) -> Shapes:
    """For any scheme."""
    linear = linear_shapes(sensor_height, surface, sensor_sublayer_term, scheme)
    if scheme.holtslag + scheme.brutsaert == 0.0:
        return linear
    peak = 1.4 if scheme.brutsaert else 2.0  # of 3 (φ − 1) + ψ
    low, high = 0.0, min(scheme.max_stability_parameter, peak)
    for _ in range(50):
        middle = 0.5 * (low + high)
        psi, phi = stable_momentum(middle, scheme)
        low, high = (
            (middle, high) if linear.sensor_shape - psi > 3.0 * (phi - 1.0) else (low, middle)
        )
    return Shapes(linear.sensor_shape, high)


class Sensor(NamedTuple):
    sensor_wind_speed: float
    sensor_height: float
    buoyancy_flux: float
    displacement_height: float
    roughness_length: float
    shapes: Shapes
    scheme: Similarity
    max_roughness_instability: float
    von_karman: float


class Search(NamedTuple):
    forcing: float
    shape_at_fold: float
    shape: float
    pending: float


@inline
def start(sensor: Sensor) -> Search:
    above = sensor.sensor_height - sensor.displacement_height
    forcing = ratio(
        -above * sensor.buoyancy_flux, sensor.von_karman**2 * sensor.sensor_wind_speed**3
    )
    forcing = clip(forcing, -1e20, 1e20)  # calm air
    neutral, fold = sensor.shapes
    at_fold = neutral - stable_momentum(fold, sensor.scheme).psi
    return Search(forcing, at_fold, at_fold if forcing * at_fold**3 >= fold else neutral, 1.0)


@inline
def newton_step(sensor: Sensor, search: Search) -> Search:
    forcing, at_fold, shape, _ = search
    psi, phi = momentum(forcing * shape**3, sensor.scheme)
    excess = shape - sensor.shapes.sensor_shape + psi
    slope = shape + 3.0 * (1.0 - phi)  # of the excess with ln s
    if forcing < 0.0:
        slope += 1.5 * (1.0 - sensor.scheme.arctan_terms) * phi * (1.0 - phi * phi)
    step = -excess / max(slope, 1e-12)
    better = shape * exp(step) if forcing < 0.0 else clip(shape + shape * step, shape, at_fold)
    pending = abs(better - shape) > by_precision(3e-4, 1e-8) * shape  # its square is the error
    return Search(forcing, at_fold, better, 1.0 if pending else 0.0)


@inline
def finish(sensor: Sensor, search: Search) -> float:
    above = sensor.sensor_height - sensor.displacement_height
    lowest = max(-sensor.max_roughness_instability * above / sensor.roughness_length, -1e6)
    return clip(search.forcing * search.shape**3, lowest, sensor.shapes.fold) / above


@formula
def solved_inverse_length(sensor: Sensor) -> float:
    """1 / L, within its bounds."""
    search = start(sensor)
    for _ in range(MAX_STEPS):
        search = newton_step(sensor, search)
        if search.pending == 0.0:
            break
    return finish(sensor, search)
