"""The traits that `vegetation` stands for."""

import functools

import numpy as np
import xarray as xr

from canopyflux.inputs import vegetation as types
from canopyflux.inputs.lookup import Match
from canopyflux.inputs.units import magnitudes
from canopyflux.kernels.kernel import Rule
from canopyflux.numerics.arithmetic import pick
from canopyflux.physics.roughness import by_stature
from canopyflux.planning.graph import Node, Note, Source, Value, array_source, noted
from canopyflux.planning.resolver import Input, Inputs


def _map(array: xr.Variable, match: Match) -> Node:
    meanings = types.legend(array, match.alias is not None)
    decode = functools.partial(types.decode, meanings=meanings)

    def load() -> xr.Variable:
        return xr.apply_ufunc(decode, magnitudes(array), dask="parallelized", output_dtypes=["f4"])

    return Source(
        array,
        load,
        sets_dtype=False,
        rule=Rule(low=0.0),
        complaint="vegetation has numbers that its legend lacks. The result is NaN there.",
        notes=(Note("inputs", f"vegetation: {match.key!r}"),),
    )


def _code(inputs: Inputs, vegetation: Input) -> Node:
    """The position in the table of traits."""
    if isinstance(vegetation, str) and vegetation not in inputs.ds.variables:
        return Value(
            types.code_of(vegetation), notes=(Note("options", f"vegetation={vegetation}"),)
        )
    if vegetation is not None:
        array = inputs.array("vegetation", vegetation, "vegetation")
        if array is None:
            raise TypeError(f"vegetation takes one of {', '.join(types.TRAITS)}, or a map of them.")
        return _map(*array)
    if (match := inputs.finder.find("vegetation")) is not None:
        return _map(inputs.ds.variables[match.key], match)
    node = inputs.run(by_stature, high=types.DECIDUOUS, low=types.GRASS)
    return noted(
        node, "defaults", "vegetation=deciduous_broadleaf_forest above 2 m, else grassland"
    )


def named_map(inputs: Inputs) -> xr.Variable | None:
    """The dataset's vegetation, in a form that needs no convention to be understood."""
    match = inputs.finder.find("vegetation")
    if match is None or (match.key == "vegetation" and match.key in inputs.ds.coords):
        return None
    array = inputs.ds.variables[match.key].to_base_variable().copy(deep=False)
    if array.dtype.kind in "fiu" and match.alias and "flag_meanings" not in array.attrs:
        array.attrs = {"long_name": "vegetation", **types.IGBP_FLAGS}
    return array


def define_traits(inputs: Inputs, vegetation: Input) -> None:
    """Give `inputs` each trait that the user has not."""
    code = _code(inputs, vegetation)
    table = np.array(list(types.TRAITS.values()))
    for name, column in zip(types.Traits._fields, table.T, strict=True):
        if inputs.found(name) or (name == "leaf_width" and inputs.found("leaf_area")):
            continue
        if isinstance(code, Value) and not np.isnan(code.number):
            trait = inputs.default(name, column[int(code.number)])
            assert trait is not None
            trait.children = (code,)  # so that the type is recorded too
        else:
            values = xr.Variable("__type__", column)
            source = array_source(values)
            trait = inputs.run(
                pick, {"dim": "__type__", "length": len(column)}, code=code, table=source
            )
            trait = noted(trait, "defaults", f"{name}=by vegetation")
        if name == "stem_area_index":  # a map may say forest where no trees stand
            trait = inputs.run(by_stature, high=trait, low=0.0)
        inputs.define(**{name: trait})
