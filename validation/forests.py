"""Air and wind inside forests, from the weather above them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from common import open_sites, rmse

import canopyflux  # noqa: F401


def stepped(weather: xr.Dataset, **keywords: Any) -> xr.Dataset:
    """The records have no rain."""
    return weather.canopy.microclimate_time_series(water_stress=False, **keywords)


def steady(weather: xr.Dataset, **keywords: Any) -> xr.Dataset:
    return weather.canopy.microclimate(**keywords)


def summer_noon(ds: xr.Dataset) -> xr.DataArray:
    hour = (ds.time.dt.hour + ds.time.dt.minute / 60 + ds.longitude / 15) % 24
    return (ds.time.dt.month == 7) & (abs(hour - 12) <= 2)


def inside(weather: xr.Dataset, observed: xr.Dataset) -> xr.Dataset:
    return observed.isel(level=observed.level < float(weather.canopy_height)).rename(level="height")


def score(weather: xr.Dataset, observed: xr.Dataset, model: xr.Dataset) -> dict[str, float]:
    """`model` is at the heights of `observed`. The last four are the floor less the air above."""
    noon = summer_noon(weather)
    floor, measured = model.isel(height=0), observed.isel(height=0)

    def at_noon(difference: xr.DataArray) -> float:
        return float(difference[noon].mean())

    return {
        "LAI": float(weather.leaf_area_index[noon].mean()),
        "T": rmse(model.air_temperature, observed.air_temperature),
        "T as above": rmse(*xr.broadcast(observed.air_temperature, weather.air_temperature)),
        "wind": rmse(model.wind_speed, observed.wind_speed),
        "ΔT": at_noon(floor.air_temperature - weather.air_temperature),
        "ΔT measured": at_noon(measured.air_temperature - weather.air_temperature),
        "ΔRH": at_noon(100 * floor.relative_humidity - weather.relative_humidity),
        "ΔRH measured": at_noon(measured.floor_relative_humidity - weather.relative_humidity),
    }


def scores(folder: Path, method: Callable[..., xr.Dataset]) -> pd.DataFrame:
    rows = {}
    for site, (weather, everywhere) in open_sites(folder).items():
        observed = inside(weather, everywhere)
        rows[site] = score(weather, observed, method(weather, heights=observed.height.values))
    return pd.DataFrame(rows).T
