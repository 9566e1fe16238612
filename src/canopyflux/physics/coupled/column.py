"""The coupled canopy: one column, iterated until radiation, stomata, air and stability agree."""

import math
from typing import Any, NamedTuple

from canopyflux.numerics.scalar import Column, Out, Workspace, clip, formula
from canopyflux.physics import air
from canopyflux.physics.coupled import radiation, surfaces, transport, turbulence
from canopyflux.physics.coupled import workspace as w
from canopyflux.physics.coupled.photosynthesis import Physiology
from canopyflux.physics.stability import buoyancy_flux

MAX_ITERATIONS = 400

_TOGETHER = 16  # iterations in which stability moves along with everything else
_FLUX_TOLERANCE = 0.05  # W m-2
_TEMPERATURE_TOLERANCE = 0.01  # K
_THINNEST = 1e-7  # leaf area of an empty layer, whose leaf is then a probe that changes nothing


class Site(NamedTuple):
    leaf_area_index: float
    stem_area_index: float
    shortwave_down: float
    diffuse_fraction: float
    solar_zenith_angle: float
    longwave_down: float
    air_density: float
    specific_heat: float
    gravity: float
    gas_constant: float
    stefan_boltzmann: float


class Profiles(NamedTuple):
    layer_wind_speed: Out
    layer_air_temperature: Out
    layer_vapor_pressure: Out
    layer_relative_humidity: Out
    sunlit_leaf_temperature: Out
    shaded_leaf_temperature: Out
    sunlit_fraction: Out
    layer_leaf_area: Out


class Fluxes(NamedTuple):
    sensible_heat_flux: float
    latent_heat_flux: float
    net_radiation: float
    ground_heat_flux: float
    friction_velocity: float
    shortwave_up: float
    longwave_up: float
    ground_temperature: float
    gross_photosynthesis: float
    converged: float
    problem: float


class _Search(NamedTuple):
    """The search for the sensible heat flux that sets the stability that yields it."""

    guess: float
    last_guess: float
    last_miss: float
    low: float
    high: float


@formula
def _improve(search: _Search, heat: float, settled: bool) -> _Search:
    """A secant step. Only a `settled` column tells truly on which side the root lies."""
    guess, low, high = search.guess, search.low, search.high
    miss = heat - guess
    gain = (guess - search.last_guess) / (search.last_miss - miss)
    step = miss * (clip(gain, 0.02 if settled else 0.1, 2.0) if gain > 0.0 else 1.0)
    if settled:
        low, high = (guess, high) if miss > 0.0 else (low, guess)
        if high - low < 1e-3 * abs(miss):  # closed on no root: an end was judged too early
            low, high = (guess, math.inf) if miss > 0.0 else (-math.inf, guess)
        slow = abs(miss) > 0.5 * abs(search.last_miss) and high - low < math.inf
        if slow or not low < guess + step < high:
            step = 0.5 * (low + high) - guess
    return _Search(guess + step, guess, miss, low, high)


@formula
def _report(
    work: Any, layers: int, mean_share: float, blank: float, m: surfaces.Materials, out: Profiles
) -> None:
    for i in range(layers):
        temperature = m.air_temperature + work[w.NEAR_AIR + i] + blank
        vapor = m.vapor_pressure + work[w.NEAR_VAPOR + i] + blank
        out.layer_wind_speed[i] = mean_share * work[w.WIND + i] + blank
        out.layer_air_temperature[i], out.layer_vapor_pressure[i] = temperature, vapor
        humidity = air.relative_humidity(vapor, temperature, m.magnus)
        out.layer_relative_humidity[i] = clip(humidity, 0.0, 1.0)
        out.sunlit_leaf_temperature[i] = work[w.TEMPERATURE + i] + blank
        out.shaded_leaf_temperature[i] = work[w.TEMPERATURE + layers + i] + blank
        out.sunlit_fraction[i] = work[w.AREA + i] / work[w.LEAF_AREA + i] + blank


