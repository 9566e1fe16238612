"""The leaves and stems of the coupled canopy: their conductances and linearised balances."""

import math
from typing import Any, NamedTuple

from canopyflux.numerics.intrinsics import in_single_precision, loops_take_16, use_wide_vectors
from canopyflux.numerics.machine import exp
from canopyflux.numerics.scalar import formula, inline, single
from canopyflux.physics.air import Magnus, saturation
from canopyflux.physics.coupled import photosynthesis
from canopyflux.physics.coupled import workspace as w
from canopyflux.physics.coupled.conditions import Plants
from canopyflux.physics.coupled.photosynthesis import Leaves
from canopyflux.physics.coupled.radiation import emission
from canopyflux.physics.coupled.workspace import padded
from canopyflux.physics.leaf import forced_conductance, mixed_conductance, vapor_conductance

_STEM_WIDTH = 0.1  # m


class Air(NamedTuple):
    """Above the canopy, at the thermometer."""

    air_temperature: float
    vapor_pressure: float
    air_pressure: float
    molar_heat_capacity: float
    molar_latent_heat: float
    magnus: Magnus


class Foliage(NamedTuple):
    leaf_width: float
    stomatal_sidedness: float
    stomatal_conductance: float  # negative: from photosynthesis
    forced_convection_coefficient: float
    free_convection_coefficient: float
    vapor_diffusivity_ratio: float
    max_wet_fraction: float


@formula
def grade_capacity(work: Any, layers: int, at_top: float, nitrogen_decay: float) -> None:
    """Each layer's mean capacity for photosynthesis, which falls with the area above."""
    use_wide_vectors()
    for i in range(padded(layers)):
        depth = nitrogen_decay * work[w.PLANT_AREA + i]
        mean = (1.0 - exp(-depth)) / depth if depth > 1e-6 else 1.0
        work[w.CAPACITY + i] = at_top * mean * exp(-nitrogen_decay * work[w.AREA_ABOVE + i])
    for i in range(layers):
        work[w.CAPACITY + layers + i] = work[w.CAPACITY + i]


@formula
def ventilate(work: Any, layers: int, foliage: Foliage) -> None:
    use_wide_vectors()
    width, coefficient = single(foliage.leaf_width), single(foliage.forced_convection_coefficient)
    for i in range(padded(layers)):
        work[w.FORCED + i] = forced_conductance(single(work[w.WIND + i]), width, coefficient)
    stem = math.sqrt(foliage.leaf_width / _STEM_WIDTH)
    for i in range(layers):
        work[w.FORCED + layers + i] = work[w.FORCED + i]
        work[w.FORCED + 2 * layers + i] = work[w.FORCED + i] * stem


@inline
def deficit(work: Any, j: int) -> float:
    return work[w.SATURATED + j] - work[w.NEAR_VAPOR + j]


@formula
def observe(work: Any, layers: int, air: Air, foliage: Foliage) -> None:
    """Saturation and the boundary layer of one face, at the present temperatures."""
    use_wide_vectors()
    for j in range(padded(3 * layers + 1)):
        temperature = work[w.TEMPERATURE + j]
        vapor = saturation(temperature, air.magnus)
        work[w.SATURATED + j], work[w.SLOPE + j] = vapor.pressure - air.vapor_pressure, vapor.slope
        excess = single(temperature - work[w.MIXED_AIR + j] - work[w.NEAR_AIR + j])
        # Canopy air is never still or uniform. Taking its swings as 1 K also rids free convection
        # of its cusp at no excess, around which the iteration would circle.
        work[w.BOUNDARY + j] = mixed_conductance(
            single(work[w.FORCED + j]),
            math.sqrt(excess * excess + single(1.0)),
            single(foliage.leaf_width if j < 2 * layers else _STEM_WIDTH),
            single(foliage.free_convection_coefficient),
        )
    loops_take_16()


@inline
def _foreseen(
    conductance: float, before: float, boundary: float, cooling: float, sensitivity: float
) -> float:
    """Opening stomata moisten and cool their own surface, and so open further. This is Newton's
    step on that; `cooling` is the latent heat's share in what holds the leaf's temperature.
    """
    decoupling = 1.0 - (1.0 - cooling) * boundary / (boundary + conductance)
    feedback = sensitivity * decoupling
    return max(
        conductance + (conductance - before) * feedback / (1.0 - feedback), 0.5 * conductance
    )


