"""Two-stream radiation in a layered canopy, for light and for heat.

Each layer has the exact reflectance and transmittance of a uniform slab, so the result hardly
depends on how the canopy is cut, and energy is conserved to rounding error. Leaves and stems are
mixed in a layer, and share what it absorbs by their areas and absorptances.
"""

import math
from typing import Any, NamedTuple

from canopyflux.numerics.intrinsics import use_wide_vectors
from canopyflux.numerics.machine import exp
from canopyflux.numerics.scalar import formula, inline
from canopyflux.physics.coupled import workspace as w
from canopyflux.physics.coupled.workspace import padded
from canopyflux.physics.sky import LOW_SUN

_BARK_VISIBLE, _BARK_INFRARED = 0.16, 0.39  # reflectances of CLM


class Optics(NamedTuple):
    clumping_index: float
    leaf_angle_index: float
    visible_reflectance: float
    visible_transmittance: float
    infrared_reflectance: float
    infrared_transmittance: float
    emissivity: float
    ground_emissivity: float
    visible_fraction: float


class Sky(NamedTuple):
    shortwave_down: float
    diffuse_fraction: float
    solar_zenith_angle: float
    longwave_down: float


class Albedo(NamedTuple):
    visible: float
    infrared: float


class _Band(NamedTuple):
    beam: float
    diffuse: float
    reflectance: float  # of a leaf
    transmittance: float
    bark: float
    ground: float


@formula
def _stack(
    work: Any, layers: int, reflectance: float, transmittance: float, ground: float, optics: Optics
) -> float:
    """Each layer's response to diffuse radiation, and the albedo of all that lies below it.

    Returns the share of scattered radiation that goes backward.
    """
    use_wide_vectors()
    scattering = reflectance + transmittance
    level = ((1.0 + optics.leaf_angle_index) / 2.0) ** 2
    backward = 0.5 * (scattering + (reflectance - transmittance) * level)
    loss = 1.0 - scattering + backward
    rate = math.sqrt(loss * loss - backward * backward)
    for i in range(padded(layers)):
        decay = exp(-rate * optics.clumping_index * work[w.PLANT_AREA + i])
        scale = 1.0 / (rate + loss + (rate - loss) * decay * decay)
        work[w.REFLECTED + i] = backward * (1.0 - decay * decay) * scale
        work[w.TRANSMITTED + i] = 2.0 * rate * decay * scale
    work[w.ALBEDO + layers] = below = ground
    for i in range(layers - 1, -1, -1):
        work[w.BOUNCE + i] = bounce = 1.0 / (1.0 - work[w.REFLECTED + i] * below)
        below = work[w.REFLECTED + i] + work[w.TRANSMITTED + i] ** 2 * below * bounce
        work[w.ALBEDO + i] = below
    return backward / scattering if scattering > 0.0 else 0.5


@inline
def _sweep(work: Any, layers: int, from_sky: float, from_ground: float) -> None:
    """The diffuse fluxes at every interface, from the layers' sources."""
    work[w.UP + layers] = rising = from_ground  # for now, what would rise if nothing came down
    for i in range(layers - 1, -1, -1):
        through = work[w.TRANSMITTED + i] * work[w.BOUNCE + i]
        own = work[w.SOURCE_UP + i] + through * work[w.ALBEDO + i + 1] * work[w.SOURCE_DOWN + i]
        work[w.UP + i] = rising = own + through * rising
    work[w.DOWN] = down = from_sky
    work[w.UP] += work[w.ALBEDO] * from_sky
    for i in range(layers):
        own = work[w.SOURCE_DOWN + i] + work[w.REFLECTED + i] * work[w.UP + i + 1]
        down = own * work[w.BOUNCE + i] + work[w.TRANSMITTED + i] * work[w.BOUNCE + i] * down
        work[w.DOWN + i + 1] = down
        work[w.UP + i + 1] += work[w.ALBEDO + i + 1] * down


@inline
def _absorptance(work: Any, i: int) -> float:
    return 1.0 - work[w.REFLECTED + i] - work[w.TRANSMITTED + i]


@formula
def _add_band(
    work: Any, layers: int, band: _Band, green: float, extinction: float, optics: Optics
) -> float:
    """Add one band to what the surfaces absorb; returns what goes back to the sky."""
    reflectance = green * band.reflectance + (1.0 - green) * band.bark
    transmittance = green * band.transmittance
    backward = _stack(work, layers, reflectance, transmittance, band.ground, optics)
    scattering, direct = reflectance + transmittance, band.beam * extinction
    per_absorbed = 1.0 / (1.0 - scattering)
    # By reciprocity, the share that leaves its layer follows from the layer's absorptance.
    leaving = per_absorbed / optics.clumping_index
    for i in range(layers):
        scattered = scattering * direct * work[w.SUNLIT + i]  # by a unit of area
        escaped = scattered * _absorptance(work, i) * leaving
        work[w.SOURCE_UP + i] = backward * escaped
        work[w.SOURCE_DOWN + i] = (1.0 - backward) * escaped
        work[w.TRAPPED + i] = scattered * work[w.PLANT_AREA + i] - escaped
    _sweep(work, layers, band.diffuse, band.ground * band.beam * work[w.BEAM + layers])
    leaf, stem = 1.0 - band.reflectance - band.transmittance, 1.0 - band.bark
    for i in range(layers):
        absorbed = _absorptance(work, i) * (work[w.DOWN + i] + work[w.UP + i + 1])
        diffuse = (absorbed + work[w.TRAPPED + i]) * per_absorbed / work[w.PLANT_AREA + i]
        work[w.SHORTWAVE + i] += leaf * (diffuse + direct)
        work[w.SHORTWAVE + layers + i] += leaf * diffuse
        work[w.SHORTWAVE + 2 * layers + i] += stem * (diffuse + direct * work[w.SUNLIT + i])
    for i in range(layers + 1):
        work[w.LIGHT + i] += band.beam * work[w.BEAM + i] + work[w.DOWN + i]
    on_ground = band.beam * work[w.BEAM + layers] + work[w.DOWN + layers]
    work[w.SHORTWAVE + 3 * layers] += (1.0 - band.ground) * on_ground
    return work[w.UP]


