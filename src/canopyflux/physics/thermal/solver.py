"""The exact solution of the two-source balance, in stages that can be vectorised.

The radiometric temperature ties the soil's temperature to the canopy's, which leaves one unknown:
how much of the warmth is the canopy's. Each rule has a root for it, and each step takes Newton's
towards the one that applies. The stability follows by a secant or, should that fail, by bisection.
It is sought as s = ±ln(1 + |ζ|). Temperatures are held as excesses over the air's.
"""

import math
from typing import NamedTuple

from canopyflux.numerics.machine import exp, log
from canopyflux.numerics.scalar import by_precision, clip, formula, inline
from canopyflux.physics.thermal import network
from canopyflux.physics.thermal.network import Inside, Pixel, Result, Sources
from canopyflux.physics.thermal.radiation import net_radiation

MAX_STEPS = 120
_SECANT_STEPS = 14.0
_SETTLED, _LONGEST_STEP = 2e-3, 15.0  # K
_TOUCHING = 1e7  # m s-1, between bare soil and the air of a canopy that is not there


class Setup(NamedTuple):
    """With `components`, both temperatures are measured. ζ is `fixed_stability` unless `free`."""

    components: float
    canopy_temperature: float
    ground_temperature: float
    free: float
    fixed_stability: float
    max_roughness_instability: float


class Temperatures(NamedTuple):
    canopy: float
    soil: float
    between: float


class Search(NamedTuple):
    stability: float
    last_stability: float
    last_miss: float
    low: float
    high: float
    steps: float


class State(NamedTuple):
    search: Search
    excess: Temperatures
    friction: float
    resistances: network.Resistances
    rule: float
    pending: float


@inline
def _compressed(zeta: float) -> float:
    size = log(1.0 + min(abs(zeta), 1e9))
    return size if zeta > 0.0 else -size


@inline
def _is_covered(pixel: Pixel) -> bool:
    return pixel.flow.leaf_area_index > 0.0


@inline
def _potential_share(pixel: Pixel) -> float:
    """Of the canopy's net radiation, what it transpires with ample water."""
    return pixel.priestley_taylor_coefficient * pixel.green_fraction * pixel.air.equilibrium_share


@inline
def start(pixel: Pixel, setup: Setup) -> State:
    heights = pixel.flow.geometry
    low = -setup.max_roughness_instability * heights.wind_height / heights.momentum_roughness
    low, high = _compressed(low), _compressed(pixel.flow.scheme.max_stability_parameter)
    first = clip(_compressed(setup.fixed_stability), low, high)
    free = setup.free > 0.0
    search = Search(first, math.nan, math.nan, low if free else first, high if free else first, 0.0)
    canopy = setup.canopy_temperature - pixel.air_temperature
    soil = setup.ground_temperature - pixel.air_temperature
    excess = Temperatures(canopy, soil, 0.5 * soil)
    return State(search, excess, 0.0, network.Resistances(0.0, 0.0, 0.0), network.FREE, 1.0)


