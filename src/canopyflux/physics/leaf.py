"""The energy balance of one leaf. Everything here also runs in float32 and on CUDA.

The unknown is the leaf's excess over air temperature, which float32 resolves far better than
the temperature itself.
"""

import math
from typing import NamedTuple

from canopyflux.numerics.scalar import formula, inline, like
from canopyflux.physics.air import Magnus, Saturation, saturation

COLDEST, HOTTEST = 60.0, 1000.0  # K: where a root is sought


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
def vapor_conductance(boundary: float, stomatal: float, sidedness: float) -> float:
    """Both faces' stomata, each in series with a boundary layer of conductance `boundary`."""
    upper = stomatal * sidedness
    lower = stomatal - upper
    tiny = like(boundary, 1e-15)  # keeps 0 / 0 out of a closed leaf in calm air
    first, second = boundary + upper + tiny, boundary + lower + tiny
    return boundary * (upper * second + lower * first) / (first * second)


@inline
def _is_single(example: float) -> bool:
    return like(example, 1) + like(example, 1e-10) == like(example, 1)


@inline
def _faces(leaf: Leaf) -> float:
    return leaf.two_sided + like(leaf.two_sided, 1)


@inline
def _vapor_boundary(leaf: Leaf, conductance: float) -> float:
    halved = leaf.two_sided > leaf.shared_boundary_layer
    share = like(conductance, 0.5) if halved else like(conductance, 1)
    return leaf.vapor_diffusivity_ratio * conductance * share


@inline
def _boundary_conductance(leaf: Leaf, excess: float, free: bool) -> float:
    face = forced_conductance(leaf.wind_speed, leaf.leaf_width, leaf.forced_convection_coefficient)
    if free:
        face = mixed_conductance(face, excess, leaf.leaf_width, leaf.free_convection_coefficient)
    given = leaf.leaf_boundary_conductance
    return _faces(leaf) * face if given < like(given, 0) else given


@inline
def _exchange(leaf: Leaf, conductance: float, air_saturation: float) -> Exchange:
    zero = like(conductance, 0)
    unsteady = (leaf.initial_temperature > zero) & (leaf.dt > zero)
    vapor = vapor_conductance(
        _vapor_boundary(leaf, conductance),
        leaf.stomatal_conductance,
        leaf.stomatal_sidedness * leaf.two_sided,
    )
    return Exchange(
        conductance,
        leaf.molar_heat_capacity * conductance,
        leaf.molar_latent_heat * vapor / leaf.air_pressure,
        leaf.heat_capacity / leaf.dt if unsteady else zero,
        _faces(leaf) * leaf.emissivity * leaf.stefan_boltzmann,
        leaf.relative_humidity * air_saturation,
    )


@inline
def _terms(leaf: Leaf, exchange: Exchange, excess: float, saturated: float) -> Balance:
    """Every term of the balance at a given excess."""
    temperature = leaf.air_temperature + excess
    square = temperature * temperature
    net = leaf.absorbed_radiation - exchange.emission * square * square
    deficit = leaf.surface_humidity * saturated - exchange.air_vapor
    sensible, latent = exchange.sensible * excess, exchange.latent * deficit
    storage = exchange.storage * (leaf.air_temperature - leaf.initial_temperature + excess)
    residual = net - sensible - latent - storage - leaf.other_flux
    return Balance(
        temperature, sensible, latent, net, storage, deficit / leaf.air_pressure,
        exchange.conductance, residual, like(excess, 0),
    )  # fmt: skip


@inline
def _stiffness(leaf: Leaf, exchange: Exchange, temperature: float, slope: float) -> float:
    """How fast the residual falls with temperature, at fixed conductances."""
    radiative = like(slope, 4) * exchange.emission * temperature * temperature * temperature
    evaporative = exchange.latent * leaf.surface_humidity * slope
    return radiative + evaporative + exchange.sensible + exchange.storage


@inline
def _finish(leaf: Leaf, terms: Balance, solved: bool) -> Balance:
    """`terms`, or NaN for a leaf that is left out or unsolved; only the latter is a problem."""
    zero = like(leaf.where, 0)
    wanted = leaf.where > zero
    blank = zero if solved & wanted else like(zero, math.nan)
    return Balance(
        terms[0] + blank, terms[1] + blank, terms[2] + blank, terms[3] + blank,
        terms[4] + blank, terms[5] + blank, terms[6] + blank, terms[7] + blank,
        zero if solved else leaf.where,
    )  # fmt: skip


class Guess(NamedTuple):
    """What the stages of the shortcut hand on. Each stage is short, so that vectors overlap."""

    exchange: Exchange
    vapor: Saturation  # at the leaf
    excess: float
    step: float  # the last one


@inline
def first_guess(leaf: Leaf) -> Guess:
    """The leaf at air temperature, under forced convection."""
    zero = like(leaf.air_temperature, 0)
    vapor = saturation(leaf.air_temperature, leaf.magnus)
    exchange = _exchange(leaf, _boundary_conductance(leaf, zero, False), vapor.pressure)
    return Guess(exchange, vapor, zero, zero)


