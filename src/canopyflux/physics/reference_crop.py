"""Evapotranspiration of the reference crops, by FAO-56 (Allen et al. 1998) and ASCE (2005).

The constants are rounded as they are there, since they define the result.
"""

import math
from typing import NamedTuple

from canopyflux.numerics.machine import log
from canopyflux.numerics.scalar import Missing, State, clip, formula, inline
from canopyflux.physics.air import FREEZING, Magnus, saturation

_ALBEDO, _LATENT_HEAT, _STEFAN_BOLTZMANN = 0.23, 1e6 / 0.408, 4.903e-3 / 86400.0
_HIGH_SUN, _RISEN = math.sin(0.3), 0.1  # cosines of the zenith angle


class Crop(NamedTuple):
    numerator: float  # Cn, for a second
    day_denominator: float  # Cd
    night_denominator: float
    day_ground_share: float  # G / Rn
    night_ground_share: float


DAILY = {
    "short": Crop(900.0 / 86400.0, 0.34, 0.34, 0.0, 0.0),
    "tall": Crop(1600.0 / 86400.0, 0.38, 0.38, 0.0, 0.0),
}
HOURLY = {
    "short": Crop(37.0 / 3600.0, 0.34, 0.34, 0.1, 0.5),
    "tall": Crop(66.0 / 3600.0, 0.25, 1.7, 0.04, 0.2),
}
ASCE_HOURLY = HOURLY | {"short": Crop(37.0 / 3600.0, 0.24, 0.96, 0.1, 0.5)}


@inline
def wind_at_two_metres(wind_speed: float, reference_height: float) -> float:
    factor = 4.87 / log(67.8 * reference_height - 5.42)
    return wind_speed * factor if reference_height > 0.12 else math.nan


@inline
def mean_of_extremes(min_air_temperature: float, max_air_temperature: float) -> float:
    return 0.5 * (min_air_temperature + max_air_temperature)


@inline
def mean_saturation(
    min_air_temperature: float, max_air_temperature: float, magnus: Magnus
) -> float:
    coldest = saturation(min_air_temperature, magnus).pressure
    return 0.5 * (coldest + saturation(max_air_temperature, magnus).pressure)


@inline
def vapor_from_extremes(
    min_air_temperature: float,
    max_air_temperature: float,
    min_relative_humidity: float,
    max_relative_humidity: float,
    magnus: Magnus,
) -> float:
    at_dawn = max_relative_humidity * saturation(min_air_temperature, magnus).pressure
    return 0.5 * (
        at_dawn + min_relative_humidity * saturation(max_air_temperature, magnus).pressure
    )


@inline
def shortwave_from_sunshine(
    sunshine_duration: float, day_length: float, potential_shortwave: float
) -> float:
    """Ångström's formula."""
    sunny = min(sunshine_duration / day_length, 1.0) if day_length > 0.0 else 0.0
    return (0.25 + 0.5 * sunny) * potential_shortwave


@inline
def relative_shortwave(
    shortwave_down: float,
    potential_shortwave: float,
    elevation: float,
    night_relative_shortwave: float,
) -> float:
    """Over that of a clear sky."""
    clear = (0.75 + 2e-5 * elevation) * potential_shortwave
    return clip(shortwave_down / clear, 0.3, 1.0) if clear > 0.0 else night_relative_shortwave


@inline
def by_day(relative_shortwave: float, solar_zenith_angle: float, otherwise: float) -> float:
    return (
        relative_shortwave if math.cos(math.radians(solar_zenith_angle)) > _HIGH_SUN else otherwise
    )


@formula
def carried_overnight(
    relative_shortwave: float,
    solar_zenith_angle: float,
    seconds: float,
    night_relative_shortwave: float,
    missing: Missing,
    last: State,
) -> float:
    """The last value under a high sun. Where the sun stays low all day, any risen one serves.

    `last` holds that value, and when the sun was last high.
    """
    if missing:
        return math.nan
    cosine = math.cos(math.radians(solar_zenith_angle))
    if cosine > _HIGH_SUN:
        last[0], last[1] = relative_shortwave, seconds
    elif cosine > _RISEN and not seconds - last[1] <= 86400.0:
        last[0] = relative_shortwave
    return night_relative_shortwave if math.isnan(last[0]) else last[0]


@inline
def net_radiation(
    shortwave_down: float,
    relative_shortwave: float,
    min_air_temperature: float,
    max_air_temperature: float,
    vapor_pressure: float,
) -> float:
    coldest, warmest = min_air_temperature**2, max_air_temperature**2
    emitted = _STEFAN_BOLTZMANN * 0.5 * (coldest * coldest + warmest * warmest)
    emissivity = 0.34 - 0.14 * math.sqrt(1e-3 * vapor_pressure)
    return (1.0 - _ALBEDO) * shortwave_down - emitted * emissivity * (
        1.35 * relative_shortwave - 0.35
    )


@inline
def ground_heat_flux(net_radiation: float, crop: Crop) -> float:
    return net_radiation * (
        crop.day_ground_share if net_radiation > 0.0 else crop.night_ground_share
    )


@inline
def evapotranspiration(
    net_radiation: float,
    ground_heat_flux: float,
    air_temperature: float,
    air_pressure: float,
    deficit: float,
    wind: float,
    crop: Crop,
    magnus: Magnus,
) -> float:
    """`wind` is that at 2 m."""
    slope, psychrometric = saturation(air_temperature, magnus).slope, 0.665e-3 * air_pressure
    radiative = slope * (net_radiation - ground_heat_flux) / _LATENT_HEAT
    drying = crop.numerator * wind * 1e-3 * max(deficit, 0.0) / (air_temperature - FREEZING + 273.0)
    closure = crop.day_denominator if net_radiation > 0.0 else crop.night_denominator
    return (radiative + psychrometric * drying) / (slope + psychrometric * (1.0 + closure * wind))
