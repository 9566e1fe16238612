"""The public methods, one file a topic: inputs go in, and a plan of the result comes out."""

from canopyflux.derived.catalog import CATALOG
from canopyflux.planning.routine import Routine
from canopyflux.routines import (
    bulk,
    conductance,
    exchange,
    layers,
    leaf,
    microclimate,
    roughness,
    stability,
    standardize,
    wind,
)

# The command line stores results in this order.
_METHODS = (
    bulk.surface_conductance,
    bulk.potential_evapotranspiration,
    bulk.decoupling,
    bulk.surface_conditions,
    bulk.radiometric_temperature,
    bulk.energy_closure,
    stability.stability,
    stability.friction_velocity,
    conductance.boundary_layer_conductance,
    conductance.aerodynamic_conductance,
    exchange.aerodynamic_resistance,
    exchange.mixing_coefficient,
    exchange.understorey_resistance,
    exchange.ventilation_rate,
    exchange.advect_water,
    layers.mix_and_ventilate,
    layers.diffuse,
    layers.clamp_layers,
    layers.next_valid_above,
    layers.next_valid_below,
    leaf.leaf_energy_balance,
    leaf.leaf_time_series,
    leaf.stomatal_conductance,
    roughness.roughness,
    roughness.reynolds_number,
    wind.wind_profile,
    microclimate.microclimate,
    microclimate.microclimate_time_series,
    standardize.standardize,
)
ROUTINES = {method.__name__: Routine(method, CATALOG) for method in _METHODS}
