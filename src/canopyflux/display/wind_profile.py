"""The wind profile."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from canopyflux.derived.heights import heights_node
from canopyflux.display.figure import BLUE, GREEN, axes, axis_label, in_memory, quietly, rows
from canopyflux.planning.evaluate import evaluate
from canopyflux.planning.plan import dataset
from canopyflux.planning.unread import checked_plan
from canopyflux.routines import ROUTINES

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(ds: xr.Dataset, heights: Any, ax: "Axes | None", keywords: Mapping[str, Any]) -> "Axes":
    plan = checked_plan(ROUTINES["wind_profile"], ds, heights, **keywords)
    wind = in_memory(plan.run()).wind_speed
    nodes = {
        n: plan.inputs.get(n) for n in ("canopy_height", "displacement_height", "roughness_length")
    }
    found = in_memory(dataset(plan.inputs, {n: v for n, v in nodes.items() if not v.missing}).run())
    marks = {name: float(quietly(np.nanmedian, array.values)) for name, array in found.items()}
    node = heights_node(plan.inputs, heights)
    levels = evaluate([node])[0].compute()
    if levels.ndim != 1:
        raise ValueError("A plot needs several heights along one dimension, as in [2, 10, 30].")
    order = np.argsort(levels.values)
    z, values = levels.values[order], rows(wind, levels.dims[0])[order]
    low, middle, high = quietly(np.nanpercentile, values, [10, 50, 90], axis=1)

    ax = axes(ax)
    if "canopy_height" in marks:
        ax.axhspan(0, marks["canopy_height"], color=GREEN, alpha=0.15, lw=0, label="canopy")
    if values.shape[1] > 1:
        ax.fill_betweenx(z, low, high, color=BLUE, alpha=0.25, lw=0, label="10–90 %")
    ax.plot(middle, z, color=BLUE, label="median" if values.shape[1] > 1 else "wind")
    d, z0 = marks["displacement_height"], marks["roughness_length"]
    ax.axhline(d, color="0.3", ls="--", lw=1, label=f"d = {d:.3g} m")
    ax.axhline(d + z0, color="0.3", ls=":", lw=1, label=f"d + z0m, z0m = {z0:.2g} m")
    ax.set(
        xlabel=axis_label("wind_speed"),
        ylabel=axis_label("height"),
        xlim=(0, None),
        ylim=(0, z[-1]),
    )
    ax.legend(loc="lower right")
    return ax
