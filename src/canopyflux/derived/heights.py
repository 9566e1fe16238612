"""The heights at which a profile is wanted."""

from typing import Any

import numpy as np
import xarray as xr

from canopyflux.inputs import units
from canopyflux.inputs.variables import VARIABLES
from canopyflux.planning.dimensions import single_value
from canopyflux.planning.graph import Node, array_source, sizes
from canopyflux.planning.resolver import Input, Inputs
from canopyflux.planning.sources import si_number

# For a map of canopy heights. It cannot depend on the map, which may not have been read yet.
_LADDER = (
    0, 0.1, 0.2, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12.5, 15, 17.5, 20, 25, 30, 35, 40, 50, 60, 80,
)  # fmt: skip


def _useful_heights(inputs: Inputs) -> np.ndarray:
    top = single_value(inputs.get("canopy_height"))
    if top is None or not top > 0:
        return np.array(_LADDER, float)
    heights = np.round(top * np.arange(21) / 10, 9)
    heights[10] = top
    sensor = single_value(inputs.get("reference_height")) or 0.0
    if sensor > 1.05 * heights[-1]:
        heights = np.append(heights, np.geomspace(heights[-1], sensor, 6)[1:])
    return heights


def _metres(height: Any) -> float:
    return si_number(VARIABLES["height"], height, "heights")


def heights_node(inputs: Inputs, heights: Input, *others: Node) -> Node:
    """Where a profile is wanted. `others` are the inputs that it will be combined with."""
    array = inputs.array("heights", heights, "height")
    if array is not None:
        return inputs.from_array(VARIABLES["height"], *array)
    if heights is None:
        values = _useful_heights(inputs)
    elif units.as_number(heights) is not None:
        values = np.array(_metres(heights))
    elif np.iterable(heights) or units.is_quantity(heights):
        values = np.array([_metres(height) for height in heights], float)
    else:
        raise TypeError(f"heights takes numbers, a DataArray or a name, not {heights!r}.")
    if "height" in sizes(*others):
        raise ValueError(
            "An input already has a 'height' dimension. Select one level with .sel(height=...), "
            "or pass heights='height' to use its own."
        )
    coordinate = xr.Variable(("height",) * values.ndim, values)
    attrs = {**VARIABLES["height"].attrs, "positive": "up", "axis": "Z"}
    inputs.labels.create("height", xr.Variable(coordinate.dims, values, attrs))
    return array_source(coordinate)
