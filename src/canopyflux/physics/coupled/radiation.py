"""Two-stream radiation in a layered canopy, for light and for heat.

Each layer has the exact reflectance and transmittance of a uniform slab, so the result hardly
depends on how the canopy is cut, and energy is conserved to rounding error.
"""

import math
from typing import Any, NamedTuple

from canopyflux.numerics.machine import exp
from canopyflux.numerics.scalar import formula, inline
from canopyflux.physics.coupled import workspace as w
from canopyflux.physics.sky import LOW_SUN


class Optics(NamedTuple):
    clumping_index: float
    leaf_angle_index: float
    visible_reflectance: float
    visible_transmittance: float
    infrared_reflectance: float
    infrared_transmittance: float
    emissivity: float
    ground_albedo: float
    ground_emissivity: float
    visible_fraction: float


@formula
def _stack(
    work: Any, layers: int, reflectance: float, transmittance: float, ground: float, optics: Optics
) -> float:
    """Each layer's response to diffuse radiation, and the albedo of all that lies below it.

    Returns the share of scattered radiation that goes backward.
    """
    scattering = reflectance + transmittance
    level = ((1.0 + optics.leaf_angle_index) / 2.0) ** 2
    backward = 0.5 * (scattering + (reflectance - transmittance) * level)
    loss = 1.0 - scattering + backward
    rate = math.sqrt(loss * loss - backward * backward)
    work[w.ALBEDO + layers] = ground
    for i in range(layers - 1, -1, -1):
        decay = exp(-rate * optics.clumping_index * work[w.LEAF_AREA + i])
        scale = 1.0 / (rate + loss + (rate - loss) * decay * decay)
        reflected, transmitted = backward * (1.0 - decay * decay) * scale, 2 * rate * decay * scale
        bounce = 1.0 / (1.0 - reflected * work[w.ALBEDO + i + 1])
        work[w.REFLECTED + i], work[w.TRANSMITTED + i] = reflected, transmitted
        work[w.BOUNCE + i] = bounce
        work[w.ALBEDO + i] = reflected + transmitted * transmitted * work[w.ALBEDO + i + 1] * bounce
    return backward / scattering if scattering > 0.0 else 0.5


@inline
def _sweep(work: Any, layers: int, from_sky: float, from_ground: float) -> None:
    """The diffuse fluxes at every interface, from the layers' sources."""
    work[w.UP + layers] = from_ground  # for now, what would rise if nothing came down
    for i in range(layers - 1, -1, -1):
        rising = work[w.UP + i + 1] + work[w.ALBEDO + i + 1] * work[w.SOURCE_DOWN + i]
        work[w.UP + i] = (
            work[w.SOURCE_UP + i] + work[w.TRANSMITTED + i] * work[w.BOUNCE + i] * rising
        )
    work[w.DOWN] = from_sky
    work[w.UP] += work[w.ALBEDO] * from_sky
    for i in range(layers):
        sinking = work[w.TRANSMITTED + i] * work[w.DOWN + i] + work[w.SOURCE_DOWN + i]
        down = (sinking + work[w.REFLECTED + i] * work[w.UP + i + 1]) * work[w.BOUNCE + i]
        work[w.DOWN + i + 1] = down
        work[w.UP + i + 1] += work[w.ALBEDO + i + 1] * down


@inline
def _absorptance(work: Any, i: int) -> float:
    return 1.0 - work[w.REFLECTED + i] - work[w.TRANSMITTED + i]


@formula
def _band(
    work: Any, layers: int, beam: float, diffuse: float, extinction: float, reflectance: float,
    transmittance: float, optics: Optics,
) -> float:  # fmt: skip
    """Add one band to what the surfaces absorb; returns what goes back to the sky."""
    backward = _stack(work, layers, reflectance, transmittance, optics.ground_albedo, optics)
    scattering = reflectance + transmittance
    for i in range(layers):
        area = work[w.LEAF_AREA + i]
        scattered = scattering * beam * extinction * work[w.AREA + i]
        # By reciprocity, the share that leaves its layer follows from the layer's absorptance.
        escaped = (
            scattered * _absorptance(work, i) / ((1 - scattering) * optics.clumping_index * area)
        )
        work[w.SOURCE_UP + i], work[w.SOURCE_DOWN + i] = (
            backward * escaped,
            (1 - backward) * escaped,
        )
        work[w.TRAPPED + i] = scattered - escaped
    on_ground = beam * work[w.BEAM + layers]
    _sweep(work, layers, diffuse, optics.ground_albedo * on_ground)
    for i in range(layers):
        absorbed = (
            _absorptance(work, i) * (work[w.DOWN + i] + work[w.UP + i + 1]) + work[w.TRAPPED + i]
        )
        shaded = absorbed / work[w.LEAF_AREA + i]
        work[w.SHORTWAVE + i] += shaded + (1.0 - scattering) * beam * extinction
        work[w.SHORTWAVE + layers + i] += shaded
    work[w.SHORTWAVE + 2 * layers] += (1 - optics.ground_albedo) * (
        on_ground + work[w.DOWN + layers]
    )
    return work[w.UP]


