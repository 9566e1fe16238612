"""The wind profile."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from canopyflux.derived.exposure import is_local
from canopyflux.derived.heights import heights_node
from canopyflux.display.figure import (
    BLUE,
    GREEN,
    ORANGE,
    axes,
    axis_label,
    in_memory,
    quietly,
    rows,
)
from canopyflux.planning.evaluate import evaluate
from canopyflux.planning.resolver import Inputs
from canopyflux.planning.unread import checked_plan
from canopyflux.routines import ROUTINES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEIGHTS = ("canopy_height", "displacement_height", "roughness_length", "reference_height")


def _marks(inputs: Inputs) -> tuple[dict[str, float], np.ndarray | None]:
    """The medians of the site's heights, and the wind that was given."""
    nodes = {
        name: node for name in (*_HEIGHTS, "wind_speed") if not (node := inputs.get(name)).missing
    }
    values = [value.values for value in evaluate(list(nodes.values()), silent=True)]
    found = dict(zip(nodes, values, strict=True))
    wind = found.pop("wind_speed", None)
    marks = {name: float(quietly(np.nanmedian, array)) for name, array in found.items()}
    marks["tallest"] = float(quietly(np.nanpercentile, found.get("canopy_height", np.zeros(1)), 90))
    return marks, wind if "reference_height" in marks else None


def _fine_heights(marks: Mapping[str, float]) -> np.ndarray:
    """Closer together near the ground, and at canopy top, where the profile bends."""
    top = np.nanmax([2 * marks["tallest"], 1.15 * marks.get("reference_height", 0.0), 1.0])
    canopy = np.nan_to_num(marks.get("canopy_height", 0.0))
    parts = (
        np.linspace(0, top, 100),
        top * np.geomspace(1e-4, 1, 40),
        canopy * np.linspace(0.5, 1.5, 41),
    )
    return np.unique(np.concatenate(parts).round(9))


def draw(ds: xr.Dataset, heights: Any, ax: "Axes | None", keywords: Mapping[str, Any]) -> "Axes":
    plan = checked_plan(ROUTINES["wind_profile"], ds, heights, **keywords)
    marks, measured = _marks(plan.inputs)
    if heights is None:
        heights = _fine_heights(marks)
        plan = ROUTINES["wind_profile"].plan(ds, heights, **keywords)
    wind = in_memory(plan.run()).wind_speed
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
    if measured is not None:
        least, usual, most = quietly(np.nanpercentile, measured, [10, 50, 90])
        ax.errorbar(
            usual, marks["reference_height"], xerr=[[usual - least], [most - usual]], fmt="o",
            color=ORANGE, capsize=3, zorder=3,
            label="measured" if is_local(plan.inputs) else "given, over open land",
        )  # fmt: skip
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
