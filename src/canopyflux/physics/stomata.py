"""Carbon and water of the canopy as one big leaf, and the terms of the stomatal models."""

import math
from typing import NamedTuple

from canopyflux.numerics.scalar import formula, inline
from canopyflux.physics.air import Magnus, latent_heat, saturation

_DIFFUSIVITY_RATIO = 1.6  # of water vapour over CO2
CARBON_MOLAR_MASS = 0.012011


@inline
def intercellular_co2(
    co2_mole_fraction: float, net_assimilation: float, surface_conductance_molar: float
) -> float:
    drawdown = _DIFFUSIVITY_RATIO * net_assimilation / surface_conductance_molar
    return co2_mole_fraction - drawdown if surface_conductance_molar > 0.0 else math.nan


@inline
def biochemical_energy(net_ecosystem_exchange: float, photosynthetic_energy: float) -> float:
    return -photosynthetic_energy * net_ecosystem_exchange


class Terms(NamedTuple):
    """A model as y = g0 + g1 x."""

    y: float
    x: float


@formula
def medlyn(
    surface_conductance_molar: float,
    net_assimilation: float,
    co2_mole_fraction: float,
    vapor_pressure_deficit: float,
) -> Terms:
    least = _DIFFUSIVITY_RATIO * net_assimilation / co2_mole_fraction
    return Terms(
        surface_conductance_molar - least, least / math.sqrt(1e-3 * vapor_pressure_deficit)
    )


@formula
def ball_berry(
    surface_conductance_molar: float,
    net_assimilation: float,
    co2_mole_fraction: float,
    vapor_pressure_deficit: float,
    air_temperature: float,
    magnus: Magnus,
) -> Terms:
    humidity = 1.0 - vapor_pressure_deficit / saturation(air_temperature, magnus).pressure
    return Terms(surface_conductance_molar, net_assimilation * humidity / co2_mole_fraction)


@formula
def leuning(
    surface_conductance_molar: float,
    net_assimilation: float,
    co2_mole_fraction: float,
    co2_compensation_point: float,
) -> Terms:
    """Without its factor 1 / (1 + D / D0), which the fit applies."""
    available = co2_mole_fraction - co2_compensation_point
    return Terms(surface_conductance_molar, net_assimilation / available)


@formula
def oren(surface_conductance_molar: float, vapor_pressure_deficit: float) -> Terms:
    return Terms(surface_conductance_molar, -math.log(1e-3 * vapor_pressure_deficit))


@formula
def carbon_per_water(
    uptake: float, latent_heat_flux: float, air_temperature: float, counts_dew: float
) -> float:
    """kg of carbon for each kg of water."""
    if latent_heat_flux <= 0.0 and not counts_dew:
        return math.nan
    return uptake * CARBON_MOLAR_MASS * latent_heat(air_temperature) / latent_heat_flux


@formula
def net_uptake(net_ecosystem_exchange: float, counts_release: float) -> float:
    return abs(net_ecosystem_exchange) if counts_release else -net_ecosystem_exchange


@formula
def underlying_efficiency(efficiency: float, vapor_pressure_deficit: float) -> float:
    return efficiency * math.sqrt(1e-3 * vapor_pressure_deficit)
