"""Properties of moist air."""

import math
from typing import NamedTuple

from canopyflux.numerics.machine import exp, log
from canopyflux.numerics.scalar import clip, formula, inline

FREEZING = 273.15
SEA_LEVEL_PRESSURE = 101325.0


class Magnus(NamedTuple):
    """Coefficients of e_s = a exp(b Tc / (c + Tc)), over liquid water."""

    magnus_a: float
    magnus_b: float
    magnus_c: float


class Saturation(NamedTuple):
    pressure: float
    slope: float
    curvature: float


@inline
def saturation(temperature: float, magnus: Magnus) -> Saturation:
    """Saturation vapour pressure and its first two derivatives."""
    celsius = temperature - FREEZING
    inverse = 1.0 / (magnus.magnus_c + celsius)
    pressure = magnus.magnus_a * exp(magnus.magnus_b * celsius * inverse)
    rate = magnus.magnus_b * magnus.magnus_c * inverse * inverse
    slope = pressure * rate
    return Saturation(pressure, slope, slope * (rate - inverse - inverse))


@inline
def vapor_from_relative(relative_humidity: float, air_temperature: float, magnus: Magnus) -> float:
    return relative_humidity * saturation(air_temperature, magnus).pressure


@inline
def vapor_from_deficit(
    vapor_pressure_deficit: float, air_temperature: float, magnus: Magnus
) -> float:
    return saturation(air_temperature, magnus).pressure - vapor_pressure_deficit


@inline
def vapor_from_dew_point(dew_point_temperature: float, magnus: Magnus) -> float:
    return saturation(dew_point_temperature, magnus).pressure


@inline
def vapor_from_specific(
    specific_humidity: float, air_pressure: float, molar_mass_ratio: float
) -> float:
    mixture = molar_mass_ratio + (1.0 - molar_mass_ratio) * specific_humidity
    return specific_humidity * air_pressure / mixture


@inline
def relative_humidity(vapor_pressure: float, air_temperature: float, magnus: Magnus) -> float:
    return vapor_pressure / saturation(air_temperature, magnus).pressure


@inline
def vapor_pressure_deficit(
    relative_humidity: float, air_temperature: float, magnus: Magnus
) -> float:
    return (1.0 - relative_humidity) * saturation(air_temperature, magnus).pressure


@inline
def specific_humidity(vapor_pressure: float, air_pressure: float, molar_mass_ratio: float) -> float:
    dry = air_pressure - (1.0 - molar_mass_ratio) * vapor_pressure
    return molar_mass_ratio * vapor_pressure / dry


@formula
def dew_point(vapor_pressure: float, magnus: Magnus) -> float:
    exponent = math.log(vapor_pressure / magnus.magnus_a)
    return FREEZING + magnus.magnus_c * exponent / (magnus.magnus_b - exponent)


@inline
def density(air_temperature: float, air_pressure: float, gas_constant_dry_air: float) -> float:
    return air_pressure / (gas_constant_dry_air * air_temperature)


@inline
def molar_density(air_temperature: float, air_pressure: float, gas_constant: float) -> float:
    return air_pressure / (gas_constant * air_temperature)


@formula
def kinematic_viscosity(air_temperature: float, air_pressure: float) -> float:
    """Massman (1999)."""
    return 1.327e-5 * (SEA_LEVEL_PRESSURE / air_pressure) * (air_temperature / FREEZING) ** 1.81


@inline
def latent_heat(air_temperature: float) -> float:
    """Latent heat of vaporisation, J kg-1."""
    return (2.501 - 0.00237 * (air_temperature - FREEZING)) * 1e6


@inline
def molar_latent_heat(air_temperature: float, water_molar_mass: float) -> float:
    return latent_heat(air_temperature) * water_molar_mass


@inline
def psychrometric_constant(
    air_temperature: float, air_pressure: float, specific_heat: float, molar_mass_ratio: float
) -> float:
    return specific_heat * air_pressure / (molar_mass_ratio * latent_heat(air_temperature))


@formula
def wet_bulb(
    air_temperature: float,
    vapor_pressure: float,
    air_pressure: float,
    wet_bulb_coefficient: float,
    specific_heat: float,
    molar_mass_ratio: float,
    magnus: Magnus,
) -> float:
    """By Newton's method, which on this convex curve cannot overshoot from above."""
    gamma = psychrometric_constant(air_temperature, air_pressure, specific_heat, molar_mass_ratio)
    gamma, wet = wet_bulb_coefficient * gamma, air_temperature
    for _ in range(30):
        saturated = saturation(wet, magnus)
        excess = saturated.pressure - gamma * (air_temperature - wet) - vapor_pressure
        step = excess / (saturated.slope + gamma)
        wet -= step
        if abs(step) < 1e-6:
            break
    return wet


@inline
def virtual_temperature(
    air_temperature: float, vapor_pressure: float, air_pressure: float, molar_mass_ratio: float
) -> float:
    return air_temperature / (1.0 - (1.0 - molar_mass_ratio) * vapor_pressure / air_pressure)


@inline
def hypsometric_pressure(
    elevation: float, air_temperature: float, gravity: float, gas_constant_dry_air: float
) -> float:
    return SEA_LEVEL_PRESSURE * exp(-gravity * elevation / (gas_constant_dry_air * air_temperature))


@inline
def standard_pressure(elevation: float) -> float:
    """FAO-56, equation 7."""
    return 101300.0 * exp(5.26 * log(1.0 - 0.0065 / 293.0 * elevation))


@inline
def standard_elevation(air_pressure: float) -> float:
    return 293.0 / 0.0065 * (1.0 - exp(log(air_pressure / 101300.0) / 5.26))


@inline
def unsaturated(vapor_pressure: float, air_temperature: float, magnus: Magnus) -> float:
    """What is beyond saturation is fog."""
    return clip(vapor_pressure, 0.0, saturation(air_temperature, magnus).pressure)


@inline
def speed(eastward_wind: float, northward_wind: float) -> float:
    return math.sqrt(eastward_wind * eastward_wind + northward_wind * northward_wind)
