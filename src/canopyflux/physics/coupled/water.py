"""Water on the plants, as snow, in the topsoil and in the root zone. All amounts are in kg m-2."""

import math
from typing import Any, NamedTuple

from canopyflux.numerics.scalar import clip, formula, inline
from canopyflux.physics.air import FREEZING
from canopyflux.physics.coupled.ground import POROSITY
from canopyflux.physics.coupled.stores import CANOPY, ROOT_ZONE, SNOW, TOPSOIL

FUSION = 3.34e5  # J kg-1
SNOW_DENSITY, SNOW_CONDUCTIVITY = 250.0, 0.2
_HALF_COVER = 25.0  # the snow that covers half of the ground, 10 cm of it


class Water(NamedTuple):
    root_zone_capacity: float
    stress_threshold: float
    interception_capacity: float
    topsoil_depth: float
    field_capacity: float
    soil_wetness: float
    root_zone_wetness: float
    water_stress: float


@inline
def saturated_topsoil(water: Water) -> float:
    return 1000.0 * POROSITY * water.topsoil_depth


@inline
def root_supply(stores: Any, water: Water) -> float:
    filled = stores[ROOT_ZONE] / water.root_zone_capacity
    return clip(filled / water.stress_threshold, 0.0, 1.0) if water.water_stress else 1.0


@inline
def snow_cover(snow: float) -> float:
    return snow / (snow + _HALF_COVER)


class Fall(NamedTuple):
    caught: float
    through: float
    snow: float


@inline
def fall(amount: float, air_temperature: float, plant_area: float) -> Fall:
    """Snow turns to rain from 0 to 2 °C. The plants catch rain alone."""
    rain = amount * clip(0.5 * (air_temperature - FREEZING), 0.0, 1.0)
    caught = rain * math.tanh(plant_area) if rain > 0.0 else 0.0
    return Fall(caught, rain - caught, amount - rain)


class Losses(NamedTuple):
    """Over one step. Dew is negative."""

    transpiration: float
    from_ground: float
    from_plants: float
    melt: float


@formula
def budget(stores: Any, water: Water, most_held: float, fell: Fall, lost: Losses) -> float:
    """Update the stores, and return what drains. Each passes its overflow, or a shortfall within
    the solver's tolerance, to the one below, so that no water is made or lost.
    """
    held = stores[CANOPY] + fell.caught - lost.from_plants
    stores[CANOPY] = clip(held, 0.0, most_held)
    reaching = fell.through + held - stores[CANOPY]

    snow = stores[SNOW] + fell.snow
    sublimed = lost.from_ground * snow_cover(snow)
    stores[SNOW] = snow - sublimed - lost.melt if snow - sublimed - lost.melt > 1e-6 else 0.0
    reaching += snow - sublimed - stores[SNOW]

    topsoil = stores[TOPSOIL] + reaching - (lost.from_ground - sublimed)
    least = 0.0 if water.water_stress else water.soil_wetness
    most = max(water.field_capacity, least)
    stores[TOPSOIL] = clip(
        topsoil, least * saturated_topsoil(water), most * saturated_topsoil(water)
    )

    root_zone = stores[ROOT_ZONE] + topsoil - stores[TOPSOIL] - lost.transpiration
    least = 0.0 if water.water_stress else water.root_zone_capacity
    stores[ROOT_ZONE] = clip(root_zone, least, water.root_zone_capacity)
    return root_zone - stores[ROOT_ZONE]
