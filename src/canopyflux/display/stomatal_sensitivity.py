"""The surface conductance against the vapour pressure deficit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from canopyflux.display.figure import BLUE, ORANGE, as_points, axes, axis_label
from canopyflux.planning.unread import checked_plan
from canopyflux.routines import ROUTINES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_METHOD = "stomatal_sensitivity"


def draw(ds: xr.Dataset, ax: "Axes | None", keywords: Mapping[str, Any]) -> "Axes":
    inputs = checked_plan(ROUTINES[_METHOD], ds, **keywords).inputs
    names = ("vapor_pressure_deficit", "surface_conductance_molar")
    points = as_points(inputs, {name: inputs.get(name) for name in names}, _METHOD).dropna("point")
    options = {name: keywords.get(name) for name in ("robust", "min_samples", "compat")}
    fit = ROUTINES[_METHOD].plan(points, dim="point", **options).run()
    deficit, conductance = points[names[0]].values / 1000, points[names[1]].values

    ax = axes(ax)
    ax.plot(deficit, conductance, ".", color=BLUE, ms=4, alpha=0.5, rasterized=True)
    b, m = float(fit.reference_conductance), float(fit.stomatal_sensitivity)
    if np.isfinite(m):
        x = np.geomspace(deficit[deficit > 0].min(), deficit.max(), 100)
        label = f"b − m ln(D / 1 kPa), n = {int(fit.samples)}"
        label += f"\nb = {b:.3f} ± {fit.reference_conductance_se:.3f}"
        label += f"\nm = {m:.3f} ± {fit.stomatal_sensitivity_se:.3f}"
        ax.plot(x, b - m * np.log(x), color=ORANGE, label=label)
        ax.legend(loc="upper right")
    ax.set(xlabel="Vapour pressure deficit D (kPa)", xlim=(0, None))
    ax.set(ylabel=axis_label(names[1], "surface conductance"), ylim=(0, None))
    return ax
