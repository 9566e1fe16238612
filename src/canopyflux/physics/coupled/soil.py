"""Heat in the soil: conduction through a few layers, implicit in time, over an insulated base."""

from typing import Any, NamedTuple

from canopyflux.numerics.scalar import formula
from canopyflux.physics.coupled import workspace as w
from canopyflux.physics.coupled.stores import SOIL, SOIL_DEPTH, SOIL_LAYERS, SOIL_THICKNESS


class Soil(NamedTuple):
    soil_thermal_conductivity: float
    soil_heat_capacity: float
    litter_resistance: float


class Sink(NamedTuple):
    """Over one step, the soil takes `conductance` × the surface's excess over `temperature`."""

    conductance: float
    temperature: float


@formula
def sink(work: Any, stores: Any, soil: Soil, snow_resistance: float, dt: float) -> Sink:
    """From the base up, each layer and all below it act as one such sink."""
    conductance = temperature = 0.0
    for k in range(SOIL_LAYERS - 1, -1, -1):
        hold = soil.soil_heat_capacity * SOIL_THICKNESS[k] / dt
        temperature = (hold * stores[SOIL + k] + conductance * temperature) / (hold + conductance)
        conductance += hold
        work[w.SOIL_CONDUCTANCE + k], work[w.SOIL_TEMPERATURE + k] = conductance, temperature
        distance = SOIL_DEPTH[k] - (SOIL_DEPTH[k - 1] if k else 0.0)
        cover = 0.0 if k else soil.litter_resistance + snow_resistance
        conductance = 1.0 / (1.0 / conductance + distance / soil.soil_thermal_conductivity + cover)
    return Sink(conductance, temperature)


@formula
def conduct(work: Any, stores: Any, soil: Soil, heat_flux: float, dt: float) -> None:
    """Take up `heat_flux` at the surface, after `sink`."""
    for k in range(SOIL_LAYERS):
        new = work[w.SOIL_TEMPERATURE + k] + heat_flux / work[w.SOIL_CONDUCTANCE + k]
        heat_flux -= soil.soil_heat_capacity * SOIL_THICKNESS[k] * (new - stores[SOIL + k]) / dt
        stores[SOIL + k] = new
