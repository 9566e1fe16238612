"""The iterations of pyTSEB 2.5.4. Its numbers depend on the order of these steps, and on where
they stop. Unlike the peer, each pixel stops by itself, and keeps its last α and its flag.
"""

import math

from canopyflux.numerics.scalar import formula
from canopyflux.physics.thermal import network
from canopyflux.physics.thermal.network import Flow, Inside, Pixel, Resistances, Result, Sources
from canopyflux.physics.thermal.radiation import net_radiation

_PASSES = 15
_History = tuple[float, float, float, float, float, float]  # of 1 / L, the newest first
_NEUTRAL = (0.0, math.nan, math.nan, math.nan, math.nan, math.nan)


# Not inlined, since each solver calls them several times.
@formula
def _friction(flow: Flow, inverse: float) -> float:
    return network.friction_velocity(flow, inverse)


@formula
def _resistances(flow: Flow, friction: float, inverse: float) -> Resistances:
    return network.resistances(flow, friction, inverse)


@formula
def _soil_resistance(paths: Resistances, excess: float) -> float:
    return max(
        1.0 / (network.soil_convection(excess) + paths.soil_forced), network.LEAST_RESISTANCE
    )


@formula
def _close(newer: float, older: float) -> bool:
    return abs(newer - older) < 0.001 * abs(newer)


@formula
def _with_newest(past: _History, inverse: float) -> _History:
    return inverse, past[0], past[1], past[2], past[3], past[4]


@formula
def _has_stopped(past: _History) -> bool:
    """Cycles of two and three passes count too."""
    in_twos = _close(past[0], past[2]) and _close(past[1], past[3])
    return in_twos or (
        _close(past[0], past[3]) and _close(past[1], past[4]) and _close(past[2], past[5])
    )


@formula
def _soil_temperature(pixel: Pixel, canopy: float) -> float:
    """NaN if there is none."""
    rest = pixel.radiometric_temperature**4 - pixel.view_share * canopy**4
    return (rest / (1.0 - pixel.view_share)) ** 0.25 if rest >= 0.0 else math.nan


@formula
def _canopy_air(
    pixel: Pixel, paths: Resistances, soil_path: float, canopy: float, soil: float
) -> float:
    weighted = pixel.air_temperature / paths.above + soil / soil_path + canopy / paths.leaves
    return weighted / (1.0 / paths.above + 1.0 / soil_path + 1.0 / paths.leaves)


@formula
def _canopy_temperature(pixel: Pixel, paths: Resistances, soil_path: float, heat: float) -> float:
    """A linear solution and one Newton step (Norman et al. 1995)."""
    view, air, seen = pixel.view_share, pixel.air_temperature, pixel.radiometric_temperature
    jump, ratio = heat * paths.leaves / pixel.air.capacity, soil_path / paths.above
    unseen = 1.0 / (soil_path * (1.0 - view))
    total = 1.0 / paths.above + 1.0 / soil_path + 1.0 / paths.leaves
    canopy = air / paths.above + seen * unseen + jump * total
    canopy /= 1.0 / paths.above + 1.0 / soil_path + view * unseen
    soil = canopy * (1.0 + ratio) - jump * soil_path * total - air * ratio
    miss = seen**4 - view * canopy**4 - (1.0 - view) * soil**4
    return canopy + miss / (4.0 * view * canopy**3 + 4.0 * (1.0 - view) * soil**3 * (1.0 + ratio))


@formula
def _canopy_heat(pixel: Pixel, on_canopy: float, coefficient: float) -> float:
    return on_canopy * (1.0 - coefficient * pixel.green_fraction * pixel.air.equilibrium_share)


@formula
def _balance(
    pixel: Pixel, on_canopy: float, on_soil: float, canopy_heat: float, soil_heat: float
) -> Sources:
    """Where the canopy gives no vapour, neither does the soil, and G takes what is left."""
    ground = network.ground_heat(pixel, on_soil)
    if canopy_heat == on_canopy:
        soil_heat = min(soil_heat, on_soil - ground)
        return Sources(canopy_heat, soil_heat, 0.0, 0.0, max(ground, on_soil - soil_heat))
    return Sources(
        canopy_heat, soil_heat, on_canopy - canopy_heat, on_soil - ground - soil_heat, ground
    )