@inline
def _share_out(
    pixel: Pixel, setup: Setup, old: Temperatures, paths: network.Resistances
) -> tuple[Temperatures, float]:
    """The next temperatures, and the rule that sets them."""
    air, capacity, budget, view = (
        pixel.air_temperature,
        pixel.air.capacity,
        pixel.budget,
        pixel.view_share,
    )
    shares = _is_covered(pixel) & (setup.components == 0.0)
    # A step of t keeps the mix: it warms the canopy by `up` × t, and cools the soil by `down` × t.
    canopy_cube, soil_cube = (air + old.canopy) ** 3, (air + old.soil) ** 3
    seen = view * canopy_cube * (air + old.canopy) + (1.0 - view) * soil_cube * (air + old.soil)
    per_weight = 1.0 / (view * canopy_cube + (1.0 - view) * soil_cube)
    both = 0.25 * per_weight * ((pixel.radiometric_temperature**2) ** 2 - seen) if shares else 0.0
    up, down = (1.0 - view) * soil_cube * per_weight, view * canopy_cube * per_weight
    canopy, soil = old.canopy + both, old.soil + both

    convection = network.soil_convection(old.soil - old.between) if _is_covered(pixel) else 0.0
    from_soil = paths.soil_forced + 4.0 / 3.0 * convection if _is_covered(pixel) else _TOUCHING
    offset, from_leaves = -convection * (old.soil - old.between) * (1.0 / 3.0), 1.0 / paths.leaves
    per_total = 1.0 / (1.0 / paths.above + from_leaves + from_soil)
    between = (from_leaves * canopy + from_soil * soil + offset) * per_total
    between_slope = (from_leaves * up - from_soil * down) * per_total

    # Each flux, and its slope with t.
    leaf_heat = capacity * from_leaves * (canopy - between)
    leaf_slope = capacity * from_leaves * (up - between_slope)
    soil_heat = capacity * (from_soil * (soil - between) + offset)
    soil_slope = -capacity * from_soil * (down + between_slope)
    on_canopy, on_soil = net_radiation(budget, air + canopy, air + soil)
    warming, cooling = 4.0 * canopy_cube * up, 4.0 * soil_cube * down
    canopy_slope = budget.canopy_by_canopy * warming - budget.canopy_by_soil * cooling
    spare_slope = budget.soil_by_canopy * warming - budget.soil_by_soil * cooling
    spare, spare_slope = (
        on_soil - network.ground_heat(pixel, on_soil),
        (1.0 - pixel.ground_heat_fraction) * spare_slope,
    )

    to_heat = 1.0 - _potential_share(pixel)
    dry_canopy = (on_canopy - leaf_heat) / (leaf_slope - canopy_slope)
    stiffness = max(leaf_slope - to_heat * canopy_slope, 0.2 * leaf_slope)
    potential = min((to_heat * on_canopy - leaf_heat) / stiffness, dry_canopy)
    dry_soil = (soil_heat - spare) / (spare_slope - soil_slope)
    coldest = min(pixel.air.wet_bulb, pixel.radiometric_temperature - 10.0) - air
    cold_soil = (soil - coldest) / max(down, 1e-9)
    t = clip(dry_soil, potential, dry_canopy)
    rule = network.DRY if dry_soil > dry_canopy else network.DRY_SOIL
    rule = network.COLD_SOIL if cold_soil < t else rule if dry_soil > potential else network.FREE
    t = clip(min(t, cold_soil), -_LONGEST_STEP, _LONGEST_STEP) if shares else 0.0
    return Temperatures(canopy + up * t, soil - down * t, between + between_slope * t), rule


@inline
def _sources(pixel: Pixel, setup: Setup, state: State, exact: bool) -> tuple[Sources, float]:
    """The fluxes within their limits, and the flag. `exact` makes them obey the rule in full."""
    excess, paths, rule, air = state.excess, state.resistances, state.rule, pixel.air_temperature
    on_canopy, on_soil = net_radiation(pixel.budget, air + excess.canopy, air + excess.soil)
    ground = network.ground_heat(pixel, on_soil)
    spare, potential = on_soil - ground, _potential_share(pixel) * max(on_canopy, 0.0)
    leaf_heat = pixel.air.capacity * (excess.canopy - excess.between) / paths.leaves
    soil_heat = pixel.air.capacity * excess.between / paths.above - leaf_heat
    transpired, evaporated = max(on_canopy - leaf_heat, 0.0), max(spare - soil_heat, 0.0)
    if not _is_covered(pixel):
        transpired, rule = 0.0, network.ONE_SOURCE if evaporated > 0.0 else network.DRY_ONE_SOURCE
    elif setup.components > 0.0:
        rule = network.COOL_CANOPY if transpired > potential else network.FREE
        rule = network.DRY_CANOPY if leaf_heat > on_canopy else rule
        rule = network.DRY_SOIL if (spare > 0.0) & (soil_heat > spare) else rule
        rule = network.COOL_SOIL if (spare > 0.0) & (soil_heat < 0.0) else rule
        transpired = min(transpired, potential)
        evaporated = min(evaporated, spare) if spare > 0.0 else spare - soil_heat
    elif exact:
        transpired = (
            potential if rule == network.FREE else 0.0 if rule == network.DRY else transpired
        )
        evaporated = 0.0 if rule == network.DRY_SOIL else evaporated
    return Sources(on_canopy - transpired, spare - evaporated, transpired, evaporated, ground), rule


