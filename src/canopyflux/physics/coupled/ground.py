"""The surface of the ground in the coupled canopy: its albedo, its vapour and melting snow."""

import math
from typing import Any, NamedTuple

from canopyflux.numerics.machine import exp, log
from canopyflux.numerics.scalar import clip, formula, inline
from canopyflux.physics.air import FREEZING
from canopyflux.physics.coupled import workspace as w
from canopyflux.physics.coupled.conditions import Ground
from canopyflux.physics.coupled.radiation import Albedo, emission
from canopyflux.physics.coupled.surfaces import Air, deficit, dew_share, write_balance

POROSITY = 0.45
# A loam of 40 % sand and 20 % clay, by the formulas of the CLM5 technical note.
_PORE_EXPONENT = 2.91 + 0.159 * 20.0
_SATURATED_SUCTION = 0.01 * math.pow(10.0, 1.88 - 0.0131 * 40.0)  # m
_SUCTION_PER_KELVIN = 461.5 / 9.81  # Rv / g
_SNOW = Albedo(0.95, 0.70)
_MELTING = 1e5  # W m-2 K-1, which holds the surface at the melting point


@inline
def albedo(ground_albedo: float, dry_brightening: float, wetness: float, snow: float) -> Albedo:
    """Soil brightens as it dries, as in CLM. `snow` is the share that snow covers."""
    soil = ground_albedo + dry_brightening * max(1.0 - 2.0 * wetness, 0.0)
    return Albedo(soil + snow * (_SNOW.visible - soil), soil + snow * (_SNOW.infrared - soil))


class Pores(NamedTuple):
    conductance: float  # m s-1
    humidity: float


@inline
def pores(wetness: float, temperature: float, soil_water_factor: float) -> Pores:
    """Sellers et al.'s (1992) conductance, and Philip's humidity of the air in the soil."""
    suction = _SATURATED_SUCTION * exp(-_PORE_EXPONENT * log(clip(wetness, 0.01, 1.0)))
    return Pores(
        soil_water_factor * exp(4.255 * wetness - 8.206),
        exp(-min(suction, 1e5) / (_SUCTION_PER_KELVIN * temperature)),
    )


class Melt(NamedTuple):
    """The heat that melts snow is `fixed` + `conductance` × the surface's temperature in °C."""

    fixed: float
    conductance: float


@formula
def linearise(work: Any, layers: int, moles: float, soil: Pores, ground: Ground, air: Air) -> Melt:
    """`moles` is the molar density of air."""
    j, through_air = 3 * layers, work[w.CONDUCTANCE + layers]
    over_water, snow = deficit(work, j), ground.snow_cover
    saturated = work[w.SATURATED + j] + air.vapor_pressure
    # Soil whose own air is drier than that above it neither gives vapour nor takes any.
    in_soil = over_water - (1.0 - soil.humidity) * saturated
    bare = (1.0 - snow) * through_air * soil.conductance / (through_air + soil.conductance)
    drying = bare if in_soil > 0.0 else 0.0
    vapor = drying + snow * through_air
    vapor += dew_share(over_water) * (through_air - vapor)
    lowered = (1.0 - soil.humidity) * drying / vapor if drying > 0.0 else 0.0
    work[w.SATURATED + j] -= lowered * saturated
    work[w.SLOPE + j] *= 1.0 - lowered

    # Where the soil takes a share of the net radiation, each watt given to the air costs more.
    cost = moles / (1.0 - ground.heat_fraction)
    sensible = cost * air.molar_heat_capacity * through_air
    latent = cost * air.molar_latent_heat * vapor / air.air_pressure
    write_balance(work, j, sensible, latent)
    if ground.most_melt == 0.0:
        return Melt(0.0, 0.0)

    celsius, stiffness = work[w.TEMPERATURE + j] - FREEZING, 1.0 / work[w.GIVE + j]
    surplus = (
        work[w.SURPLUS + j] + sensible * work[w.NEAR_AIR + j] + latent * work[w.NEAR_VAPOR + j]
    )
    at_melting = surplus + stiffness * celsius
    melt = Melt(ground.most_melt, 0.0)
    if at_melting < ground.most_melt:
        melt = Melt(0.0, _MELTING if at_melting > 0.0 else 0.0)
    work[w.SURPLUS + j] -= melt.fixed + melt.conductance * celsius
    work[w.GIVE + j] = 1.0 / (stiffness + melt.conductance)
    return melt


@inline
def heat_into_soil(work: Any, layers: int, ground: Ground) -> float:
    j = 3 * layers
    net = work[w.SHORTWAVE + j] + work[w.LONGWAVE + j] - emission(work, j)
    return ground.heat_fraction * net + ground.conductance * (
        work[w.TEMPERATURE + j] - ground.temperature
    )
