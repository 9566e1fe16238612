"""The temperature that balances a leaf's energy, and the stomata that explain a temperature."""

import math
from typing import NamedTuple

from canopyflux.numerics.scalar import by_precision, formula, inline
from canopyflux.physics import leaf as physics
from canopyflux.physics.air import Saturation, saturation
from canopyflux.physics.leaf import Balance, Exchange, Leaf

COLDEST, HOTTEST = 60.0, 1000.0  # K: where a root is sought
MAX_STEPS = 200


@inline
def _finish(leaf: Leaf, terms: Balance, solved: bool) -> Balance:
    """`terms`, or NaN for a leaf that is left out or unsolved; only the latter is a problem."""
    blank = 0.0 if solved & (leaf.where > 0.0) else math.nan
    return Balance(
        terms[0] + blank, terms[1] + blank, terms[2] + blank, terms[3] + blank,
        terms[4] + blank, terms[5] + blank, terms[6] + blank, terms[7] + blank,
        0.0 if solved else leaf.where,
    )  # fmt: skip


@inline
def _halley(
    leaf: Leaf, exchange: Exchange, vapor: Saturation, terms: Balance, slope: float
) -> float:
    """Halley's step for a residual that falls with `slope`; at most twice Newton's."""
    bend = 12.0 * exchange.emission * terms.leaf_temperature * terms.leaf_temperature
    bend += exchange.latent * leaf.surface_humidity * vapor.curvature
    newton = slope * slope
    halley = newton + 0.5 * terms.residual * bend
    return terms.residual * slope / (halley if halley > 0.5 * newton else 0.5 * newton)


# Forced convection: three steps without safeguards, which settle all but extreme leaves.


class Guess(NamedTuple):
    """What the stages hand on. Each stage is short, so that vectors overlap."""

    exchange: Exchange
    vapor: Saturation  # at the leaf
    excess: float
    step: float  # the last one


@inline
def first_guess(leaf: Leaf) -> Guess:
    """The leaf at air temperature."""
    vapor = saturation(leaf.air_temperature, leaf.magnus)
    return Guess(physics.forced_exchange(leaf, vapor.pressure), vapor, 0.0, 0.0)


@inline
def halley_step(leaf: Leaf, guess: Guess) -> Guess:
    exchange, vapor, excess, _ = guess
    terms = physics.terms(leaf, exchange, excess, vapor.pressure)
    stiffness = physics.stiffness(leaf, exchange, terms.leaf_temperature, vapor.slope)
    step = _halley(leaf, exchange, vapor, terms, stiffness)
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
    saturated = vapor.pressure + step * (vapor.slope + 0.5 * step * vapor.curvature)
    terms = physics.terms(leaf, exchange, excess, saturated)
    small = abs(step) < by_precision(0.5, 0.02)
    return _finish(leaf, terms, small & (terms.leaf_temperature > COLDEST))


# Any convection, and any leaf: Halley's steps inside a shrinking bracket.


class Convection(NamedTuple):
    """The conductance's fourth power is the forced one's plus `free` times abs(excess)."""

    forced: Exchange
    free: float


@inline
def _convection(leaf: Leaf) -> Convection:
    forced = physics.forced_exchange(leaf, saturation(leaf.air_temperature, leaf.magnus).pressure)
    free = (physics.faces(leaf) * leaf.free_convection_coefficient) ** 4 / leaf.leaf_width
    return Convection(forced, free)


@inline
def _evaluate(
    leaf: Leaf, convection: Convection, excess: float
) -> tuple[Exchange, Saturation, Balance, float]:
    forced, free = convection
    mixed = math.sqrt(math.sqrt(forced.conductance**4 + free * abs(excess)))
    exchange = physics.with_conductance(leaf, forced, mixed if free > 0.0 else forced.conductance)
    vapor = saturation(leaf.air_temperature + excess, leaf.magnus)
    terms = physics.terms(leaf, exchange, excess, vapor.pressure)
    return (
        exchange,
        vapor,
        terms,
        physics.stiffness(leaf, exchange, terms.leaf_temperature, vapor.slope),
    )


class Search(NamedTuple):
    convection: Convection
    low: float
    high: float
    excess: float
    last_step: float
    walking: float
    pending: float


