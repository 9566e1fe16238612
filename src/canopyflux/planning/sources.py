"""Turn what the user gave, a number or an array, into a node with its units and its range."""

import datetime
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from canopyflux.errors import UnitsError
from canopyflux.inputs import units
from canopyflux.inputs.lookup import Match
from canopyflux.inputs.variables import Variable
from canopyflux.kernels.kernel import FILL_VALUE, screen
from canopyflux.planning.graph import Fault, Node, Note, Source, Value

# Units that people often mean when they leave them out.
_USUAL = {
    "relative_humidity": "%",
    "specific_humidity": "g/kg",
    "co2_mole_fraction": "ppm",
    "air_pressure": "hPa",
    "vapor_pressure": "hPa",
    "vapor_pressure_deficit": "hPa",
    "photon_flux": "umol m-2 s-1",
    "vcmax25": "umol m-2 s-1",
}


def _usual_units(variable: Variable) -> str | None:
    return "degC" if variable.units == "K" else _USUAL.get(variable.name)


def _needs(variable: Variable) -> str:
    if variable.units == "1":
        return "a pure number (1 or %)"
    return f"{variable.units} or units that convert to it"


def as_number(value: Any) -> tuple[float, str | None] | None:
    """A single number and its units, from any of the forms that a keyword takes."""
    if isinstance(value, str):
        parts = units.split_quantity(value)
        return parts and (parts[0], parts[1] or None)
    if isinstance(value, datetime.timedelta):
        return value.total_seconds(), "s"
    if isinstance(value, np.timedelta64):
        return value / np.timedelta64(1, "s"), "s"
    if units.is_quantity(value) and np.ndim(value.magnitude) == 0:
        return float(value.magnitude), units.units_of_quantity(value)
    if isinstance(value, numbers.Real | np.bool_ | np.ndarray) and not getattr(value, "ndim", 0):
        return float(value), None
    return None


def number_node(variable: Variable, given: Any, label: str | None = None) -> Value | Fault:
    """A keyword's number. An impossible one is an error."""
    label = label or variable.name
    parts = as_number(given)
    if parts is None:
        raise TypeError(
            f"{label} takes a number, a text such as '1 {variable.units}', a pint quantity, a "
            f"variable's name or a DataArray, not {type(given).__name__}. An array needs named "
            f"dimensions: xr.DataArray(values, dims=..., attrs={{'units': {variable.units!r}}})."
        )
    number, text = parts
    try:
        scale, offset = (1.0, 0.0) if text is None else units.conversion(text, variable.units)
    except UnitsError as error:
        return Fault(f"{label}={given!r} {error}; it needs {_needs(variable)}.")
    value, impossible = screen(number, variable.rule(scale, offset))
    if impossible or (variable.whole and value % 1 > 0):
        advice = ""
        if text is None and (usual := _usual_units(variable)):
            advice = f' A bare number is in SI; for {usual}, write {label}="{number:g} {usual}".'
        raise ValueError(f"{label}={given!r} is impossible: it takes {variable.possible}.{advice}")
    return Value(value, notes=(Note("given", f"{label}={variable.with_units(f'{value:.10g}')}"),))


def si_number(variable: Variable, given: Any, label: str | None = None) -> float:
    """A keyword's number, for use at once: wrong units are an error too."""
    node = number_node(variable, given, label)
    if isinstance(node, Fault):
        raise UnitsError(node.message)
    return node.number


def complaint(variable: Variable, origin: str) -> str:
    return (
        f"{variable.name} ({origin}) has impossible values: it takes {variable.possible}. "
        "The result is NaN there."
    )


def plain(array: xr.Variable) -> xr.Variable:
    """The numbers of `array`. Old ERA5 files keep final and preliminary data along `expver`."""
    array = units.magnitudes(array)
    if "expver" not in array.dims:
        return array
    merged = array.isel(expver=0)
    for version in range(1, array.sizes["expver"]):
        merged = merged.fillna(array.isel(expver=version))
    return merged