@inline
def _respond(work: Any, j: int, faces: float, leaves: Leaves, c4: bool, pace: float) -> float:
    """The leaf's next conductance."""
    boundary, before = single(faces * work[w.BOUNDARY + j]), single(work[w.STOMATA + j])
    at_surface = single(deficit(work, j)) * boundary / (boundary + before)
    supply = photosynthesis.co2_supply(at_surface, boundary, leaves)
    temperature = single(work[w.TEMPERATURE + j])
    visible, capacity = single(work[w.VISIBLE + j]), single(work[w.CAPACITY + j])
    if c4:
        rates = photosynthesis.c4_rates(temperature, visible, capacity, supply, leaves)
    else:
        rates = photosynthesis.c3_rates(temperature, visible, capacity, supply, leaves)
    work[w.PHOTOSYNTHESIS + j] = rates.gross
    conductance = photosynthesis.stomatal_conductance(rates, supply, leaves)
    cooling = single(work[w.LATENT + j] * work[w.SLOPE + j] * work[w.GIVE + j])
    sensitivity = photosynthesis.sensitivity(conductance, at_surface, supply, leaves)
    conductance = _foreseen(conductance, before, boundary, cooling, sensitivity * single(pace))
    return before + pace * (conductance - before)


@formula
def open_stomata(
    work: Any, layers: int, foliage: Foliage, leaves: Leaves, c4: bool, pace: float
) -> None:
    use_wide_vectors()
    sidedness, shared = foliage.stomatal_sidedness, in_single_precision(leaves)
    faces = foliage.vapor_diffusivity_ratio / max(sidedness, 1.0 - sidedness)
    for j in range(padded(2 * layers) if c4 else 0):
        work[w.STOMATA + j] = _respond(work, j, faces, shared, True, pace)
    for j in range(0 if c4 else padded(2 * layers)):
        work[w.STOMATA + j] = _respond(work, j, faces, shared, False, pace)
    loops_take_16()


@formula
def wet_share(work: Any, layers: int, plants: Plants, air: Air, foliage: Foliage) -> float:
    """It is in proportion to the water that is left at the step's end, so none is overdrawn."""
    if plants.water == 0.0:
        return 0.0
    use_wide_vectors()
    for j in range(padded(3 * layers)):
        work[w.DEMAND + j] = work[w.AREA + j] * work[w.BOUNDARY + j] * max(deficit(work, j), 0.0)
    demand = 0.0
    for i in range(layers):
        demand += work[w.DEMAND + i] + work[w.DEMAND + layers + i] + work[w.DEMAND + 2 * layers + i]
    demand *= foliage.vapor_diffusivity_ratio * air.molar_latent_heat / air.air_pressure
    left = plants.water / (1.0 + foliage.max_wet_fraction * demand * plants.drying)
    return foliage.max_wet_fraction * min(left, 1.0)


@inline
def write_balance(work: Any, j: int, sensible: float, latent: float) -> None:
    """What `transport.solve` reads, from the exchange in W m-2 K-1 and in W m-2 Pa-1."""
    temperature, emitted, hold = work[w.TEMPERATURE + j], emission(work, j), work[w.HOLD + j]
    excess, radiative = temperature - work[w.MIXED_AIR + j], 4.0 * emitted / temperature
    net = work[w.SHORTWAVE + j] + work[w.LONGWAVE + j] - emitted
    net -= hold * (temperature - work[w.BEFORE + j])
    work[w.SENSIBLE + j], work[w.LATENT + j], work[w.RADIATIVE + j] = sensible, latent, radiative
    work[w.EXCESS + j] = excess
    work[w.SURPLUS + j] = net - sensible * excess - latent * work[w.SATURATED + j]
    work[w.GIVE + j] = 1.0 / (radiative + hold + sensible + latent * work[w.SLOPE + j])


@inline
def dew_share(deficit: float) -> float:
    """Dew needs no pores. The change is spread over 10 Pa, to spare the iteration a kink."""
    return min(max(-0.1 * deficit, 0.0), 1.0)


@formula
def linearise(work: Any, layers: int, wet: float, air: Air, foliage: Foliage) -> None:
    """The share `wet` of leaves and stems has water on its upper face."""
    use_wide_vectors()
    per_pascal = air.molar_latent_heat / air.air_pressure
    for j in range(padded(3 * layers)):
        face, dew = (
            foliage.vapor_diffusivity_ratio * work[w.BOUNDARY + j],
            dew_share(deficit(work, j)),
        )
        stomata = single(work[w.STOMATA + j] if j < 2 * layers else 0.0)
        pores = vapor_conductance(single(face), stomata, single(foliage.stomatal_sidedness))
        dry = (1.0 - wet) * pores
        vapor = dry + wet * face + dew * (2.0 * face - dry - wet * face)
        sensible = 2.0 * air.molar_heat_capacity * work[w.BOUNDARY + j]
        write_balance(work, j, sensible, per_pascal * vapor)
        work[w.STOMATAL_SHARE + j] = single(dry) / single(dry + wet * face + 1e-30)
    loops_take_16()
