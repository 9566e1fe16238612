"""The sun and the sky, from time and place."""

import numpy as np
import xarray as xr

from canopyflux.inputs.time_axis import DAY, HOUR, TO_MIDDLE, clock, smallest_step
from canopyflux.physics import sky
from canopyflux.planning.derivation import recipe
from canopyflux.planning.graph import Node, Value, array_source, noted, sources
from canopyflux.planning.resolver import Inputs


def _is_tower(inputs: Inputs) -> bool:
    conventions = inputs.finder.conventions
    one_site = all(source.variable.size == 1 for source in sources(inputs.get("longitude")))
    marked = inputs.time is not None and TO_MIDDLE in inputs.time.attrs
    return one_site and (marked or bool(conventions and all(c.local_time for c in conventions)))


def _to_middle(inputs: Inputs, time: xr.Variable) -> float:
    """Seconds from a time stamp to the middle of the period whose mean the shortwave is."""
    if TO_MIDDLE in time.attrs:
        return float(time.attrs[TO_MIDDLE])
    matches = [source.match for source in sources(inputs.get("shortwave_down"))]
    if any(match and match.alias and match.alias.accumulated for match in matches):
        return -HOUR / 2
    return (smallest_step(time) or 0.0) / 2 if _is_tower(inputs) else 0.0


def _is_daily(inputs: Inputs, time: xr.Variable) -> bool:
    """Whether the shortwave is a mean over days, as opposed to one time of each day."""
    step = smallest_step(time) or 0.0
    methods = [
        s.variable.attrs.get("cell_methods", "") for s in sources(inputs.get("shortwave_down"))
    ]
    at_midnight = time.size > 1 and not clock(time)[0].any()
    return step >= DAY and (step > 27 * DAY or at_midnight or any("mean" in m for m in methods))


def _year_share(inputs: Inputs) -> Node:
    time = inputs.time
    return Value(0.25) if time is None else array_source(xr.Variable(time.dims, clock(time)[1]))


@recipe("longitude")
def utc_offset(inputs: Inputs) -> Node | None:
    if not _is_tower(inputs):
        return inputs.default("utc_offset", 0.0)
    return noted(inputs.run(sky.nominal_utc_offset), "defaults", "utc_offset=longitude / 15")


@recipe(sky.zenith_angle)
def solar_zenith_angle(inputs: Inputs) -> Node | None:
    time = inputs.time
    if time is None:
        return None
    if _is_daily(inputs, time):
        return noted(
            inputs.run(sky.daily_zenith_angle, year_share=_year_share(inputs)),
            "warning",
            "The weather is a mean over a day or more, and is treated as steady under the mean "
            "sun. The results are rough: the model is made for steps of a few hours at most.",
        )
    middle = xr.Variable(time.dims, np.asarray(clock(time)[0] + _to_middle(inputs, time)))
    return inputs.run(
        sky.zenith_angle, clock_seconds=array_source(middle), year_share=_year_share(inputs)
    )


@recipe(sky.clearness)
def clearness(inputs: Inputs) -> Node:
    return inputs.run(sky.clearness, year_share=_year_share(inputs))


def longwave_down(inputs: Inputs) -> Node:
    """The given downward longwave, or an estimate."""
    given = inputs.found("longwave_down")
    return given or noted(inputs.run(sky.longwave_down), "defaults", "longwave_down=estimated")
