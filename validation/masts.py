"""Wind profiles against two masts."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import canopyflux

HARVARD_HEIGHTS = [29.58, 22.49, 16.23, 5.26, 0.18]


def harvard(data: Path) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Summer wind at the five lower levels, as (record, level): measured, and by each scheme."""
    ds = canopyflux.open_tower(
        data / "profiles" / "US-xHA_HH_11-5_MEDIAN.csv",
        canopy_height=26, leaf_area_index=5, reference_height=39.16,
    )  # fmt: skip
    ds = ds.isel(record=(ds.DOY2 >= 6) & (ds.DOY2 <= 9))
    alone = ds[["WS_1_1_1", "canopy_height", "leaf_area_index", "reference_height"]]
    runs: dict[str, tuple[xr.Dataset, dict[str, Any]]] = {
        "defaults, top wind alone": (alone, {}),
        "defaults, with measured u* and H": (ds, {}),
        "as deciduous forest": (alone, {"vegetation": "DBF"}),
        "without the trunk space": (alone, {"trunk_space": False}),
        "Harman and Finnigan": (alone, {"within_canopy": "harman_finnigan_2007"}),
        "Harman and Finnigan, with trunk space": (
            alone, {"within_canopy": "harman_finnigan_2007", "trunk_space": True},
        ),
        "Virtual Ecosystem": (alone, {"compat": "virtual_ecosystem"}),
    }  # fmt: skip
    measured = np.column_stack([ds[f"WS_1_{level}_1"] for level in range(2, 7)])
    return measured, {
        name: source.canopy.wind_profile(HARVARD_HEIGHTS, **options).transpose("record", ...).values
        for name, (source, options) in runs.items()
    }


def cabauw(data: Path) -> tuple[xr.DataArray, dict[str, xr.DataArray]]:
    """The wind at 40 m: measured, and from the wind at 10 m and the heat flux by each scheme."""
    ds = canopyflux.open_tower(
        data / "profiles" / "cab*.lot",
        wind_speed="F010", sensible_heat_flux="HSON", air_temperature="TA010", air_pressure="AP0",
        reference_height=10, roughness_length=0.1,
    )  # fmt: skip
    ds = ds.dropna("time", subset=["F040", "F010", "HSON"])
    schemes = ("neutral", "dyer_1970", "businger_1971", "beljaars_holtslag_1991")
    return ds.F040, {name: ds.canopy.wind_profile(40, stability=name) for name in schemes}