@formula
def absorb_shortwave(
    work: Any, layers: int, sky: Sky, green: float, ground: Albedo, optics: Optics
) -> float:
    """Split the leaves into sunlit and shaded, and light all surfaces; returns what is reflected.

    `green` is the leaves' share of the plant area.
    """
    use_wide_vectors()
    cosine = math.cos(math.radians(sky.solar_zenith_angle))
    risen = 1.0 if cosine > LOW_SUN else 0.0
    # The leaves' projection towards the sun, after Ross and Goudriaan.
    upright = 0.5 - 0.633 * optics.leaf_angle_index - 0.33 * optics.leaf_angle_index**2
    extinction = upright / max(cosine, LOW_SUN) + 0.877 * (1.0 - 2.0 * upright)
    for i in range(padded(layers + 1)):
        work[w.BEAM + i] = risen * exp(-extinction * optics.clumping_index * work[w.AREA_ABOVE + i])
        work[w.LIGHT + i] = work[w.VISIBLE_LIGHT + i] = 0.0
    for j in range(padded(3 * layers + 1)):
        work[w.SHORTWAVE + j] = work[w.VISIBLE + j] = 0.0
    for i in range(layers):
        area = work[w.PLANT_AREA + i]
        sunlit = min((work[w.BEAM + i] - work[w.BEAM + i + 1]) / (extinction * area), 1.0)
        work[w.SUNLIT + i] = sunlit
        work[w.AREA + i] = green * area * sunlit
        work[w.AREA + layers + i] = green * area * (1.0 - sunlit)
        work[w.AREA + 2 * layers + i] = (1.0 - green) * area
    work[w.AREA + 3 * layers] = 1.0
    if sky.shortwave_down == 0.0:
        return 0.0

    beam = risen * sky.shortwave_down * (1.0 - sky.diffuse_fraction)
    diffuse, share = sky.shortwave_down - beam, optics.visible_fraction
    visible = _Band(
        share * beam, share * diffuse, optics.visible_reflectance, optics.visible_transmittance,
        _BARK_VISIBLE, ground.visible,
    )  # fmt: skip
    infrared = _Band(
        (1.0 - share) * beam, (1.0 - share) * diffuse, optics.infrared_reflectance,
        optics.infrared_transmittance, _BARK_INFRARED, ground.infrared,
    )  # fmt: skip
    reflected = _add_band(work, layers, visible, green, extinction, optics)
    for j in range(padded(2 * layers)):
        work[w.VISIBLE + j] = work[w.SHORTWAVE + j]
        work[w.VISIBLE_LIGHT + j] = work[w.LIGHT + j]
    return reflected + _add_band(work, layers, infrared, green, extinction, optics)


@formula
def prepare_longwave(work: Any, layers: int, optics: Optics, stefan_boltzmann: float) -> None:
    """Set each surface's emission per T⁴, and its uptake of the longwave that falls on it."""
    _stack(work, layers, 1.0 - optics.emissivity, 0.0, 1.0 - optics.ground_emissivity, optics)
    for i in range(layers):
        uptake = _absorptance(work, i) / work[w.PLANT_AREA + i]
        for j in (i, layers + i, 2 * layers + i):
            work[w.UPTAKE + j], work[w.RADIANCE + j] = uptake, 2.0 * stefan_boltzmann * uptake
    work[w.UPTAKE + 3 * layers] = optics.ground_emissivity
    work[w.RADIANCE + 3 * layers] = optics.ground_emissivity * stefan_boltzmann


@inline
def emission(work: Any, j: int) -> float:
    square = work[w.TEMPERATURE + j] * work[w.TEMPERATURE + j]
    return work[w.RADIANCE + j] * square * square


@inline
def _emitted(work: Any, j: int) -> float:
    return work[w.AREA + j] * emission(work, j)


@formula
def exchange_longwave(work: Any, layers: int, longwave_down: float) -> float:
    """What each surface absorbs at the present temperatures; returns the upward longwave."""
    use_wide_vectors()
    for i in range(padded(layers)):
        emitted = _emitted(work, i) + _emitted(work, layers + i) + _emitted(work, 2 * layers + i)
        work[w.SOURCE_UP + i] = work[w.SOURCE_DOWN + i] = 0.5 * emitted
    _sweep(work, layers, longwave_down, emission(work, 3 * layers))
    for i in range(layers):
        absorbed = work[w.UPTAKE + i] * (work[w.DOWN + i] + work[w.UP + i + 1])
        work[w.LONGWAVE + i] = work[w.LONGWAVE + layers + i] = absorbed
        work[w.LONGWAVE + 2 * layers + i] = absorbed
    work[w.LONGWAVE + 3 * layers] = work[w.UPTAKE + 3 * layers] * work[w.DOWN + layers]
    return work[w.UP]