@inline
def start_search(leaf: Leaf) -> Search:
    """In nearly calm air a leaf can cool itself by its own draught, and so have several roots. The
    coldest is the one that stronger wind leads to, and is found by walking up from 32 K below the
    air. That cannot be where a kelvin of cooling draws less latent heat than it gains sensible.
    """
    forced, free = convection = _convection(leaf)
    vapor = saturation(leaf.air_temperature, leaf.magnus)
    terms = physics.terms(leaf, forced, 0.0, vapor.pressure)
    stiffness = physics.stiffness(leaf, forced, leaf.air_temperature, vapor.slope)
    drawn = 0.25 * free * max(terms.leaf_latent_heat_flux, 0.0)
    walking = (free > 0.0) & (drawn >= forced.sensible * forced.conductance**4)
    low, high = COLDEST - leaf.air_temperature, HOTTEST - leaf.air_temperature
    guess = _halley(leaf, forced, vapor, terms, stiffness)
    excess = -32.0 if walking else guess if (low < guess) & (guess < high) else 0.0
    return Search(convection, low, high, excess, HOTTEST, 1.0 if walking else 0.0, 1.0)


@inline
def bracketed_step(leaf: Leaf, search: Search) -> Search:
    convection, low, high, excess, last_step, walking, _ = search
    exchange, vapor, terms, stiffness = _evaluate(leaf, convection, excess)
    too_cold = terms.residual > 0.0
    low, high = (excess if too_cold else low), (high if too_cold else excess)
    # Free convection: the conductance's logarithm grows with the excess, and the fluxes with that.
    growth = 0.25 * convection.free / (exchange.conductance**4 + 1e-30)
    growth = growth if excess > 0.0 else -growth if excess < 0.0 else 0.0
    deficit = leaf.surface_humidity * vapor.pressure - exchange.air_vapor
    response = terms.leaf_sensible_heat_flux + physics.latent_response(leaf, exchange) * deficit
    slope = stiffness + growth * response
    step = _halley(leaf, exchange, vapor, terms, slope)

    far = abs(terms.residual) > by_precision(1e-3, 1e-8) * min(stiffness, abs(slope))
    inside = (low < excess + step) & (excess + step < high)
    if not inside & (abs(step) <= abs(last_step)):
        step = 0.5 * (low + high) - excess if far else 0.0
    walks = (walking > 0.0) & too_cold & far & (excess < 0.0)
    if walks:
        step = -0.5 * excess if excess < -0.01 else -excess
    pending = far & (excess + step != excess)  # else the bracket has closed
    return Search(
        convection, low, high, excess + step, HOTTEST if walks else step,
        1.0 if walks else 0.0, 1.0 if pending else 0.0,
    )  # fmt: skip


@inline
def end_search(leaf: Leaf, search: Search) -> Balance:
    """The bracket may have closed on its own end, and not on a root."""
    _, _, terms, stiffness = _evaluate(leaf, search.convection, search.excess)
    return _finish(leaf, terms, abs(terms.residual) <= 0.01 + by_precision(2e-3, 1e-8) * stiffness)


@formula
def balance(leaf: Leaf) -> Balance:
    search = start_search(leaf)
    for _ in range(MAX_STEPS):
        search = bracketed_step(leaf, search)
        if search.pending == 0.0:
            break
    return end_search(leaf, search)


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
    excess = leaf_temperature - leaf.air_temperature
    _, _, terms, stiffness = _evaluate(leaf, _convection(leaf), excess)
    total = terms.residual / (leaf.molar_latent_heat * terms.leaf_vapor_deficit)
    if total <= 0.0 and abs(terms.residual) < 1e-4 * stiffness:  # closed, within 0.1 mK
        return Inverse(0.0, 0.0)
    boundary = physics.vapor_boundary(leaf, terms.leaf_boundary_conductance)
    sidedness = leaf.stomatal_sidedness * leaf.two_sided
    # `vapor_conductance` = total is a quadratic a g² + b g − c = 0 in the stomatal conductance.
    a = sidedness * (1.0 - sidedness) * (2.0 * boundary - total)
    b = boundary * (boundary - total)
    c = total * boundary * boundary
    if not (total >= 0.0 and (a > 0.0 or b > 0.0)):
        return Inverse(math.nan, 1.0)
    return Inverse(2.0 * c / (b + math.sqrt(b * b + 4.0 * a * c)), 0.0)