def _whole(values: Any) -> Any:
    """`values` with fractions made impossible."""
    fractional = values > np.floor(values)
    untouched = isinstance(values, np.ndarray) and not fractional.any()
    return values if untouched else np.where(fractional, FILL_VALUE, values)


def array_units(variable: Variable, array: xr.Variable, match: Match) -> tuple[str | None, bool]:
    """The units of `array`, and whether it states them itself."""
    # A comparison hands on the units of what was compared.
    text = None if array.dtype.kind == "b" else units.units_of(array)
    if text is not None and variable.units != "1" and units.is_blank(text) and text.strip() != "1":
        text = None if units.quantity_in(array) is None else text
    if text is not None:
        return text, True
    return match.implied_units or (None if variable.needs_units else variable.units), False


def array_node(
    variable: Variable,
    array: xr.Variable,
    match: Match,
    deaccumulate: Callable[[xr.Variable], xr.Variable] | None = None,
) -> Node:
    """An array. `deaccumulate` turns J m-2 into W m-2, where that is allowed."""
    own = match.key == variable.name
    label = variable.name if own else f"{variable.name} (from {match.key!r})"
    where = f"ds[{match.key!r}]" if match.how != "keyword" else "array"
    if array.dtype.kind == "m":
        array = xr.Variable(array.dims, array.data / np.timedelta64(1, "s"), {"units": "s"})
    if array.dtype.kind not in "fiub":
        held = "text" if array.dtype.kind in "OSUT" else f"{array.dtype} values"
        return Fault(f"{label} holds {held}, not numbers. Convert it, or drop the variable.")
    text, stated = array_units(variable, array, match)
    if text is None:
        options = " or ".join(map(repr, filter(None, (variable.units, _usual_units(variable)))))
        return Fault(
            f"{label} has no units, and they cannot be assumed. Set {where}.attrs['units'] to "
            f"{options}, or to what it is in."
        )
    accumulated = variable.units == "W m-2" and units.converts(text, "J m-2")
    if accumulated and deaccumulate is None:
        return Fault(
            f"{label} has the units {text!r} and needs W m-2. If it is accumulated energy, pass "
            "accumulation='hourly', 'since_midnight' or 'daily'."
        )
    try:
        scale, offset = units.conversion(text, "J m-2" if accumulated else variable.units)
    except UnitsError as error:
        return Fault(
            f"{label} {error}; it needs {_needs(variable)}. Convert it, or correct "
            f"{where}.attrs['units']."
        )
    rule = variable.rule(scale * match.sign, offset)
    origin = f"{match.key!r} in {text or '1'}{'' if stated else ', assumed'}"
    message = complaint(variable, origin)
    if variable.name == "relative_humidity" and text == "%" and not stated:
        rule = rule._replace(low=0.0111)  # else a fraction would pass for extremely dry air
    if variable.name == "relative_humidity":
        message += f" If the units are wrong, set {where}.attrs['units'] to '%' or '1'."

    def load() -> xr.Variable:
        values = plain(array)
        if accumulated and deaccumulate is not None:
            values = deaccumulate(values)
        if variable.whole and values.dtype.kind == "f":
            values = values.copy(data=_whole(values.data))
        return values

    return Source(
        array.isel(expver=0) if "expver" in array.dims else array,
        load,
        match,
        sets_dtype=variable.name not in ("height", "latitude", "longitude", "where", "dt"),
        rule=rule,
        complaint=message,
        notes=(Note("inputs", f"{variable.name}: {origin}"),),
    )


def unknown_quantity(name: str, array: xr.Variable) -> Variable:
    """A description of a variable that the table lacks; it keeps its own units."""
    text = units.units_of(array) or "1"
    return Variable(name, text, str(array.attrs.get("long_name", name)), (-math.inf, math.inf))
