"""The leaves and the ground of the coupled canopy: their conductances and linearised balances."""

import math
from typing import Any, NamedTuple

from canopyflux.numerics.intrinsics import use_wide_vectors
from canopyflux.numerics.machine import exp
from canopyflux.numerics.scalar import formula, inline
from canopyflux.physics.air import Magnus, saturation
from canopyflux.physics.coupled import workspace as w
from canopyflux.physics.coupled.photosynthesis import Physiology, stomata
from canopyflux.physics.coupled.radiation import emission
from canopyflux.physics.leaf import forced_conductance, mixed_conductance, vapor_conductance


class Materials(NamedTuple):
    air_temperature: float
    vapor_pressure: float
    air_pressure: float
    leaf_width: float
    stomatal_sidedness: float
    stomatal_conductance: float  # negative: from photosynthesis
    soil_wetness: float
    ground_heat_fraction: float
    forced_convection_coefficient: float
    free_convection_coefficient: float
    vapor_diffusivity_ratio: float
    molar_heat_capacity: float
    molar_latent_heat: float
    magnus: Magnus


@inline
def _padded(layers: int) -> int:
    """Loops over the leaves run on to a whole vector; what they write past the leaves is unused."""
    return (2 * layers + 7) // 8 * 8


@formula
def clear(work: Any, layers: int) -> None:
    for row in range(w.AREA, w.LEAF_AREA, w.SHORTWAVE - w.AREA):
        for j in range(_padded(layers)):
            work[row + j] = 1.0


@formula
def start(work: Any, layers: int, materials: Materials, traits: Physiology) -> None:
    """Everything at the state of the air above, and the capacity falling with depth."""
    closed = traits.min_stomatal_conductance * traits.soil_water_factor
    given = materials.stomatal_conductance
    for j in range(2 * layers + 1):
        work[w.TEMPERATURE + j] = materials.air_temperature
        work[w.NEAR_AIR + j] = work[w.NEAR_VAPOR + j] = work[w.PHOTOSYNTHESIS + j] = 0.0
        work[w.STOMATA + j] = given if given >= 0.0 else closed
    top = traits.vcmax25 * traits.soil_water_factor
    for i in range(layers):
        depth = traits.nitrogen_decay * work[w.LEAF_AREA + i]
        mean = (1.0 - exp(-depth)) / depth if depth > 1e-6 else 1.0
        work[w.CAPACITY + i] = work[w.CAPACITY + layers + i] = top * mean
        top *= exp(-depth)


@formula
def ventilate(work: Any, layers: int, materials: Materials) -> None:
    for i in range(layers):
        work[w.FORCED + i] = work[w.FORCED + layers + i] = forced_conductance(
            work[w.WIND + i], materials.leaf_width, materials.forced_convection_coefficient
        )


@inline
def _deficit(work: Any, j: int, materials: Materials) -> float:
    return work[w.SATURATED + j] - materials.vapor_pressure - work[w.NEAR_VAPOR + j]


@formula
def observe(work: Any, layers: int, materials: Materials) -> None:
    """Saturation and the boundary layer of one face, at the present temperatures."""
    use_wide_vectors()
    for j in range(_padded(layers)):
        temperature = work[w.TEMPERATURE + j]
        vapor = saturation(temperature, materials.magnus)
        work[w.SATURATED + j], work[w.SLOPE + j] = vapor.pressure, vapor.slope
        excess = temperature - materials.air_temperature - work[w.NEAR_AIR + j]
        # Canopy air is never still or uniform. Taking its swings as 1 K also rids free convection
        # of its cusp at no excess, around which the iteration would circle.
        excess = math.sqrt(excess * excess + 1.0)
        work[w.BOUNDARY + j] = mixed_conductance(
            work[w.FORCED + j], excess, materials.leaf_width, materials.free_convection_coefficient
        )


@formula
def open_stomata(
    work: Any, layers: int, materials: Materials, traits: Physiology, pace: float
) -> None:
    sidedness = materials.stomatal_sidedness
    faces = materials.vapor_diffusivity_ratio / max(sidedness, 1.0 - sidedness)
    use_wide_vectors()
    for j in range(_padded(layers)):
        boundary, before = faces * work[w.BOUNDARY + j], work[w.STOMATA + j]
        at_surface = _deficit(work, j, materials) * boundary / (boundary + before)
        conductance, work[w.PHOTOSYNTHESIS + j] = stomata(
            work[w.TEMPERATURE + j], work[w.VISIBLE + j], work[w.CAPACITY + j], at_surface,
            boundary, traits,
        )  # fmt: skip
        work[w.STOMATA + j] = before + pace * (conductance - before)


@inline
def _linearise(work: Any, j: int, heat: float, vapor: float, m: Materials) -> None:
    """Write what `transport.solve` reads, from the conductances to heat and vapour."""
    sensible, latent = m.molar_heat_capacity * heat, m.molar_latent_heat * vapor / m.air_pressure
    temperature, emitted = work[w.TEMPERATURE + j], emission(work, j)
    excess, saturated = temperature - m.air_temperature, work[w.SATURATED + j] - m.vapor_pressure
    radiative = 4.0 * emitted / temperature
    net = work[w.SHORTWAVE + j] + work[w.LONGWAVE + j] - emitted
    work[w.SENSIBLE + j], work[w.LATENT + j], work[w.RADIATIVE + j] = sensible, latent, radiative
    work[w.EXCESS + j], work[w.SATURATED + j] = excess, saturated
    work[w.SURPLUS + j] = net - sensible * excess - latent * saturated
    work[w.GIVE + j] = 1.0 / (radiative + sensible + latent * work[w.SLOPE + j])


@inline
def _with_dew(dry: float, wet: float, deficit: float) -> float:
    """Dew needs no stomata. The change is spread over 10 Pa, to spare the iteration a kink."""
    share = min(max(-0.1 * deficit, 0.0), 1.0)
    return dry + share * (wet - dry)


@formula
def linearise(
    work: Any, layers: int, moles: float, green: float, soil_water: float, materials: Materials
) -> None:
    """`moles` is the molar density of air, and `green` the leaves' share of the plant area."""
    use_wide_vectors()
    for j in range(_padded(layers)):
        face = materials.vapor_diffusivity_ratio * work[w.BOUNDARY + j]
        dry = vapor_conductance(face, work[w.STOMATA + j], materials.stomatal_sidedness)
        vapor = _with_dew(green * dry, 2.0 * face, _deficit(work, j, materials))
        _linearise(work, j, 2.0 * work[w.BOUNDARY + j], vapor, materials)

    j, air = 2 * layers, work[w.CONDUCTANCE + layers]
    ground = saturation(work[w.TEMPERATURE + j], materials.magnus)
    work[w.SATURATED + j], work[w.SLOPE + j] = ground.pressure, ground.slope
    pores = soil_water * math.exp(4.255 * materials.soil_wetness - 8.206)  # Sellers et al. (1992)
    vapor = _with_dew(air * pores / (air + pores), air, _deficit(work, j, materials))
    # The soil takes a fixed share of the net radiation, so each watt given to the air costs more.
    cost = 1.0 / (1.0 - materials.ground_heat_fraction)
    _linearise(work, j, cost * moles * air, cost * moles * vapor, materials)
