"""`open_tower`: a flux tower's file as a dataset."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import xarray as xr

from canopyflux.errors import UnitsError, one_of, suggestion, warn
from canopyflux.inputs.conventions import CONVENTIONS
from canopyflux.inputs.conventions.common import COMMON
from canopyflux.inputs.labels import Labels
from canopyflux.inputs.lookup import EMPTY, Finder, without_position
from canopyflux.inputs.time_axis import TO_MIDDLE, smallest_step
from canopyflux.inputs.units import is_blank
from canopyflux.inputs.variables import VARIABLES
from canopyflux.inputs.vegetation import code_of
from canopyflux.io.grid import Paths, expand, is_grid, open_grid
from canopyflux.io.text.encoding import read_text
from canopyflux.io.text.layout import find_layout
from canopyflux.io.text.table import read_table
from canopyflux.io.text.timestamps import TIME_COLUMNS, time_axis
from canopyflux.options import OPTIONS
from canopyflux.planning.sources import si_number

if TYPE_CHECKING:
    from canopyflux._signatures import SiteKeywords

_KNOWN = {
    *TIME_COLUMNS,
    *VARIABLES,
    *(alias.name.lower() for convention in (*CONVENTIONS, COMMON) for alias in convention.aliases),
}


def _from_text(path: Path, named: set[str], missing: Iterable[float], **form: Any) -> xr.Dataset:
    def is_known(heading: str) -> bool:
        return heading in named or not _KNOWN.isdisjoint(
            {heading.lower(), without_position(heading)}
        )

    text = read_text(path, form["encoding"])
    layout = find_layout(text, str(path), is_known, form["delimiter"], form["decimal"])
    columns = read_table(text, layout, str(path), missing)
    axis = time_axis(columns, form["dayfirst"], str(path))
    dim = "record" if axis is None else "time"
    ds = xr.Dataset(
        {
            key: (
                dim,
                column.to_numpy() if column.dtype.kind == "f" else column.fillna("").to_numpy(str),
            )
            for key, column in columns.items()
            if key.lower() != dim
        }
    )
    for key, units in layout.units.items():
        if key in ds.variables and (units == "1" or not is_blank(units)):
            ds.variables[key].attrs["units"] = units
    if axis is None:
        return ds
    ds = ds.assign_coords(time=axis.times.to_numpy())
    ds.variables["time"].attrs[TO_MIDDLE] = (
        axis.edge * (smallest_step(ds.variables["time"]) or 0) / 2
    )
    if axis.utc_offset is not None:
        ds["utc_offset"] = ((), axis.utc_offset, VARIABLES["utc_offset"].attrs)
    return ds


def _with_implied_units(ds: xr.Dataset) -> None:
    """Write the convention's units down, so that they survive selecting a few variables."""
    finder = Finder(ds)
    for convention in finder.conventions:
        quantities = {alias.name.lower(): alias.variable for alias in convention.aliases}
        for key, variable in ds.variables.items():
            name = quantities.get(str(key).lower()) or quantities.get(without_position(str(key)))
            if name in VARIABLES and name != "relative_humidity" and "units" not in variable.attrs:
                implied = finder.describe(key, name, "name").implied_units
                variable.attrs.update({"units": implied} if implied else {})


def _measured(ds: xr.Dataset) -> xr.Dataset:
    """Flag 0 is measured. EddyPro measures everything, and flags with 2 what to discard."""
    flags = {str(key).lower(): key for key in ds.data_vars}
    masked = {}
    for key, array in ds.data_vars.items():
        name = str(key).lower()
        if array.dtype.kind != "f":
            continue
        if f"{name}_qc" in flags:
            masked[key] = array.where(ds[flags[f"{name}_qc"]] == 0).assign_attrs(array.attrs)
        elif (flag := f"qc_{'tau' if name == 'u*' else name}") in flags:
            masked[key] = array.where(ds[flags[flag]] < 2).assign_attrs(array.attrs)
        elif name == "qair" and "vpd_qc" in flags:  # PLUMBER2 computes it from the deficit
            masked[key] = array.where(ds[flags["vpd_qc"]] == 0).assign_attrs(array.attrs)
    return ds.assign(masked)


