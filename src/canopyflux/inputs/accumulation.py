"""ECMWF's accumulated energy (J m-2) as a flux (W m-2)."""

import math
from collections.abc import Hashable
from typing import Literal

import numpy as np
import xarray as xr

from canopyflux.errors import AmbiguousInputError
from canopyflux.inputs.time_axis import DAY, HOUR, clock, seconds, smallest_step
from canopyflux.kernels.kernel import FILL_VALUE

Accumulation = Literal["auto", "hourly", "since_midnight", "daily"]
PERIODS = {"hourly": HOUR, "daily": DAY}
_SAMPLE_CELLS = 10_000
# Generous bounds on an hour's mean in W m-2, with ECMWF's signs.
_PLAUSIBLE = {
    "longwave_down": (40.0, 650.0),
    "shortwave_down": (-5.0, 1400.0),
    "net_shortwave": (-5.0, 1400.0),
    "net_longwave": (-350.0, 150.0),
    "sensible_heat_flux": (-1000.0, 700.0),
    "latent_heat_flux": (-1500.0, 400.0),
}


def since_midnight(total: xr.Variable, time: xr.Variable) -> xr.Variable:
    """The mean flux over the step that ends at each time; NaN where that step's start is absent."""
    into_day = np.atleast_1d(clock(time)[0])
    into_day = np.where(into_day == 0, DAY, into_day)  # 00:00 closes the day before
    if time.ndim == 0:
        return total / (HOUR if into_day[0] <= HOUR else math.nan)
    if time.ndim > 1 or time.dims[0] not in total.dims:
        raise AmbiguousInputError("Running totals need one time dimension; stack the others first.")
    gaps = np.diff(seconds(time), prepend=-math.inf)
    if (gaps <= 0).any():
        raise AmbiguousInputError(
            f"Running totals need rising times: use ds.sortby({time.dims[0]!r}), drop repeats."
        )
    step = smallest_step(time) or HOUR
    continues = gaps < into_day
    span = np.where(continues, gaps, into_day)
    known = (span <= step) & ((step < DAY) | (span == DAY))
    dtype = np.result_type(total.dtype, np.float32)
    before = total.shift({time.dims[0]: 1}).where(xr.Variable(time.dims, continues), 0)
    return (total - before) / xr.Variable(time.dims, np.where(known, span, np.nan).astype(dtype))


def _first_day(field: xr.Variable, time: xr.Variable) -> tuple[np.ndarray, xr.Variable]:
    """One day of `field` as (time, cell), thinned out in space."""
    dim = time.dims[0] if time.ndim == 1 and time.dims[0] in field.dims else None
    if dim is None:
        time, field = xr.Variable("_", time.values.ravel()[:1]), field.set_dims(("_", *field.dims))
    else:
        elapsed = seconds(time)
        day = np.flatnonzero(elapsed <= elapsed.min() + DAY)
        day = day[np.argsort(elapsed[day])]
        time, field = time[day], field.isel({dim: day}).transpose(dim, ...)
    others = field.dims[1:]
    stride = math.ceil((field.size / time.size / _SAMPLE_CELLS) ** (1 / max(len(others), 1)))
    values = field.isel(dict.fromkeys(others, slice(None, None, stride))).values
    if stride > 1 and np.isnan(values).all():
        values = field.values
    values = values.reshape(time.size, -1).astype(float)
    return np.where(values == FILL_VALUE, np.nan, values), xr.Variable("_", time.values)


def _by_shape(values: np.ndarray, hours: np.ndarray, shortwave: bool) -> str | None:
    """Tell hourly values from running totals where their sizes fit both."""
    steps = np.abs(np.diff(values, axis=0))
    whole_day = len(hours) >= 8 and np.ptp(hours) >= 21
    if shortwave:  # it never fell, so it is a total if it stood still or had a whole day to fall
        level = ((steps <= 1e-4 * values[1:]) & (values[1:] > 10 * HOUR)).any()
        return "since_midnight" if level or (whole_day and np.nanmax(values) > HOUR) else None
    resets = np.flatnonzero((hours[:-1] == 0) & (hours[1:] == 1))
    if not whole_day or not resets.size:
        return None
    jump, typical = np.nansum(steps[resets[0]]), np.nansum(steps) - np.nansum(steps[resets[0]])
    typical /= len(steps) - 1
    return "hourly" if jump <= 2 * typical else "since_midnight" if jump > 6 * typical else None


def detect(field: xr.Variable, key: Hashable, name: str, time: xr.Variable | None) -> str:
    """The kind of accumulation, from one day of `field` (J m-2), which is the input `name`."""
    if not field.size:
        return "hourly"
    fitting: list[str] = []
    if time is not None:
        step = smallest_step(time)
        values, stamps = _first_day(field, time)
        hours = clock(stamps)[0] / HOUR
        fluxes = {"hourly": values / HOUR}
        # Totals stamped 00:00 alone are daily sums, and at 01:00 alone hourly ones.
        if (step or DAY) >= DAY and (hours[0] == 0 or (step or 0) > 27 * DAY):
            fluxes["daily"] = values / DAY
        elif (hours != 1).any():
            flux = since_midnight(xr.Variable(("_", "cell"), values), stamps).values
            means = values / (np.where(hours == 0, 24, hours) * HOUR)[:, None]
            fluxes["since_midnight"] = np.where(np.isnan(flux), means, flux)
        low, high = _PLAUSIBLE[name]
        for kind, flux in fluxes.items():
            flux = flux[np.isfinite(flux)]
            if flux.size and ((flux < low) | (flux > high)).mean() < 0.002:
                fitting.append(kind)
        if fitting == ["hourly", "since_midnight"]:
            shaped = _by_shape(values, hours, "shortwave" in name)
            fitting = [shaped] if shaped else fitting
    if len(fitting) != 1:
        raise AmbiguousInputError(
            f"{key!r} is accumulated energy, and its first day does not show over what period. "
            "Pass accumulation='hourly' (ERA5), 'since_midnight' (ERA5-Land) or 'daily' "
            "(monthly means)."
        )
    return fitting[0]
