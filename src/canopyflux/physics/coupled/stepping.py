"""The coupled canopy with stores of water and heat, one backward-Euler step at a time."""

import math
from typing import Any, NamedTuple

from canopyflux.numerics.scalar import (
    Column,
    Missing,
    Out,
    State,
    Workspace,
    formula,
    inline,
    single,
)
from canopyflux.physics.air import molar_density
from canopyflux.physics.coupled import ground, report, soil, solver, water
from canopyflux.physics.coupled import workspace as w
from canopyflux.physics.coupled.conditions import Conditions, Ground, Plants
from canopyflux.physics.coupled.stores import (
    CANOPY,
    GAP,
    GROWTH,
    ROOT_ZONE,
    SNOW,
    SOIL,
    SOIL_DEPTH,
    SOIL_LAYERS,
    STEMS,
    TOPSOIL,
)

LONGEST_STEP = 3 * 3600.0
_STABLE_DAMPING = 10.0
_GROWTH_MEMORY = 10 * 86400.0


class Step(NamedTuple):
    dt: float
    skipped: float  # the time between the step before and this one that the axis lacks
    precipitation: float
    fixed_growth_temperature: float  # negative: from the store
    stem_heat_capacity: float
    single_precision: float


class HeatProfiles(NamedTuple):
    stem_temperature: Out
    canopy_air_temperature: Out


class Stores(NamedTuple):
    topsoil_water: float
    root_zone_water: float
    canopy_water: float
    snow_water: float
    growth_temperature: float
    gap_length: float
    soil_0: float
    soil_1: float
    soil_2: float
    soil_3: float
    soil_4: float


class Result(NamedTuple):
    report: report.Report
    stores: Stores
    storage_flux: float
    snow_melt: float
    drainage: float
    problem: float


@formula
def _resume(
    stores: Any, work: Any, layers: int, step: Step, earth: soil.Soil, buckets: water.Water
) -> None:
    """Begin the stores, or set to the air those whose memory a gap has outlasted."""
    air_temperature, gap = work[w.MIXED_AIR], stores[GAP]
    if math.isnan(stores[TOPSOIL]):
        stores[TOPSOIL] = buckets.soil_wetness * water.saturated_topsoil(buckets)
        filled = buckets.root_zone_wetness if buckets.water_stress else 1.0
        stores[ROOT_ZONE] = filled * buckets.root_zone_capacity
        stores[CANOPY] = stores[SNOW] = 0.0
        stores[GROWTH], gap = air_temperature, math.inf
    if gap > LONGEST_STEP:
        stores[GROWTH] -= math.expm1(-gap / _GROWTH_MEMORY) * (air_temperature - stores[GROWTH])
        reached = math.sqrt(gap * earth.soil_thermal_conductivity / earth.soil_heat_capacity)
        for k in range(SOIL_LAYERS):
            if SOIL_DEPTH[k] < reached:
                stores[SOIL + k] = air_temperature
        for i in range(layers):
            stores[STEMS + i] = stores[STEMS + layers + i] = work[w.MIXED_AIR + i]
    for i in range(layers):
        work[w.BEFORE + 2 * layers + i] = stores[STEMS + i]
        work[w.AIR_BEFORE + i] = stores[STEMS + layers + i] - work[w.MIXED_AIR + i]
    for i in range(layers):  # the search starts from the last step's shape
        departure = work[w.AIR_BEFORE + i] - work[w.AIR_BEFORE]
        for j in (i, layers + i, 2 * layers + i):
            work[w.NEAR_AIR + j] = departure
            work[w.TEMPERATURE + j] += departure
    work[w.NEAR_AIR + 3 * layers] = work[w.NEAR_AIR + layers - 1]
    work[w.TEMPERATURE + 3 * layers] += work[w.NEAR_AIR + layers - 1]


@inline
def _exposed(snow: float, height: float) -> float:
    return max(1.0 - snow / (water.SNOW_DENSITY * height), 0.0) if snow > 0.0 else 1.0


@inline
def _ground(
    stores: Any, work: Any, snow: float, site: solver.Site, step: Step, earth: soil.Soil,
    buckets: water.Water,
) -> Ground:  # fmt: skip
    cover, wetness = water.snow_cover(snow), stores[TOPSOIL] / water.saturated_topsoil(buckets)
    blanket = cover * snow / (water.SNOW_DENSITY * water.SNOW_CONDUCTIVITY)
    sink = soil.sink(work, stores, earth, blanket, step.dt)
    albedo = ground.albedo(site.ground_albedo, site.dry_soil_brightening, wetness, cover)
    most_melt = snow * water.FUSION / step.dt
    return Ground(0.0, sink.conductance, sink.temperature, wetness, cover, most_melt, albedo)