@inline
def halley_step(leaf: Leaf, guess: Guess) -> Guess:
    exchange, vapor, excess, _ = guess
    temperature = leaf.air_temperature + excess
    residual = _terms(leaf, exchange, excess, vapor.pressure).residual
    stiffness = _stiffness(leaf, exchange, temperature, vapor.slope)
    bend = like(excess, 12) * exchange.emission * temperature * temperature
    bend += exchange.latent * leaf.surface_humidity * vapor.curvature
    half = like(excess, 0.5)
    newton = stiffness * stiffness
    halley = newton + half * residual * bend
    step = residual * stiffness / (halley if halley > half * newton else half * newton)
    return Guess(exchange, vapor, excess + step, step)


@inline
def saturate(leaf: Leaf, guess: Guess) -> Guess:
    vapor = saturation(leaf.air_temperature + guess.excess, leaf.magnus)
    return Guess(guess.exchange, vapor, guess.excess, guess.step)


@inline
def accept_guess(leaf: Leaf, guess: Guess) -> Balance:
    """Convergence is cubic: after a last step of s kelvin, the error is below 5e-4 s³.

    That is rounding error in float32 for s < 0.5, and 4e-9 K in float64 for s < 0.02. Any other
    leaf is reported as a problem, for `balance` to solve.
    """
    exchange, vapor, excess, step = guess
    saturated = vapor.pressure + step * (vapor.slope + like(step, 0.5) * step * vapor.curvature)
    terms = _terms(leaf, exchange, excess, saturated)
    small = abs(step) < (like(step, 0.5) if _is_single(step) else like(step, 0.02))
    return _finish(leaf, terms, small & (terms.leaf_temperature > like(step, COLDEST)))


@inline
def _evaluate(leaf: Leaf, excess: float, air_saturation: float) -> tuple[Balance, float]:
    free = leaf.free_convection_coefficient > like(excess, 0)
    exchange = _exchange(leaf, _boundary_conductance(leaf, excess, free), air_saturation)
    vapor = saturation(leaf.air_temperature + excess, leaf.magnus)
    terms = _terms(leaf, exchange, excess, vapor.pressure)
    return terms, _stiffness(leaf, exchange, terms.leaf_temperature, vapor.slope)


@formula
def balance(leaf: Leaf) -> Balance:
    """Newton or secant steps inside a shrinking bracket, for any leaf.

    Under free convection a leaf in calm air can cool itself by its own draught and so have
    several roots. The coldest is the one that stronger wind leads to, and is found by first
    walking up from 32 K below the air.
    """
    zero = like(leaf.air_temperature, 0)
    half = like(zero, 0.5)
    tolerance = like(zero, 2e-5) if _is_single(zero) else like(zero, 1e-10)
    air_saturation = saturation(leaf.air_temperature, leaf.magnus).pressure
    low = like(zero, COLDEST) - leaf.air_temperature
    high = like(zero, HOTTEST) - leaf.air_temperature
    free = leaf.free_convection_coefficient > zero
    walking = free
    excess = like(zero, -32) if walking else zero
    last_excess, last_residual, last_step = zero, zero, like(zero, HOTTEST)
    terms = Balance(zero, zero, zero, zero, zero, zero, zero, zero, zero)
    solved = False
    for _ in range(200):
        terms, stiffness = _evaluate(leaf, excess, air_saturation)
        residual = terms.residual
        solved = abs(residual) <= tolerance * stiffness
        if solved:
            break
        if residual > zero:
            low = excess
        else:
            high, walking = excess, False
        if free and last_residual != zero:
            stiffness = (last_residual - residual) / (excess - last_excess)
        step = residual / stiffness
        if walking:
            walking = excess < like(zero, -0.01)
            step = -half * excess if walking else -excess
        elif not low < excess + step < high or (free and abs(step) > abs(last_step)):
            step = half * (low + high) - excess
        if excess + step == excess:  # the bracket has closed, on a root or on its own end
            solved = abs(residual) <= like(zero, 0.01) + like(zero, 100) * tolerance * stiffness
            break
        last_excess, last_residual, last_step = excess, residual, step
        excess += step
    return _finish(leaf, terms, solved)


class Inverse(NamedTuple):
    stomatal_conductance: float
    problem: float


@formula
def stomatal_conductance(leaf_temperature: float, leaf: Leaf) -> Inverse:
    """The conductance that closes the balance at a measured temperature.

    `leaf` must have closed stomata, so that its residual is the latent heat flux.
    """
    if leaf.where == 0.0:
        return Inverse(math.nan, 0.0)
    air_saturation = saturation(leaf.air_temperature, leaf.magnus).pressure
    terms, stiffness = _evaluate(leaf, leaf_temperature - leaf.air_temperature, air_saturation)
    total = terms.residual / (leaf.molar_latent_heat * terms.leaf_vapor_deficit)
    if total <= 0.0 and abs(terms.residual) < 1e-4 * stiffness:  # closed, within 0.1 mK
        return Inverse(0.0, 0.0)
    boundary = _vapor_boundary(leaf, terms.leaf_boundary_conductance)
    sidedness = leaf.stomatal_sidedness * leaf.two_sided
    # `vapor_conductance` = total is a quadratic a g² + b g − c = 0 in the stomatal conductance.
    a = sidedness * (1.0 - sidedness) * (2.0 * boundary - total)
    b = boundary * (boundary - total)
    c = total * boundary * boundary
    if not (total >= 0.0 and (a > 0.0 or b > 0.0)):
        return Inverse(math.nan, 1.0)
    return Inverse(2.0 * c / (b + math.sqrt(b * b + 4.0 * a * c)), 0.0)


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
