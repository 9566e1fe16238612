"""Photosynthesis and stomata (Medlyn et al. 2011).

C3 is Farquhar et al.'s (1980) and C4 Collatz et al.'s (1992). The constants, the temperature
responses and their acclimation are those of the CLM5 technical note.
"""

import math
from typing import NamedTuple

from canopyflux.numerics.machine import exp
from canopyflux.numerics.scalar import clip, inline
from canopyflux.physics.air import FREEZING

_R, _T25 = 8.31451, 298.15
_SMALLEST_DEFICIT = 0.05  # kPa; Medlyn's conductance grows without bound in saturated air
_DEACTIVATION = 200000.0  # J mol-1
_RESPIRATION_OFF = math.exp(490.0 / _R - 150650.0 / (_R * _T25))


class Physiology(NamedTuple):
    vcmax25: float
    jmax_ratio: float  # negative: from the growth temperature
    nitrogen_decay: float
    medlyn_slope: float
    min_stomatal_conductance: float
    soil_water_factor: float
    co2_mole_fraction: float
    photons_per_joule: float
    c4: float
    cold_dormancy: float


class Leaves(NamedTuple):
    """What all leaves of a column share during one step."""

    jmax_ratio: float
    vcmax_off: float  # inactive over active enzyme at 25 °C
    jmax_off: float
    medlyn_slope: float
    closed_conductance: float
    co2_mole_fraction: float
    photons_per_joule: float


@inline
def acclimate(traits: Physiology, growth_temperature: float, water_supply: float) -> Leaves:
    growth = clip(growth_temperature - FREEZING, 11.0, 35.0)
    return Leaves(
        traits.jmax_ratio if traits.jmax_ratio >= 0.0 else 2.59 - 0.035 * growth,
        exp((668.39 - 1.07 * growth - _DEACTIVATION / _T25) * (1.0 / _R)),
        exp((659.70 - 0.75 * growth - _DEACTIVATION / _T25) * (1.0 / _R)),
        traits.medlyn_slope,
        traits.min_stomatal_conductance * water_supply,
        traits.co2_mole_fraction,
        traits.photons_per_joule,
    )


@inline
def awake_share(traits: Physiology, growth_temperature: float) -> float:
    """The share of its capacity that a hardened evergreen has regained (Mäkelä et al. 2004)."""
    awake = clip((growth_temperature - FREEZING + 4.0) / 18.0, 0.0, 1.0)
    return 1.0 - traits.cold_dormancy * (1.0 - awake)


class Rates(NamedTuple):
    """In mol m-2 s-1."""

    gross: float
    respiration: float


class Supply(NamedTuple):
    """The CO2 in the leaf is `inside` − `drawdown` × the net rate."""

    inside: float
    drawdown: float


@inline
def _activated(energy: float, coldness: float) -> float:
    """Arrhenius's factor; `coldness` is 1 / (R T) − 1 / (R T25)."""
    return exp(-energy * coldness)


@inline
def _peaked(activated: float, deactivated: float, off_at_25: float) -> float:
    return activated * (1.0 + off_at_25) / (1.0 + off_at_25 * deactivated)


@inline
def _smooth_minimum(first: float, second: float, curvature: float) -> float:
    total = first + second
    return (total - math.sqrt(total * total - 4.0 * curvature * first * second)) * (0.5 / curvature)


@inline
def _gross_rate(
    most: float, half: float, compensation: float, respiration: float, supply: Supply
) -> float:
    """most (ci − Γ) / (ci + half)."""
    inside, drawdown = supply
    b = inside + half + drawdown * (most - respiration)
    c = most * (inside - compensation) - respiration * (inside + half)
    gross = 2.0 * c / (b + math.sqrt(abs(b * b - 4.0 * drawdown * c))) + respiration
    return gross if gross > 0.0 else 0.0


@inline
def c3_rates(
    temperature: float, visible: float, capacity: float, supply: Supply, leaves: Leaves
) -> Rates:
    """`visible` is the absorbed visible light, and `capacity` Vcmax at 25 °C."""
    coldness = (_T25 - temperature) / (temperature * (_T25 * _R))
    transport = _activated(50000.0, coldness)
    deactivated = (transport * transport) ** 2  # its energy is four times as large
    vcmax = capacity * _peaked(_activated(72000.0, coldness), deactivated, leaves.vcmax_off)
    jmax = leaves.jmax_ratio * capacity * _peaked(transport, deactivated, leaves.jmax_off)
    breathing = _peaked(
        _activated(46390.0, coldness), _activated(150650.0, coldness), _RESPIRATION_OFF
    )
    respiration = 0.015 * capacity * breathing
    compensation = 42.75e-6 * _activated(37830.0, coldness)
    oxygen = 0.20 / 278.4e-3 * _activated(-36380.0, coldness)
    half = 404.9e-6 * _activated(79430.0, coldness) * (1.0 + oxygen)
    electrons = _smooth_minimum(0.5 * 0.85 * leaves.photons_per_joule * visible, jmax, 0.7)
    gross = _smooth_minimum(
        _gross_rate(vcmax, half, compensation, respiration, supply),
        _gross_rate(0.25 * electrons, 2.0 * compensation, compensation, respiration, supply),
        0.98,
    )
    return Rates(_smooth_minimum(gross, 0.5 * vcmax, 0.95), respiration)  # export of its products


@inline
def c4_rates(
    temperature: float, visible: float, capacity: float, supply: Supply, leaves: Leaves
) -> Rates:
    warmed = capacity * exp(0.1 * math.log(2.0) * (temperature - _T25))
    hot, cold = exp(0.3 * (temperature - 313.15)), exp(0.2 * (288.15 - temperature))
    respiration = 0.025 * warmed / (1.0 + exp(1.3 * (temperature - 328.15)))
    light = 0.05 * leaves.photons_per_joule * visible
    gross = _smooth_minimum(warmed / ((1.0 + hot) * (1.0 + cold)), light, 0.8)
    pump = 20000.0 * warmed
    pumped = pump * (supply.inside + supply.drawdown * respiration) / (1.0 + pump * supply.drawdown)
    return Rates(_smooth_minimum(gross, pumped, 0.95), respiration)


@inline
def co2_supply(surface_deficit: float, boundary: float, leaves: Leaves) -> Supply:
    """`surface_deficit` is the vapour pressure deficit at the leaf's surface, and `boundary` its
    boundary conductance to vapour.
    """
    deficit = surface_deficit * 1e-3
    root = math.sqrt(deficit if deficit > _SMALLEST_DEFICIT else _SMALLEST_DEFICIT)
    kept = leaves.medlyn_slope / (leaves.medlyn_slope + root)  # ci / cs
    return Supply(kept * leaves.co2_mole_fraction, kept * 1.4 / boundary)


@inline
def stomatal_conductance(rates: Rates, supply: Supply, leaves: Leaves) -> float:
    """1.6 A / (cs − ci), in mol m-2 s-1."""
    net = rates.gross - rates.respiration
    inside = supply.inside - supply.drawdown * net
    conductance = 1.6 * net * supply.inside / ((leaves.co2_mole_fraction - supply.inside) * inside)
    return conductance if conductance > leaves.closed_conductance else leaves.closed_conductance


@inline
def sensitivity(
    conductance: float, surface_deficit: float, supply: Supply, leaves: Leaves
) -> float:
    """−d ln g / d ln D."""
    free = (conductance > leaves.closed_conductance) & (surface_deficit > 1e3 * _SMALLEST_DEFICIT)
    return 0.5 * supply.inside / leaves.co2_mole_fraction if free else 0.0
