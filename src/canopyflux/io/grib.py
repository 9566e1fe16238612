"""GRIB through cfgrib, as one dataset along `valid_time`."""

import functools
import warnings
from typing import Any

import numpy as np
import xarray as xr

from canopyflux.errors import FileFormatError
from canopyflux.io.files import File

_NEAR_GROUND = ("surface", "heightAboveGround")


def _parts(file: File, **options: Any) -> list[xr.Dataset]:
    """One dataset for each level type and step type, since they seldom fit into one."""
    try:
        import cfgrib
    except (ImportError, RuntimeError) as error:  # the second: it did not find ecCodes
        raise ImportError(
            f"{file.name} is GRIB, which needs the 'grib' extra: pip install '.[grib]' ({error})."
        ) from None
    options |= {"indexpath": "", "errors": "raise"}  # no index file beside the user's
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # of cfgrib's own calls to xarray
        return cfgrib.open_datasets(str(file.path), backend_kwargs=options, cache=False)


def _along_valid_time(file: File) -> list[xr.Dataset]:
    """Forecasts that overlap in time keep their two time dimensions."""
    try:
        parts = _parts(file, time_dims=("valid_time",), extra_coords={"endStep": "valid_time"})
    except ValueError:
        return _parts(file)
    flat = []
    for part in parts:
        lead = part.coords["endStep"].variable if "endStep" in part.coords else None
        part = part.drop_vars("endStep", errors="ignore")
        sums = any(array.attrs.get("GRIB_stepType") == "accum" for array in part.values())
        if (
            sums
            and lead is not None
            and all(a.attrs.get("GRIB_stepUnits") == 1 for a in part.values())
        ):
            attrs = {"standard_name": "forecast_period", "units": "hours"}
            part.coords["step"] = xr.Variable(lead.dims, lead.values.astype(float), attrs)
        flat.append(part if "valid_time" in part.dims else part.expand_dims("valid_time"))
    return flat


def _rank(array: xr.DataArray) -> tuple[bool, bool]:
    """Of several fields with one name, that near the ground keeps it, and the instant one."""
    level, step = (array.attrs.get(f"GRIB_{key}") for key in ("typeOfLevel", "stepType"))
    return level not in _NEAR_GROUND, step != "instant"


def open_grib(file: File) -> xr.Dataset:
    try:
        parts = _along_valid_time(file)
    except ImportError:
        raise
    except Exception as error:  # ecCodes has a class of its own for each fault
        raise FileFormatError(
            f"{file.name} is GRIB that is damaged or cut short: {error}."
        ) from None
    fields: dict[str, xr.DataArray] = {}
    arrays = [
        array.assign_attrs(GRIB_centre=part.attrs.get("GRIB_centre", "unknown"))
        for part in parts
        for array in part.values()
    ]
    for array in sorted(arrays, key=_rank):
        level, step = (array.attrs.get(f"GRIB_{key}") for key in ("typeOfLevel", "stepType"))
        names = (array.name, f"{array.name}_{level}", f"{array.name}_{level}_{step}")
        name = next((str(n) for n in names if n not in fields), f"{names[-1]}_{len(fields)}")
        if level in array.dims:  # each field has levels of its own
            array = array.rename({level: f"{name}_{level}"})
        fields[name] = array.drop_vars(str(level), errors="ignore").chunk(_by_message(array))
    steps = [a.coords["step"].reset_coords(drop=True) for a in fields.values() if _has_lead(a)]
    fields = {n: a.drop_vars("step") if _has_lead(a) else a for n, a in fields.items()}
    ds = xr.merge([fields], join="outer", compat="override", combine_attrs="override")
    if steps:
        step = functools.reduce(xr.DataArray.combine_first, (s for s in steps))
        ds.coords["step"] = step.reindex_like(ds).variable
    ds.attrs = dict(parts[0].attrs) if parts else {}
    return ds


def _has_lead(array: xr.DataArray) -> bool:
    return "step" in array.coords and array.coords["step"].dtype == np.float64


def _by_message(array: xr.DataArray) -> dict[Any, int]:
    """Whole fields, and as many of them as make about half a million cells."""
    plane = [dim for dim in array.dims if dim in ("latitude", "longitude", "x", "y", "values")]
    cells = int(np.prod([array.sizes[dim] for dim in plane]))
    return {dim: -1 if dim in plane else 1 for dim in array.dims} | (
        {"valid_time": max(1, (1 << 19) // cells)} if "valid_time" in array.dims else {}
    )