@formula
def _flag(pixel: Pixel, sources: Sources, coefficient: float) -> float:
    if sources.canopy_latent_heat_flux == 0.0:
        return network.DRY
    return network.DRY_SOIL if coefficient < pixel.priestley_taylor_coefficient else network.FREE


@formula
def _implied(pixel: Pixel, friction: float, sources: Sources) -> float:
    return network.inverse_length(pixel, friction, sources[0] + sources[1], sources[2] + sources[3])


@formula
def _rootless(flag: float) -> Result:
    nan = math.nan
    inside = Inside(nan, nan, nan, nan, nan, nan, nan, nan)
    return network.result(Sources(nan, nan, nan, nan, nan), inside, flag, 1.0)


@formula
def _bare_soil(pixel: Pixel, temperature: float) -> Result:
    radiation = net_radiation(pixel.budget, temperature, temperature)[1]
    ground = network.ground_heat(pixel, radiation)
    inverse, friction = 0.0, _friction(pixel.flow, 0.0)
    for _ in range(_PASSES):
        above = _resistances(pixel.flow, friction, inverse).above
        heat = pixel.air.capacity * (temperature - pixel.air_temperature) / above
        heat = min(heat, radiation - ground)
        sources = Sources(0.0, heat, 0.0, radiation - ground - heat, ground)
        older, inverse = inverse, _implied(pixel, friction, sources)
        friction = _friction(pixel.flow, inverse)
        if _close(inverse, older):
            break
    inside = Inside(math.nan, temperature, math.nan, friction, above, math.nan, math.nan, math.nan)
    flag = network.ONE_SOURCE if sources.soil_latent_heat_flux > 0.0 else network.DRY_ONE_SOURCE
    return network.result(sources, inside, flag, 0.0)


@formula
def priestley_taylor(pixel: Pixel) -> Result:
    if pixel.flow.leaf_area_index == 0.0:
        return _bare_soil(pixel, pixel.radiometric_temperature)
    canopy, between = (
        min(pixel.radiometric_temperature, pixel.air_temperature),
        pixel.air_temperature,
    )
    soil, past = _soil_temperature(pixel, canopy), _NEUTRAL
    inverse, friction = 0.0, _friction(pixel.flow, 0.0)
    for _ in range(_PASSES):
        coefficient = pixel.priestley_taylor_coefficient
        while True:
            paths = _resistances(pixel.flow, friction, inverse)
            on_canopy, on_soil = net_radiation(pixel.budget, canopy, soil)
            heat = _canopy_heat(pixel, on_canopy, coefficient)
            canopy = _canopy_temperature(
                pixel, paths, _soil_resistance(paths, soil - between), heat
            )
            soil = _soil_temperature(pixel, canopy)
            if math.isnan(soil):
                return _rootless(network.NO_ROOT)
            soil_path = _soil_resistance(paths, soil - between)
            between = _canopy_air(pixel, paths, soil_path, canopy, soil)
            soil_heat = pixel.air.capacity * (soil - between) / soil_path
            sources = _balance(pixel, on_canopy, on_soil, heat, soil_heat)
            inverse = _implied(pixel, friction, sources)
            friction = _friction(pixel.flow, inverse)
            if not sources.soil_latent_heat_flux < 0.0:
                break
            coefficient = max(coefficient - 0.1, 0.0)
        past = _with_newest(past, inverse)
        if _has_stopped(past):
            break
    inside = Inside(
        canopy, soil, between, friction, paths.above, paths.leaves, soil_path, coefficient
    )
    return network.result(sources, inside, _flag(pixel, sources, coefficient), 0.0)