@inline
def _improve(search: Search, miss: float, settled: bool) -> Search:
    stability, last, last_miss, low, high, steps = search
    gain = (stability - last) / (last_miss - miss)
    better = clip(stability + miss * (clip(gain, 0.1, 3.0) if gain > 0.0 else 1.0), low, high)
    if steps >= _SECANT_STEPS:  # only settled temperatures tell on which side the root lies
        low = stability if settled & (miss > 0.0) else low
        high = stability if settled & (miss < 0.0) else high
        better = 0.5 * (low + high) if settled else stability
    return Search(better, stability, miss, low, high, steps + 1.0)


@inline
def step(pixel: Pixel, setup: Setup, state: State) -> State:
    search, old, height = state.search, state.excess, pixel.flow.geometry.wind_height
    size = exp(abs(search.stability)) - 1.0
    inverse = (size if search.stability > 0.0 else -size) / height
    friction = network.friction_velocity(pixel.flow, inverse)
    paths = network.resistances(pixel.flow, friction, inverse)
    excess, rule = _share_out(pixel, setup, old, paths)
    moved = abs(excess.canopy - old.canopy) + abs(excess.soil - old.soil)
    settled = moved + abs(excess.between - old.between) < _SETTLED

    fluxes = _sources(pixel, setup, State(search, excess, friction, paths, rule, 1.0), False)[0]
    sensible = fluxes.canopy_sensible_heat_flux + fluxes.soil_sensible_heat_flux
    latent = fluxes.canopy_latent_heat_flux + fluxes.soil_latent_heat_flux
    implied = _compressed(height * network.inverse_length(pixel, friction, sensible, latent))
    miss = clip(implied, search.low, search.high) - search.stability
    done = settled & (abs(miss) < by_precision(1e-4, 2e-5))
    pending = 0.0 if done | (sensible != sensible) else 1.0
    return State(_improve(search, miss, settled), excess, friction, paths, rule, pending)


@inline
def finish(pixel: Pixel, setup: Setup, state: State) -> Result:
    found, flag = _sources(pixel, setup, state, True)
    excess, paths, covered = state.excess, state.resistances, _is_covered(pixel)
    failed = (state.pending > 0.0) | (
        found.soil_sensible_heat_flux != found.soil_sensible_heat_flux
    )
    kept = math.nan if failed else 1.0
    air, under_leaves = kept * pixel.air_temperature, kept if covered else math.nan
    on_canopy = found.canopy_sensible_heat_flux + found.canopy_latent_heat_flux
    equilibrium = pixel.green_fraction * pixel.air.equilibrium_share * on_canopy
    coefficient = found.canopy_latent_heat_flux / equilibrium if equilibrium > 0.0 else 0.0
    sources = Sources(
        kept * found[0], kept * found[1], kept * found[2], kept * found[3], kept * found[4]
    )
    inside = Inside(
        under_leaves * (air + excess.canopy),
        air + excess.soil,
        under_leaves * (air + excess.between),
        kept * state.friction,
        kept * paths.above,
        under_leaves * paths.leaves,
        under_leaves / (paths.soil_forced + network.soil_convection(excess.soil - excess.between)),
        under_leaves * coefficient,
    )
    return network.result(
        sources, inside, network.UNSOLVED if failed else flag, 1.0 if failed else 0.0
    )


@formula
def two_sources(pixel: Pixel, setup: Setup) -> Result:
    state = start(pixel, setup)
    for _ in range(MAX_STEPS):
        state = step(pixel, setup, state)
        if state.pending == 0.0:
            break
    return finish(pixel, setup, state)
