"""A section of the climate inside the canopy."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from canopyflux.display.figure import axes, axis_label, in_memory, quietly, rows, time_of
from canopyflux.errors import one_of
from canopyflux.inputs.time_axis import DAY, seconds
from canopyflux.inputs.variables import VARIABLES
from canopyflux.planning.unread import checked_plan
from canopyflux.routines import ROUTINES

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(
    ds: xr.Dataset, variable: str, anomaly: bool, ax: "Axes | None", keywords: Mapping[str, Any]
) -> "Axes":
    done = {"converged", "height", "layer"} <= set(ds.variables)
    result = (
        in_memory(ds)
        if done
        else in_memory(checked_plan(ROUTINES["microclimate"], ds, **keywords).run())
    )
    profiles = [str(name) for name in result.data_vars if "layer" in result[name].dims]
    array, time = result[one_of("variable", variable, profiles)], time_of(result)
    array = array.broadcast_like(time).transpose("layer", time.dims[0], ...)
    values = quietly(np.nanmean, array.values.reshape(*array.shape[:2], -1), axis=2)
    values = values - values[0] if anomaly else values
    heights = quietly(np.nanmean, rows(result["height"], "layer"), axis=1)

    ax = axes(ax)
    dated = time.dtype.kind == "M"
    largest = quietly(np.nanmax, abs(values))
    colours: Any = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest} if anomaly else {}
    x = time.values if dated else seconds(time.variable) / DAY
    mesh = ax.pcolormesh(x, heights, values, shading="nearest", rasterized=True, **colours)
    name = VARIABLES[variable].long_name + (" minus top layer's" if anomaly else "")
    ax.figure.colorbar(mesh, ax=ax, label=axis_label(variable, name))
    ax.set(ylabel=axis_label("height"), xlabel="Time" if dated else f"Days since {time.values[0]}")
    if dated:
        from matplotlib.dates import ConciseDateFormatter

        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    return ax