@formula
def component_temperatures(
    pixel: Pixel, canopy_temperature: float, ground_temperature: float
) -> Result:
    """u* stays that of neutral air."""
    canopy, soil, between = canopy_temperature, ground_temperature, pixel.air_temperature
    if pixel.flow.leaf_area_index == 0.0:
        return _bare_soil(pixel, soil)
    on_canopy, on_soil = net_radiation(pixel.budget, canopy, soil)
    ground, friction, past = (
        network.ground_heat(pixel, on_soil),
        _friction(pixel.flow, 0.0),
        _NEUTRAL,
    )
    spare, least = (
        on_soil - ground,
        _canopy_heat(pixel, on_canopy, pixel.priestley_taylor_coefficient),
    )
    for _ in range(_PASSES):
        paths, flag = _resistances(pixel.flow, friction, past[0]), network.FREE
        soil_path = _soil_resistance(paths, soil - between)
        between = _canopy_air(pixel, paths, soil_path, canopy, soil)
        heat = pixel.air.capacity * (canopy - between) / paths.leaves
        if heat > on_canopy:
            heat, flag = on_canopy, network.DRY_CANOPY
        if on_canopy > 0.0 and heat < least:
            heat, flag = 0.0, network.COOL_CANOPY
        soil_heat = pixel.air.capacity * (soil - between) / soil_path
        if 0.0 < spare < soil_heat:
            soil_heat, flag = spare, network.DRY_SOIL
        if soil_heat < 0.0 < spare:
            soil_heat, flag = 0.0, network.COOL_SOIL
        sources = Sources(heat, soil_heat, on_canopy - heat, spare - soil_heat, ground)
        past = _with_newest(past, _implied(pixel, friction, sources))
        if _has_stopped(past):
            break
    inside = Inside(canopy, soil, between, friction, paths.above, paths.leaves, soil_path, math.nan)
    return network.result(sources, inside, flag, 0.0)


@formula
def dual_time_difference(pixel: Pixel, warming: float, fixed_stability: float) -> Result:
    """`warming` is that of the surface since sunrise, less that of the air."""
    if pixel.flow.leaf_area_index == 0.0:
        return _bare_soil(pixel, pixel.radiometric_temperature)
    inverse, view = fixed_stability / pixel.flow.geometry.wind_height, pixel.view_share
    friction, capacity = _friction(pixel.flow, inverse), pixel.air.capacity
    paths, canopy = (
        _resistances(pixel.flow, friction, inverse),
        min(pixel.radiometric_temperature, pixel.air_temperature),
    )
    soil, soil_path, before = (
        _soil_temperature(pixel, canopy),
        _soil_resistance(paths, warming),
        math.nan,
    )
    for _ in range(_PASSES):
        coefficient = pixel.priestley_taylor_coefficient
        while True:
            on_canopy, on_soil = net_radiation(pixel.budget, canopy, soil)
            heat, unseen = _canopy_heat(pixel, on_canopy, coefficient), (1.0 - view) * soil_path
            total = (capacity * warming + heat * (unseen - view * paths.leaves)) / (
                unseen + paths.above
            )
            sources = _balance(pixel, on_canopy, on_soil, heat, total - heat)
            canopy = _canopy_temperature(pixel, paths, soil_path, heat)
            soil = _soil_temperature(pixel, canopy)
            if math.isnan(soil):
                return _rootless(network.NO_ROOT)
            apart = sources.soil_sensible_heat_flux * soil_path - heat * paths.leaves
            soil_path = _soil_resistance(paths, apart / capacity)
            if not sources.soil_latent_heat_flux < 0.0:
                break
            coefficient = max(coefficient - 0.1, 0.0)
        if abs(canopy - before) < 0.1:
            break
        before = canopy
    between = _canopy_air(pixel, paths, soil_path, canopy, soil)
    inside = Inside(
        canopy, soil, between, friction, paths.above, paths.leaves, soil_path, coefficient
    )
    return network.result(sources, inside, _flag(pixel, sources, coefficient), 0.0)