def _site_variable(ds: xr.Dataset, name: str, value: Any) -> Any:
    if isinstance(value, xr.DataArray):
        return Labels(ds).admit(name, value)
    if isinstance(value, str) and value in ds.variables:
        variable = ds.variables[value].copy(deep=False)
        match = Finder(ds).describe(value, name, "name")
        variable.attrs.update(
            {"units": match.implied_units} | variable.attrs if match.implied_units else {}
        )
        return variable
    if name == "vegetation":
        code_of(value)
        return xr.Variable((), value)
    if isinstance(value, str) and not any(character.isdigit() for character in value[:2]):
        raise ValueError(f"{name}={value!r} is no column.{suggestion(value, ds.variables)}")
    return xr.Variable((), si_number(VARIABLES[name], value), VARIABLES[name].attrs)


def open_tower(
    path: Paths,
    *,
    measured_only: bool = False,
    units: Mapping[str, str] | None = None,
    missing: Iterable[float] = (),
    dayfirst: bool | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    **site: "Unpack[SiteKeywords]",
) -> xr.Dataset:
    """Read a tower's files into memory: FLUXNET, AmeriFlux, ICOS, EddyPro, bigleaf or PLUMBER2.

    Columns keep their names and values, and fill values become NaN. Times are as the file gives
    them, at the interval's start where it has both ends. A table without times gets the dimension
    `record`. Text files may have up to 2 GiB, and 1 MiB a line.

    Parameters
    ----------
    path
        A text or NetCDF file, a pattern, or several. Periods are joined and variables merged.
    measured_only
        Make gap-filled values NaN (`_QC` above 0), and those that EddyPro flags with 2.
    units
        Units of columns that state none or wrong ones, as ``{"Temp": "degC"}``.
    missing
        Fill values besides −9999, −6999, −999 and their like.
    dayfirst, decimal, delimiter, encoding
        How the text is written. Each is detected; pass it if an error asks for it.
    **site
        Inputs that the file lacks, as ``canopy_height="25 m"``, and columns under names of your
        own, as ``wind_speed="ff"``.
    """
    for name in site.keys() - {"vegetation", *VARIABLES}:
        hint = suggestion(name, [*VARIABLES, "vegetation", "measured_only", "dayfirst"])
        raise TypeError(f"open_tower() has no keyword {name!r}.{hint}")
    if decimal is not None:
        one_of("decimal", decimal, (".", ","))
    paths = expand(path)
    if all(map(is_grid, paths)):
        with open_grid(paths) as lazy:
            ds = lazy.compute()
        ds = ds.squeeze([dim for dim, n in ds.sizes.items() if n == 1 and dim != "time"], drop=True)
    else:
        mapped = [*site.values(), *(units or {}), *OPTIONS["names"].values()]
        form = {
            "dayfirst": dayfirst,
            "decimal": decimal,
            "delimiter": delimiter,
            "encoding": encoding,
        }
        named = {name for name in mapped if isinstance(name, str)}
        ds = _join([_from_text(one, named, missing, **form) for one in paths])
    if "time" in ds.indexes:
        ds = ds if ds.indexes["time"].is_monotonic_increasing else ds.sortby("time")
        if not ds.indexes["time"].is_unique:
            repeated = ds.indexes["time"][ds.indexes["time"].duplicated()][0]
            warn(f"Some times occur twice, first {repeated}. All rows are kept.")

    for key, text in (units or {}).items():
        ds.variables[one_of("units", key, map(str, ds.variables))].attrs["units"] = text
    _with_implied_units(ds)
    ds = _measured(ds) if measured_only else ds
    for variable in ds.variables.values():
        if variable.dtype.kind == "f" and variable.ndim and np.isnan(variable.values).all():
            variable.attrs[EMPTY] = 1
    given = {
        name: _site_variable(ds, name, value) for name, value in site.items() if value is not None
    }
    return ds.assign(given).assign_attrs(input_files=", ".join(map(os.path.basename, paths)))


def _join(tables: list[xr.Dataset]) -> xr.Dataset:
    if len(tables) == 1:
        return tables[0]
    for key in {key for table in tables for key in table.data_vars}:
        stated = {table[key].attrs.get("units") for table in tables if key in table} - {None}
        if len(stated) > 1:
            raise UnitsError(
                f"The files give {key!r} different units: {', '.join(sorted(map(str, stated)))}."
            )
    if any("time" not in table.indexes for table in tables):
        raise ValueError("Several tables can only be joined by their times, and one has none.")
    try:
        return xr.merge(tables, join="outer", compat="no_conflicts", combine_attrs="drop_conflicts")
    except (xr.MergeError, ValueError) as error:
        reason = str(error).partition(". ")[0]
        raise ValueError(f"The files overlap in time and do not agree there: {reason}.") from None
