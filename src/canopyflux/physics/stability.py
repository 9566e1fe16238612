"""Monin-Obukhov similarity: the flux-profile functions and the Obukhov length."""

import math
from typing import NamedTuple

from canopyflux.numerics.scalar import formula, inline, ratio


class Similarity(NamedTuple):
    """One family of flux-profile functions, as coefficients.

    Unstable: φm = (1 − unstable_momentum ζ)^−¼ and φh = neutral_heat (1 − unstable_heat ζ)^−½.
    Stable: linear in ζ, or Beljaars and Holtslag's form where `holtslag` is 1.
    """

    unstable_momentum: float
    unstable_heat: float
    stable_momentum: float
    stable_heat: float
    max_stability_parameter: float
    neutral_heat: float = 1.0
    holtslag: float = 0.0
    arctan_terms: float = 1.0  # 0 drops the last two terms of Paulson's ψm
    heat_root_factor: float = 1.0  # multiplies y inside the logarithm of ψh


SCHEMES = {
    "dyer_1970": Similarity(16.0, 16.0, 5.0, 5.0, 1.0),
    "businger_1971": Similarity(19.3, 11.6, 6.0, 7.8, 1.0, neutral_heat=0.95),
    "beljaars_holtslag_1991": Similarity(16.0, 16.0, 1.0, 1.0, 10.0, holtslag=1.0),
    "neutral": Similarity(0.0, 0.0, 0.0, 0.0, 1.0),
}
_B, _C, _D = 2.0 / 3.0, 5.0, 0.35  # Beljaars and Holtslag (1991)


@inline
def _holtslag_term(zeta: float) -> float:
    zeta = min(zeta, 1e3)  # the term is constant long before, and inf * 0 would be NaN
    return _B * ((zeta - _C / _D) * math.exp(-_D * zeta) + _C / _D)


@formula
def psi_momentum(stability_parameter: float, scheme: Similarity) -> float:
    zeta = stability_parameter
    if zeta < 0.0:
        square = math.sqrt(1.0 - scheme.unstable_momentum * zeta)
        x = math.sqrt(square)
        turn = math.pi / 2.0 - 2.0 * math.atan(x)
        return math.log((1.0 + x) ** 2 * (1.0 + square) / 8.0) + scheme.arctan_terms * turn
    if scheme.holtslag > 0.0:
        return -zeta - _holtslag_term(zeta)
    return 0.0 - scheme.stable_momentum * zeta


@formula
def psi_heat(stability_parameter: float, scheme: Similarity) -> float:
    zeta = stability_parameter
    if zeta < 0.0:
        y = scheme.heat_root_factor * math.sqrt(1.0 - scheme.unstable_heat * zeta)
        return scheme.neutral_heat * 2.0 * math.log((1.0 + y) / 2.0)
    if scheme.holtslag > 0.0:
        return 1.0 - (1.0 + _B * zeta) ** 1.5 - _holtslag_term(zeta)
    return 0.0 - scheme.stable_heat * zeta


@inline
def no_correction(stability_parameter: float) -> float:
    """ψ of the neutral scheme, also at infinite ζ."""
    return 0.0


@inline
def _holtslag_slope(zeta: float) -> float:
    return _B * (1.0 + _C - _D * zeta) * math.exp(-_D * zeta)


@formula
def phi_momentum(zeta: float, scheme: Similarity) -> float:
    if zeta < 0.0:
        return 1.0 / math.sqrt(math.sqrt(1.0 - scheme.unstable_momentum * zeta))
    if scheme.holtslag > 0.0:
        return 1.0 + zeta * (1.0 + _holtslag_slope(zeta))
    return 1.0 + scheme.stable_momentum * zeta


@formula
def phi_heat(zeta: float, scheme: Similarity) -> float:
    if zeta < 0.0:
        return scheme.neutral_heat / math.sqrt(1.0 - scheme.unstable_heat * zeta)
    if scheme.holtslag > 0.0:
        return 1.0 + zeta * (math.sqrt(1.0 + _B * zeta) + _holtslag_slope(zeta))
    return scheme.neutral_heat + scheme.stable_heat * zeta


@formula
def bounded_psi_momentum(zeta: float, scheme: Similarity) -> float:
    """ψm with φm held constant beyond the scheme's largest ζ."""
    limit = scheme.max_stability_parameter
    if zeta <= limit:
        return psi_momentum(zeta, scheme)
    beyond = (phi_momentum(limit, scheme) - 1.0) * math.log(zeta / limit)
    return psi_momentum(limit, scheme) - beyond


@inline
def buoyancy_flux(
    sensible_heat_flux: float,
    air_temperature: float,
    air_density: float,
    specific_heat: float,
    gravity: float,
) -> float:
    """g H / (ρ cp T), m2 s-3."""
    return gravity * sensible_heat_flux / (air_density * specific_heat * air_temperature)


@inline
def obukhov_length(friction_velocity: float, buoyancy_flux: float, von_karman: float) -> float:
    """Infinite without a heat flux; a signed zero with a heat flux in calm air."""
    if buoyancy_flux == 0.0:
        return math.inf
    return -(friction_velocity**3) / (von_karman * buoyancy_flux)


@inline
def length_from_parameter(
    stability_parameter: float, sensor_height: float, displacement_height: float
) -> float:
    return (sensor_height - displacement_height) / stability_parameter


@inline
def stability_parameter(
    obukhov_length: float, sensor_height: float, displacement_height: float
) -> float:
    return ratio(sensor_height - displacement_height, obukhov_length)


@formula
def _fold(neutral: float, scheme: Similarity) -> float:
    """The ζ at which a given wind carries the most heat downward: ln − ψ = 3 (φ − 1)."""
    limit = scheme.max_stability_parameter
    if scheme.holtslag == 0.0:
        return min(neutral / (2.0 * scheme.stable_momentum), limit)
    low, high = 0.0, min(limit, 2.0)  # 3 (φ − 1) + ψ rises up to ζ = 2, and is 9 there
    for _ in range(50):
        middle = 0.5 * (low + high)
        if neutral - psi_momentum(middle, scheme) > 3.0 * (phi_momentum(middle, scheme) - 1.0):
            low = middle
        else:
            high = middle
    return high


@formula
def solve_stability_parameter(
    forcing: float, neutral: float, lowest: float, scheme: Similarity
) -> float:
    """The root of ζ = forcing (neutral − ψm(ζ))³ that is continuous with neutral air.

    A wind too weak for the downward heat flux has no root; ζ then stays at the fold, where the
    last root was. On the unstable side ζ stops at `lowest`.
    """
    if forcing == 0.0:
        return 0.0
    end = _fold(neutral, scheme) if forcing > 0.0 else lowest
    shape = neutral - psi_momentum(end, scheme)
    if shape > 0.0 and abs(forcing) * shape**3 >= abs(end):
        return end
    low, high = min(end, 0.0), max(end, 0.0)
    zeta = forcing * neutral**3
    for _ in range(100):
        if not low < zeta < high:
            zeta = 0.5 * (low + high)
        shape = neutral - psi_momentum(zeta, scheme)
        excess = zeta - forcing * shape**3
        if abs(excess) <= 1e-12 * abs(zeta):
            break
        if excess > 0.0:
            high = zeta
        else:
            low = zeta
        zeta -= excess / (1.0 - 3.0 * forcing * shape**2 * (phi_momentum(zeta, scheme) - 1) / zeta)
    return zeta
