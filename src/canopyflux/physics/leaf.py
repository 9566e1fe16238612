"""The energy balance of one leaf.

The unknown is the leaf's excess over air temperature, which float32 resolves far better than
the temperature itself.
"""

import math
from typing import NamedTuple

from canopyflux.numerics.scalar import inline
from canopyflux.physics.air import Magnus


class Leaf(NamedTuple):
    absorbed_radiation: float
    air_temperature: float
    relative_humidity: float
    air_pressure: float
    wind_speed: float
    leaf_width: float
    leaf_boundary_conductance: float  # negative: computed from wind and width
    stomatal_conductance: float
    stomatal_sidedness: float
    two_sided: float
    emissivity: float
    surface_humidity: float
    other_flux: float
    heat_capacity: float
    initial_temperature: float  # negative: there is no earlier state, so the leaf is steady
    dt: float
    where: float
    shared_boundary_layer: float  # 1 for vapor_path="whole_leaf"
    forced_convection_coefficient: float
    free_convection_coefficient: float
    vapor_diffusivity_ratio: float
    molar_heat_capacity: float
    molar_latent_heat: float
    stefan_boltzmann: float
    magnus: Magnus


class Balance(NamedTuple):
    leaf_temperature: float
    leaf_sensible_heat_flux: float
    leaf_latent_heat_flux: float
    leaf_net_radiation: float
    leaf_storage_flux: float
    leaf_vapor_deficit: float
    leaf_boundary_conductance: float
    residual: float
    problem: float


class Exchange(NamedTuple):
    """The coefficients of the balance that do not depend on the unknown."""

    conductance: float  # mol m-2 s-1
    sensible: float  # W m-2 K-1
    latent: float  # W m-2 Pa-1
    storage: float  # W m-2 K-1
    emission: float  # W m-2 K-4
    air_vapor: float  # Pa
    per_pressure: float  # Pa-1


@inline
def forced_conductance(wind_speed: float, leaf_width: float, coefficient: float) -> float:
    """Per face (Pohlhausen)."""
    return coefficient * math.sqrt(wind_speed / leaf_width)


@inline
def mixed_conductance(forced: float, excess: float, leaf_width: float, coefficient: float) -> float:
    """Per face: the forced and the free conductance, added in their fourth powers."""
    forced, coefficient = forced * forced, coefficient * coefficient
    free = coefficient * coefficient * abs(excess) / leaf_width
    return math.sqrt(math.sqrt(forced * forced + free))


@inline
def _boundary_shares(boundary: float, stomatal: float, sidedness: float) -> tuple[float, float]:
    """On each face, the share of the resistance to vapour that is the boundary layer's."""
    upper = stomatal * sidedness
    lower = stomatal - upper
    tiny = 1e-15  # keeps 0 / 0 out of a closed leaf in calm air
    first, second = boundary + upper + tiny, boundary + lower + tiny
    inverse = 1.0 / (first * second)
    return upper * second * inverse, lower * first * inverse


@inline
def vapor_conductance(boundary: float, stomatal: float, sidedness: float) -> float:
    """Both faces' stomata, each in series with a boundary layer of conductance `boundary`."""
    upper, lower = _boundary_shares(boundary, stomatal, sidedness)
    return boundary * (upper + lower)


@inline
def faces(leaf: Leaf) -> float:
    return leaf.two_sided + 1.0


@inline
def vapor_boundary(leaf: Leaf, conductance: float) -> float:
    halved = leaf.two_sided > leaf.shared_boundary_layer
    return leaf.vapor_diffusivity_ratio * conductance * (0.5 if halved else 1.0)


@inline
def with_conductance(leaf: Leaf, exchange: Exchange, conductance: float) -> Exchange:
    sidedness = leaf.stomatal_sidedness * leaf.two_sided
    vapor = vapor_conductance(
        vapor_boundary(leaf, conductance), leaf.stomatal_conductance, sidedness
    )
    _, _, _, storage, emission, air_vapor, per_pressure = exchange
    sensible, latent = leaf.molar_heat_capacity * conductance, leaf.molar_latent_heat * vapor
    return Exchange(
        conductance, sensible, latent * per_pressure, storage, emission, air_vapor, per_pressure
    )


@inline
def latent_response(leaf: Leaf, exchange: Exchange) -> float:
    """The derivative of `latent` with the logarithm of the conductance."""
    boundary = vapor_boundary(leaf, exchange.conductance)
    sidedness = leaf.stomatal_sidedness * leaf.two_sided
    upper, lower = _boundary_shares(boundary, leaf.stomatal_conductance, sidedness)
    return leaf.molar_latent_heat * exchange.per_pressure * boundary * (upper**2 + lower**2)


@inline
def forced_exchange(leaf: Leaf, air_saturation: float) -> Exchange:
    face = forced_conductance(leaf.wind_speed, leaf.leaf_width, leaf.forced_convection_coefficient)
    given = leaf.leaf_boundary_conductance
    unsteady = (leaf.initial_temperature > 0.0) & (leaf.dt > 0.0)
    storage = leaf.heat_capacity / leaf.dt if unsteady else 0.0
    emission = faces(leaf) * leaf.emissivity * leaf.stefan_boltzmann
    air_vapor = leaf.relative_humidity * air_saturation
    still = Exchange(0.0, 0.0, 0.0, storage, emission, air_vapor, 1.0 / leaf.air_pressure)
    return with_conductance(leaf, still, faces(leaf) * face if given < 0.0 else given)


@inline
def terms(leaf: Leaf, exchange: Exchange, excess: float, saturated: float) -> Balance:
    """Every term of the balance at a given excess."""
    temperature = leaf.air_temperature + excess
    square = temperature * temperature
    net = leaf.absorbed_radiation - exchange.emission * square * square
    deficit = leaf.surface_humidity * saturated - exchange.air_vapor
    sensible, latent = exchange.sensible * excess, exchange.latent * deficit
    storage = exchange.storage * (leaf.air_temperature - leaf.initial_temperature + excess)
    residual = net - sensible - latent - storage - leaf.other_flux
    return Balance(
        temperature, sensible, latent, net, storage, deficit * exchange.per_pressure,
        exchange.conductance, residual, 0.0,
    )  # fmt: skip


@inline
def stiffness(leaf: Leaf, exchange: Exchange, temperature: float, slope: float) -> float:
    """How fast the residual falls with temperature, at fixed conductances."""
    radiative = 4.0 * exchange.emission * temperature * temperature * temperature
    evaporative = exchange.latent * leaf.surface_humidity * slope
    return radiative + evaporative + exchange.sensible + exchange.storage


@inline
def absorbed_radiation(
    shortwave_down: float,
    longwave_down: float,
    ground_temperature: float,
    absorptance: float,
    ground_albedo: float,
    emissivity: float,
    two_sided: float,
    stefan_boltzmann: float,
) -> float:
    """For a level, sunlit leaf; a second face sees the ground, a black body in the longwave."""
    shortwave = shortwave_down * (1.0 + two_sided * ground_albedo)
    longwave = longwave_down + two_sided * stefan_boltzmann * ground_temperature**4
    return absorptance * shortwave + emissivity * longwave


@inline
def width_from_area(leaf_area: float) -> float:
    return math.sqrt(leaf_area)
