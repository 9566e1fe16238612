"""The sun's position, and the light and heat that come from the sky."""

import math
from typing import NamedTuple

from canopyflux.numerics.scalar import clip, formula, inline
from canopyflux.physics.air import Magnus, relative_humidity

SOLAR_CONSTANT = 1361.0
LOW_SUN = 0.05  # cosine of the zenith angle below which all light counts as diffuse


@inline
def shortwave_from_photons(
    photon_flux: float, visible_fraction: float, photons_per_joule: float
) -> float:
    return photon_flux / (visible_fraction * photons_per_joule)


@formula
def _declination(year_share: float) -> float:
    """Spencer (1971), in radians."""
    g = 2.0 * math.pi * year_share
    return (
        0.006918
        - 0.399912 * math.cos(g) + 0.070257 * math.sin(g)
        - 0.006758 * math.cos(2 * g) + 0.000907 * math.sin(2 * g)
        - 0.002697 * math.cos(3 * g) + 0.00148 * math.sin(3 * g)
    )  # fmt: skip


@formula
def _equation_of_time(year_share: float) -> float:
    """Spencer (1971), in radians of hour angle."""
    g = 2.0 * math.pi * year_share
    return (
        0.0000075
        + 0.001868 * math.cos(g) - 0.032077 * math.sin(g)
        - 0.014615 * math.cos(2 * g) - 0.040849 * math.sin(2 * g)
    )  # fmt: skip


class SunPosition(NamedTuple):
    """In radians."""

    declination: float
    hour_angle: float


@formula
def sun_position(
    clock_seconds: float, year_share: float, utc_offset: float, longitude: float
) -> SunPosition:
    solar_hour = clock_seconds / 3600.0 - utc_offset + longitude / 15.0
    share = year_share - utc_offset / (24.0 * 365.25)
    hour_angle = math.pi * (solar_hour - 12.0) / 12.0 + _equation_of_time(share)
    return SunPosition(_declination(share), hour_angle)


@formula
def zenith_angle(
    clock_seconds: float, year_share: float, utc_offset: float, latitude: float, longitude: float
) -> float:
    """In degrees."""
    declination, hour_angle = sun_position(clock_seconds, year_share, utc_offset, longitude)
    phi = math.radians(latitude)
    cosine = math.sin(phi) * math.sin(declination)
    cosine += math.cos(phi) * math.cos(declination) * math.cos(hour_angle)
    return math.degrees(math.acos(clip(cosine, -1.0, 1.0)))


@formula
def daily_zenith_angle(year_share: float, latitude: float) -> float:
    """The angle whose cosine is the 24-hour mean, with night as 0."""
    declination, phi = _declination(year_share), math.radians(latitude)
    steady = math.sin(phi) * math.sin(declination)
    swing = math.cos(phi) * math.cos(declination)
    sunset = math.acos(clip(-steady / swing, -1.0, 1.0))
    return math.degrees(math.acos((sunset * steady + swing * math.sin(sunset)) / math.pi))


@formula
def zenith_angle_over(
    period_length: float,
    clock_seconds: float,
    year_share: float,
    utc_offset: float,
    latitude: float,
    longitude: float,
) -> float:
    """For a mean over a period: the sun at its middle or, from a day up, the day's mean sun."""
    if period_length >= 86400.0:
        return daily_zenith_angle(year_share, latitude)
    return zenith_angle(clock_seconds, year_share, utc_offset, latitude, longitude)


@formula
def nominal_utc_offset(longitude: float) -> float:
    """The time zone that a longitude lies in, politics aside."""
    return math.floor(((longitude + 180.0) % 360.0 - 180.0) / 15.0 + 0.5)


@formula
def clearness(shortwave_down: float, solar_zenith_angle: float, year_share: float) -> float:
    """Shortwave over that at the top of the atmosphere."""
    cosine = max(math.cos(math.radians(solar_zenith_angle)), LOW_SUN)
    nearness = 1.0 + 0.033 * math.cos(2.0 * math.pi * year_share)
    return shortwave_down / (SOLAR_CONSTANT * nearness * cosine)


@formula
def diffuse_fraction(clearness: float) -> float:
    """Erbs et al. (1982)."""
    k = clearness
    if k <= 0.22:
        return 1.0 - 0.09 * k
    return 0.9511 + k * (-0.1604 + k * (4.388 + k * (-16.638 + k * 12.336))) if k <= 0.8 else 0.165


@formula
def cloud_fraction(
    clearness: float,
    solar_zenith_angle: float,
    vapor_pressure: float,
    air_temperature: float,
    magnus: Magnus,
) -> float:
    """1 − shortwave over a clear sky's (Crawford and Duchon 1999), with clear at 0.75.

    A low sun says little about cloud, so from 17° of elevation down the humidity takes over.
    """
    trust = clip((math.cos(math.radians(solar_zenith_angle)) - 0.1) / 0.2, 0.0, 1.0)
    damp = clip(
        (relative_humidity(vapor_pressure, air_temperature, magnus) - 0.65) / 0.35, 0.0, 1.0
    )
    return trust * clip(1.0 - clearness / 0.75, 0.0, 1.0) + (1.0 - trust) * (0.28 + 0.6 * damp**2)


@formula
def longwave_down(
    air_temperature: float, vapor_pressure: float, cloud_fraction: float, stefan_boltzmann: float
) -> float:
    """Brutsaert's (1975) clear sky, with black clouds."""
    clear = min(1.24 * (vapor_pressure / 100.0 / air_temperature) ** (1.0 / 7.0), 1.0)
    emissivity = cloud_fraction + (1.0 - cloud_fraction) * clear
    return emissivity * stefan_boltzmann * air_temperature**4
