"""C3 photosynthesis (Farquhar et al. 1980) and stomata (Medlyn et al. 2011).

The constants and temperature responses are those of the CLM technical note (Bonan et al. 2011).
"""

import math
from typing import NamedTuple

from canopyflux.numerics.machine import exp
from canopyflux.numerics.scalar import inline

_R, _T25 = 8.31451, 298.15
_SMALLEST_DEFICIT = 0.05  # kPa; Medlyn's conductance grows without bound in saturated air


class Physiology(NamedTuple):
    vcmax25: float
    jmax_ratio: float
    nitrogen_decay: float
    medlyn_slope: float
    min_stomatal_conductance: float
    soil_water_factor: float
    co2_mole_fraction: float
    photons_per_joule: float


@inline
def _activated(energy: float, coldness: float) -> float:
    """Arrhenius's factor; `coldness` is 1 / (R T) − 1 / (R T25)."""
    return exp(-energy * coldness)


@inline
def _peaked(energy: float, deactivation: float, entropy: float, coldness: float) -> float:
    at_25 = math.exp(entropy / _R - deactivation / (_R * _T25))
    return (
        _activated(energy, coldness)
        * (1 + at_25)
        / (1 + at_25 * _activated(deactivation, coldness))
    )


@inline
def _smooth_minimum(first: float, second: float, curvature: float) -> float:
    total = first + second
    return (total - math.sqrt(total * total - 4.0 * curvature * first * second)) / (2.0 * curvature)


@inline
def _gross_rate(
    most: float,
    half: float,
    compensation: float,
    respiration: float,
    inside: float,
    drawdown: float,
) -> float:
    """most (ci − Γ) / (ci + half), where ci = inside − drawdown × the net rate."""
    b = inside + half + drawdown * (most - respiration)
    c = most * (inside - compensation) - respiration * (inside + half)
    gross = 2.0 * c / (b + math.sqrt(abs(b * b - 4.0 * drawdown * c))) + respiration
    return gross if gross > 0.0 else 0.0


@inline
def stomata(
    temperature: float,
    visible: float,
    capacity: float,
    surface_deficit: float,
    boundary: float,
    traits: Physiology,
) -> tuple[float, float]:
    """Stomatal conductance and gross photosynthesis, both in mol m-2 s-1.

    `visible` is the absorbed visible light, `capacity` Vcmax at 25 °C, `surface_deficit` the vapour
    pressure deficit at the leaf's surface, and `boundary` its boundary conductance to vapour.
    """
    coldness = (1.0 / temperature - 1.0 / _T25) * (1.0 / _R)
    vcmax = capacity * _peaked(65330.0, 149250.0, 485.0, coldness)
    jmax = traits.jmax_ratio * capacity * _peaked(43540.0, 152040.0, 495.0, coldness)
    respiration = 0.015 * vcmax
    compensation = 42.75e-6 * _activated(37830.0, coldness)
    oxygen = 0.20 / 278.4e-3 * _activated(-36380.0, coldness)
    half = 404.9e-6 * _activated(79430.0, coldness) * (1.0 + oxygen)
    electrons = _smooth_minimum(0.5 * 0.85 * traits.photons_per_joule * visible, jmax, 0.7)

    deficit = surface_deficit * 1e-3
    root = math.sqrt(deficit if deficit > _SMALLEST_DEFICIT else _SMALLEST_DEFICIT)
    kept = traits.medlyn_slope / (traits.medlyn_slope + root)  # ci / cs
    resistance = 1.4 / boundary
    inside, drawdown = kept * traits.co2_mole_fraction, kept * resistance
    gross = _smooth_minimum(
        _gross_rate(vcmax, half, compensation, respiration, inside, drawdown),
        _gross_rate(electrons / 4, 2 * compensation, compensation, respiration, inside, drawdown),
        0.98,
    )
    gross = _smooth_minimum(gross, 0.5 * vcmax, 0.95)  # the export of its products
    net = gross - respiration
    conductance = 1.6 * net / ((1.0 - kept) * (traits.co2_mole_fraction - resistance * net))
    closed = traits.min_stomatal_conductance * traits.soil_water_factor
    return conductance if conductance > closed else closed, gross
