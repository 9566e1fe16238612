"""The turbulent fluxes against the available energy."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from canopyflux.display.figure import BLUE, axes, axis_label, in_memory, quietly
from canopyflux.planning.plan import dataset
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
    plan = dataset(inputs, nodes, method="energy_closure")
    terms = dict(zip(nodes, xr.broadcast(*in_memory(plan.run()).values()), strict=True))
    points = xr.Dataset({name: ("point", array.values.ravel()) for name, array in terms.items()})
    fit = ROUTINES["energy_closure"].plan(points, dim="point", ground_heat_flux=0).run()
    x, y = points.net_radiation, points.sensible_heat_flux + points.latent_heat_flux

    ax = axes(ax)
    ax.plot(x, y, ".", color=BLUE, ms=3, alpha=0.4, rasterized=True)
    ends = np.array([quietly(np.nanmin, x.values), quietly(np.nanmax, x.values)])
    ax.plot(ends, ends, color="0.5", ls="--", lw=1, label="1:1")
    slope, intercept = float(fit.slope), float(fit.intercept)
    label = f"{slope:.2f} x {intercept:+.0f}, r² = {fit.r2:.2f}, ratio {fit.ratio:.2f}"
    ax.plot(ends, slope * ends + intercept, color="#d55e00", label=label)
    ax.set(
        xlabel=axis_label("net_radiation", "Rn − G − S"),
        ylabel=axis_label("net_radiation", "H + LE"),
    )
    ax.legend(loc="upper left")
    return ax