@formula
def _hand_on(stores: Any, layers: int, step: Step, held: HeatProfiles) -> Stores:
    """The stores are rounded as the results are, so that a run goes on from those exactly."""
    if step.single_precision:
        rounded = single(stores[ROOT_ZONE])
        stores[TOPSOIL] = max(stores[TOPSOIL] + stores[ROOT_ZONE] - rounded, 0.0)
        for k in range(STEMS + 2 * layers):
            stores[k] = single(stores[k])
    for i in range(layers):
        held.stem_temperature[i] = stores[STEMS + i]
        held.canopy_air_temperature[i] = stores[STEMS + layers + i]
    return Stores(
        stores[TOPSOIL], stores[ROOT_ZONE], stores[CANOPY], stores[SNOW], stores[GROWTH],
        stores[GAP], stores[SOIL], stores[SOIL + 1], stores[SOIL + 2], stores[SOIL + 3],
        stores[SOIL + 4],
    )  # fmt: skip


@inline
def _pass_over(stores: Any, step: Step, air_temperature: float) -> None:
    """A step without a solution. Precipitation that is known waits on the ground."""
    stores[GAP] += step.dt
    if step.precipitation > 0.0:
        known = not math.isnan(air_temperature)
        fell = water.fall(step.precipitation * step.dt, air_temperature if known else 300.0, 0.0)
        stores[SNOW] += fell.snow
        stores[TOPSOIL] += fell.through


@formula
def microclimate_step(
    area_below: Column,
    canopy: solver.Canopy,
    step: Step,
    earth: soil.Soil,
    buckets: water.Water,
    missing: Missing,
    stores: State,
    out: report.Profiles,
    held: HeatProfiles,
    work: Workspace,
) -> Result:
    """`area_below` is the share of the plant area below the top of each layer."""
    layers, site, air, dt = len(area_below), canopy.site, canopy.air, step.dt
    stores[GAP] += step.skipped
    if missing or math.isnan(area_below[0]):
        _pass_over(stores, step, air.air_temperature)
        kept = _hand_on(stores, layers, step, held)
        return Result(report.nothing(out), kept, math.nan, math.nan, math.nan, 0.0)

    exposed = _exposed(stores[SNOW], canopy.flow.column_height)
    solver.set_out(work, area_below, canopy, exposed)
    _resume(stores, work, layers, step, earth, buckets)
    plant_area = exposed * (site.leaf_area_index + site.stem_area_index)
    fell = water.fall(step.precipitation * dt, air.air_temperature, plant_area)
    most_held = buckets.interception_capacity * plant_area
    per_held = 1.0 / most_held if most_held > 0.0 else 0.0
    growth = step.fixed_growth_temperature
    plants = Plants(
        water.root_supply(stores, buckets),
        growth if growth > 0.0 else stores[GROWTH],
        exposed,
        (stores[CANOPY] + fell.caught) * per_held,
        dt * site.water_molar_mass / air.molar_latent_heat * per_held,
    )
    moles = molar_density(air.air_temperature, air.air_pressure, site.gas_constant)
    conditions = Conditions(
        _ground(stores, work, stores[SNOW] + fell.snow, site, step, earth, buckets),
        plants,
        exposed * step.stem_heat_capacity / dt,
        moles * air.molar_heat_capacity * canopy.flow.column_height / (layers * dt),
        _STABLE_DAMPING,
    )
    solution = solver.solve(work, layers, canopy, conditions)
    found = report.report(work, area_below, canopy, solution, out)
    if not solution.converged:
        _pass_over(stores, step, air.air_temperature)
        kept = _hand_on(stores, layers, step, held)
        return Result(found, kept, math.nan, math.nan, math.nan, 1.0)

    fluxes, melt = found.fluxes, max(solution.melt, 0.0) / water.FUSION
    lost = water.Losses(
        fluxes.transpiration * dt, fluxes.soil_evaporation * dt, fluxes.canopy_evaporation * dt,
        melt * dt,
    )  # fmt: skip
    drained = water.budget(stores, buckets, most_held, fell, lost)
    soil.conduct(work, stores, earth, solution.into_soil, dt)
    for i in range(layers):
        stores[STEMS + i] = out.layer_stem_temperature[i]
        stores[STEMS + layers + i] = out.layer_air_temperature[i]
    remembered = stores[GROWTH] + dt / _GROWTH_MEMORY * (air.air_temperature - stores[GROWTH])
    stores[GROWTH], stores[GAP] = growth if growth > 0.0 else remembered, 0.0
    kept = _hand_on(stores, layers, step, held)
    return Result(found, kept, solution.stored, melt, drained / dt, 0.0)


@inline
def soil_layer(
    index: float, soil_0: float, soil_1: float, soil_2: float, soil_3: float, soil_4: float
) -> float:
    upper = soil_0 if index < 1.0 else soil_1
    lower = soil_2 if index < 3.0 else soil_3 if index < 4.0 else soil_4
    return upper if index < 2.0 else lower