@formula
def absorb_shortwave(
    work: Any, layers: int, shortwave: float, diffuse_fraction: float, zenith: float, optics: Optics
) -> float:
    """Split the leaves into sunlit and shaded, and light them; returns the reflected shortwave."""
    cosine = math.cos(math.radians(zenith))
    beam = shortwave * (1.0 - diffuse_fraction) if cosine > LOW_SUN else 0.0
    # The leaves' projection towards the sun, after Ross and Goudriaan.
    upright = 0.5 - 0.633 * optics.leaf_angle_index - 0.33 * optics.leaf_angle_index**2
    extinction = upright / max(cosine, LOW_SUN) + 0.877 * (1.0 - 2.0 * upright)
    work[w.BEAM] = 1.0 if cosine > LOW_SUN else 0.0
    for i in range(layers):
        area = work[w.LEAF_AREA + i]
        work[w.BEAM + i + 1] = work[w.BEAM + i] * exp(-extinction * optics.clumping_index * area)
        work[w.AREA + i] = min((work[w.BEAM + i] - work[w.BEAM + i + 1]) / extinction, area)
        work[w.AREA + layers + i] = area - work[w.AREA + i]
    work[w.AREA + 2 * layers] = 1.0
    for j in range(2 * layers + 1):
        work[w.SHORTWAVE + j] = work[w.VISIBLE + j] = 0.0
    if shortwave == 0.0:
        return 0.0
    diffuse, share = shortwave - beam, optics.visible_fraction
    reflected = _band(
        work, layers, share * beam, share * diffuse, extinction, optics.visible_reflectance,
        optics.visible_transmittance, optics,
    )  # fmt: skip
    for j in range(2 * layers):
        work[w.VISIBLE + j] = work[w.SHORTWAVE + j]
    return reflected + _band(
        work, layers, (1 - share) * beam, (1 - share) * diffuse, extinction,
        optics.infrared_reflectance, optics.infrared_transmittance, optics,
    )  # fmt: skip


@formula
def prepare_longwave(work: Any, layers: int, optics: Optics, stefan_boltzmann: float) -> None:
    """Set each surface's emission per T⁴, and its uptake of the longwave that falls on it."""
    _stack(work, layers, 1.0 - optics.emissivity, 0.0, 1.0 - optics.ground_emissivity, optics)
    for i in range(layers):
        radiance = 2.0 * stefan_boltzmann * _absorptance(work, i) / work[w.LEAF_AREA + i]
        work[w.RADIANCE + i] = work[w.RADIANCE + layers + i] = radiance
        work[w.UPTAKE + i] = work[w.UPTAKE + layers + i] = radiance / (2.0 * stefan_boltzmann)
    work[w.UPTAKE + 2 * layers] = optics.ground_emissivity
    work[w.RADIANCE + 2 * layers] = optics.ground_emissivity * stefan_boltzmann


@inline
def emission(work: Any, j: int) -> float:
    square = work[w.TEMPERATURE + j] * work[w.TEMPERATURE + j]
    return work[w.RADIANCE + j] * square * square


@formula
def exchange_longwave(work: Any, layers: int, longwave_down: float) -> float:
    """What each surface absorbs at the present temperatures; returns the upward longwave."""
    for i in range(layers):
        sunlit = work[w.AREA + i] * emission(work, i)
        shaded = work[w.AREA + layers + i] * emission(work, layers + i)
        work[w.SOURCE_UP + i] = work[w.SOURCE_DOWN + i] = 0.5 * (sunlit + shaded)
    _sweep(work, layers, longwave_down, emission(work, 2 * layers))
    for i in range(layers):
        absorbed = work[w.UPTAKE + i] * (work[w.DOWN + i] + work[w.UP + i + 1])
        work[w.LONGWAVE + i] = work[w.LONGWAVE + layers + i] = absorbed
    work[w.LONGWAVE + 2 * layers] = work[w.UPTAKE + 2 * layers] * work[w.DOWN + layers]
    return work[w.UP]