@formula
def microclimate(
    area_below: Column,
    site: Site,
    flow: turbulence.Flow,
    optics: radiation.Optics,
    traits: Physiology,
    materials: surfaces.Materials,
    out: Profiles,
    work: Workspace,
) -> Fluxes:
    """`area_below` is the share of the leaf area below the top of each layer."""
    layers = len(area_below)
    ground = 2 * layers
    # Wood is mixed in with the leaves: it takes its share of the radiation, and has no stomata.
    plant_area = site.leaf_area_index + site.stem_area_index
    green = site.leaf_area_index / plant_area if plant_area > 0.0 else 1.0
    surfaces.clear(work, layers)
    missing = 0.0 * area_below[0]  # a NaN in the foliage profile
    for i in range(layers):
        share = area_below[i] - (area_below[i + 1] if i + 1 < layers else 0.0)
        out.layer_leaf_area[i] = site.leaf_area_index * share
        work[w.LEAF_AREA + i] = max(plant_area * share, _THINNEST)
    reflected = radiation.absorb_shortwave(
        work, layers, site.shortwave_down, site.diffuse_fraction, site.solar_zenith_angle, optics
    )
    radiation.prepare_longwave(work, layers, optics, site.stefan_boltzmann)
    sublayer = turbulence.lay_out(work, area_below, plant_area, flow)
    surfaces.start(work, layers, materials, traits)

    reference = materials.air_temperature
    moles = air.molar_density(reference, materials.air_pressure, site.gas_constant)
    heat_scale = moles * materials.molar_heat_capacity
    moisture_scale = moles * materials.molar_latent_heat / materials.air_pressure
    buoyancy = buoyancy_flux(1.0, reference, site.air_density, site.specific_heat, site.gravity)
    incoming = site.shortwave_down - reflected + site.longwave_down
    responsive = materials.stomatal_conductance < 0.0 and site.shortwave_down > 0.0

    first = 0.3 * (incoming - site.stefan_boltzmann * reference**4)
    search = _Search(first, math.nan, math.nan, -math.inf, math.inf)
    flux = turbulence.Turbulence(math.nan, math.nan, math.nan)
    heat = moisture = into_ground = emitted = last_heat = drift = math.nan
    change, pace, converged = math.inf, 1.0, False
    for step in range(0 if math.isnan(missing) else MAX_ITERATIONS):
        emitted = radiation.exchange_longwave(work, layers, site.longwave_down)
        absorbed = work[w.SHORTWAVE + ground] + work[w.LONGWAVE + ground]
        into_ground = materials.ground_heat_fraction * (absorbed - radiation.emission(work, ground))
        imbalance = incoming - emitted - heat - moisture - into_ground
        settled = change < _TEMPERATURE_TOLERANCE and abs(imbalance) < _FLUX_TOLERANCE
        miss = abs(heat - search.guess)
        converged = settled and miss < 2.0 * _FLUX_TOLERANCE
        if converged:
            break
        # Should moving together fail, each stability is held until the column has settled to it.
        steady = settled or (change < 0.1 * miss and abs(drift) < 0.01 * miss)
        moving = step < _TOGETHER or steady
        if moving:
            search = _improve(search, heat, step >= _TOGETHER) if step else search
            flux = turbulence.stir(work, layers, buoyancy * search.guess, sublayer, flow)
            surfaces.ventilate(work, layers, materials)
        surfaces.observe(work, layers, materials)
        if responsive:
            surfaces.open_stomata(work, layers, materials, traits, pace)
        surfaces.linearise(work, layers, moles, green, traits.soil_water_factor, materials)
        last_heat = heat
        heat, moisture, change = transport.solve(
            work, layers, heat_scale, moisture_scale, 1.0 - materials.ground_heat_fraction, pace
        )
        if step >= _TOGETHER:
            swinging = (heat - last_heat) * drift < -0.5 * drift * drift
            pace = max(0.7 * pace, 0.2) if swinging else min(1.1 * pace, 1.0)
            drift = math.nan if moving else heat - last_heat

    blank = 0.0 if converged else math.nan
    _report(work, layers, flux.mean_share, blank, materials, out)
    photosynthesis = 0.0
    for i in range(layers):
        for j in (i, layers + i):
            photosynthesis += green * work[w.AREA + j] * work[w.PHOTOSYNTHESIS + j]
    return Fluxes(
        heat + blank,
        moisture + blank,
        incoming - emitted + blank,
        into_ground + blank,
        flux.friction_velocity * math.sqrt(flux.mean_share) + blank,
        reflected + blank,
        emitted + blank,
        work[w.TEMPERATURE + ground] + blank,
        photosynthesis + blank,
        1.0 if converged else 0.0,
        0.0 if converged else 1.0 + missing,
    )
