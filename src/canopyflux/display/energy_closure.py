"""The turbulent fluxes against the available energy."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from canopyflux.display.figure import BLUE, ORANGE, as_points, axes, axis_label, quietly
from canopyflux.planning.unread import checked_plan
from canopyflux.routines import ROUTINES

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(ds: xr.Dataset, ax: "Axes | None", keywords: Mapping[str, Any]) -> "Axes":
    inputs = checked_plan(ROUTINES["energy_closure"], ds, **keywords).inputs
    nodes = {
        "net_radiation": inputs.get("available_energy"),
        **{name: inputs.get(name) for name in ("sensible_heat_flux", "latent_heat_flux")},
    }
    points = as_points(inputs, nodes, "energy_closure")
    fit = ROUTINES["energy_closure"].plan(points, dim="point", ground_heat_flux=0).run()
    x, y = points.net_radiation, points.sensible_heat_flux + points.latent_heat_flux

    ax = axes(ax)
    ax.plot(x, y, ".", color=BLUE, ms=3, alpha=0.4, rasterized=True)
    ends = np.array([quietly(np.nanmin, x.values), quietly(np.nanmax, x.values)])
    ax.plot(ends, ends, color="0.5", ls="--", lw=1, label="1:1")
    slope, intercept = float(fit.slope), float(fit.intercept)
    label = f"{slope:.2f} x {'−' if intercept < 0 else '+'} {abs(intercept):.0f}\n"
    label += f"r² = {fit.r2:.2f}, n = {int(fit.samples)}, ratio {fit.ratio:.2f}"
    ax.plot(ends, slope * ends + intercept, color=ORANGE, label=label)
    ax.set(
        xlabel=axis_label("net_radiation", "Rn − G − S"),
        ylabel=axis_label("net_radiation", "H + LE"),
    )
    ax.legend(loc="upper left")
    return ax
