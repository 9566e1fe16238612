"""The steady model against median daily cycles, which test how the sun's energy is shared."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from common import open_sites, rmse
from towers import FLUXES, closure

import canopyflux  # noqa: F401


def _evaporative_fraction(fluxes: xr.Dataset, sunny: xr.DataArray) -> float:
    latent, sensible = fluxes.latent_heat_flux[sunny], fluxes.sensible_heat_flux[sunny]
    return float(latent.sum() / (latent + sensible).sum())


def scores(folder: Path, **keywords: Any) -> pd.DataFrame:
    """EF is LE / (H + LE) under more than 400 W m-2 of shortwave."""
    rows = {}
    for site, (weather, observed) in open_sites(folder).items():
        model, sunny = weather.canopy.microclimate(**keywords), weather.shortwave_down > 400
        rows[site] = {
            "EF": _evaporative_fraction(model, sunny),
            "EF measured": _evaporative_fraction(observed, sunny),
            **{
                k: rmse(model[name], observed[name] / closure(observed))
                for k, name in FLUXES.items()
            },
        }
    return pd.DataFrame(rows).T
