"""A vertical profile of plant area, as the share of it that lies below any height."""

from dataclasses import replace
from typing import Any

import xarray as xr

from canopyflux.errors import MissingInputError
from canopyflux.inputs.units import magnitudes
from canopyflux.inputs.variables import VARIABLES
from canopyflux.physics import canopy_wind
from canopyflux.planning.graph import Node, Source, Value, sizes
from canopyflux.planning.resolver import Input, Inputs

_LEVEL = "__foliage_level__"


def _on_levels(node: Node, dim: Any) -> Node:
    """`node` with its vertical dimension out of the way of the result's own."""
    if not isinstance(node, Source):
        return node

    def rename(variable: xr.Variable) -> xr.Variable:
        renamed = variable.copy(deep=False).to_base_variable()
        renamed.dims = tuple(_LEVEL if name == dim else name for name in variable.dims)
        return renamed

    load = node.load
    return replace(
        node, variable=rename(node.variable), load=lambda: rename(load()), sets_dtype=False
    )


def area_below(inputs: Inputs, foliage_profile: Input, height: Node, **bound: Node) -> Node:
    """The share of the plant area below `height`; −1 stands for uniform foliage."""
    if foliage_profile is None or foliage_profile is False:
        return Value(-1.0)
    variable = VARIABLES["foliage_profile"]
    if foliage_profile is True:
        profile = inputs.get("foliage_profile")
    else:
        array = inputs.array("foliage_profile", foliage_profile, "foliage_profile")
        if array is None:
            raise TypeError("foliage_profile takes a DataArray, a variable's name, or True.")
        shape_only = xr.Variable(
            array[0].dims, magnitudes(array[0]).data, {"units": variable.units}
        )
        profile = inputs.from_array(variable, shape_only, array[1])
    levels = inputs.found("foliage_height") or _own_levels(inputs, foliage_profile, profile)
    vertical = list(sizes(levels).items())
    if len(vertical) != 1 or vertical[0][0] not in sizes(profile):
        if profile.missing:
            return profile
        raise MissingInputError(
            "foliage_profile needs the heights of its levels: pass foliage_height=, with one "
            "dimension that the profile shares, or give the profile a 'height' coordinate."
        )
    ((dim, length),) = vertical
    return inputs.run(
        canopy_wind.area_below,
        {"dim": _LEVEL, "length": length},
        height=height,
        foliage_profile=_on_levels(profile, dim),
        foliage_height=_on_levels(levels, dim),
        **bound,
    )


def _own_levels(inputs: Inputs, given: Input, profile: Node) -> Node:
    holder = given if isinstance(given, xr.DataArray) else inputs.ds
    for name in ("height", "z", "lev"):
        if name in holder.coords and set(holder[name].dims) & sizes(profile).keys():
            return inputs.from_keyword(VARIABLES["foliage_height"], holder[name])
    return Value(0.0)
