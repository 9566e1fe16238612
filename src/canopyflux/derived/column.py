"""The coupled column: its layers, its inputs and its outputs."""

import numpy as np
import xarray as xr

from canopyflux.derived import sun
from canopyflux.derived.energy import RADIOMETRIC
from canopyflux.derived.exposure import exposure
from canopyflux.derived.foliage import area_below
from canopyflux.derived.traits import define_traits
from canopyflux.derived.wind import attenuation, use_raupach_sublayer
from canopyflux.inputs.variables import VARIABLES
from canopyflux.kernels.kernel import Kernel
from canopyflux.physics import air, canopy_wind
from canopyflux.physics.coupled import column, turbulence, workspace
from canopyflux.planning.graph import Node, Value, array_source, sizes
from canopyflux.planning.plan import Plan, dataset
from canopyflux.planning.resolver import Input, Inputs

COLUMN = Kernel(
    column.microclimate,
    f"microclimate did not converge everywhere in {column.MAX_ITERATIONS} steps; see `converged`.",
    workspace=workspace.SIZE,
)
_PROFILES = ("wind_speed", "air_temperature", "vapor_pressure", "relative_humidity")


def _layering(inputs: Inputs, layers: int, foliage_profile: Input) -> tuple[Node, Node]:
    """The heights of the layers' middles, and the share of leaf area below their tops."""
    tops = 1.0 - np.arange(layers) / layers
    shares = array_source(xr.Variable("layer", tops))
    middles = array_source(xr.Variable("layer", tops - 0.5 / layers))
    attrs = {"long_name": "layer, counted from the top", "standard_name": "model_level_number"}
    attrs |= {"units": "1", "axis": "Z", "positive": "down"}
    inputs.labels.create("layer", xr.Variable("layer", np.arange(layers, dtype="i4"), attrs))
    heights = inputs.run(turbulence.share_of_height, share=middles)
    if foliage_profile is None or foliage_profile is False:
        return heights, shares
    inputs.define(canopy_height=inputs.get("column_height"))
    edges = inputs.run(turbulence.share_of_height, share=shares)
    return heights, area_below(inputs, foliage_profile, edges)


def plan_column(
    inputs: Inputs, vegetation: Input, layers: int, foliage_profile: Input
) -> Plan[xr.Dataset]:
    inputs.define(friction_velocity=None)  # `compat` would fit the roughness to it
    define_traits(inputs, vegetation)
    use_raupach_sublayer(inputs)
    sensor, longwave = inputs.get("sensor_height"), sun.longwave_down(inputs)
    inputs.define(column_height=inputs.run(turbulence.column_height))
    modelled = exposure(inputs) == "open_terrain"
    given = inputs.found("stomatal_conductance")
    bound = {
        "longwave_down": longwave,
        "thermometer_height": inputs.run(turbulence.screen_height) if modelled else sensor,
        "attenuation_coefficient": attenuation(inputs),
        "trunk_ratio": inputs.run(canopy_wind.trunk_ratio),
        "stomatal_conductance": given or Value(-1.0),
    }
    if "layer" in sizes(*bound.values(), *(inputs.get(slot.name) for slot in COLUMN.inputs)):
        raise ValueError("An input has a 'layer' dimension, which the result needs. Rename it.")
    heights, shares = _layering(inputs, layers, foliage_profile)
    step = {"dim": "layer", "length": layers}
    outputs = inputs.outputs(COLUMN, step, area_below=shares, **bound)

    if given:
        del outputs["gross_photosynthesis"]
    outputs |= {name: outputs.pop(f"layer_{name}") for name in _PROFILES}
    outputs["specific_humidity"] = inputs.run(
        air.specific_humidity, vapor_pressure=outputs["vapor_pressure"]
    )
    outputs["radiometric_temperature"] = inputs.run(
        RADIOMETRIC, longwave_up=outputs["longwave_up"], longwave_down=longwave
    )
    attrs = {"height": {**VARIABLES["height"].attrs, "positive": "up"}}
    return dataset(
        inputs,
        {**outputs, "height": heights},
        options={"layers": layers},
        attrs=attrs,
        dtypes={"converged": "bool"},
        coords=("height",),
    )
