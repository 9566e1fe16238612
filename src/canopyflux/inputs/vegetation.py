"""Traits by type of vegetation (sources: docs/theory.md), and the types that maps name."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from canopyflux.errors import one_of


class Traits(NamedTuple):
    vcmax25: float
    medlyn_slope: float
    leaf_width: float
    stomatal_sidedness: float
    clumping_index: float
    leaf_angle_index: float
    visible_reflectance: float
    visible_transmittance: float
    infrared_reflectance: float
    infrared_transmittance: float
    stem_area_index: float = 0.0


# fmt: off
TRAITS = {
    "evergreen_needleleaf_forest":
        Traits(62.5e-6, 2.35, 0.007, 0.5, 0.74, 0.01, 0.07, 0.05, 0.35, 0.10, 1),
    "evergreen_broadleaf_forest":
        Traits(55.0e-6, 4.12, 0.071, 0.0, 0.66, 0.10, 0.10, 0.05, 0.45, 0.25, 1),
    "deciduous_broadleaf_forest":
        Traits(57.7e-6, 4.45, 0.110, 0.0, 0.70, 0.25, 0.10, 0.05, 0.45, 0.25, 1),
    "shrubland":
        Traits(61.7e-6, 4.70, 0.022, 0.0, 0.75, 0.01, 0.07, 0.05, 0.35, 0.10),
    "grassland":
        Traits(78.2e-6, 5.25, 0.055, 0.5, 0.76, -0.30, 0.11, 0.05, 0.35, 0.34),
    "cropland":
        Traits(100.7e-6, 5.79, 0.055, 0.5, 0.76, -0.30, 0.11, 0.05, 0.35, 0.34),
}
# fmt: on
NEEDLELEAF, EVERGREEN, DECIDUOUS, SHRUBS, GRASS, CROPS = range(len(TRAITS))

# The IGBP classes in their numbered order, from 0, each with the nearest type.
_IGBP = {
    "WAT": GRASS, "ENF": NEEDLELEAF, "EBF": EVERGREEN, "DNF": NEEDLELEAF, "DBF": DECIDUOUS,
    "MF": DECIDUOUS, "CSH": SHRUBS, "OSH": SHRUBS, "WSA": DECIDUOUS, "SAV": GRASS, "GRA": GRASS,
    "WET": GRASS, "CRO": CROPS, "URB": GRASS, "CVM": CROPS, "SNO": GRASS, "BSV": GRASS,
}  # fmt: skip
_NUMBERED = dict(enumerate([*_IGBP.values(), GRASS, SHRUBS, SHRUBS, GRASS]))  # Noah adds tundra


IGBP_FLAGS = {
    "flag_values": np.array(list(_NUMBERED), "i2"),
    "flag_meanings": " ".join([*_IGBP, "WAT", "shrubland", "shrubland", "BSV"]),
}


def code_of(name: Any) -> float:
    """The position in `TRAITS` of a type or of an IGBP abbreviation; NaN for a blank."""
    name = name.decode() if isinstance(name, bytes) else name
    if name is None or name != name or not str(name).strip():
        return math.nan
    name = str(name).strip()
    if name.upper() in _IGBP:
        return float(_IGBP[name.upper()])
    return float(list(TRAITS).index(one_of("vegetation", name.lower(), TRAITS)))


def legend(array: xr.Variable, is_igbp: bool) -> dict[float, float] | None:
    """What the numbers of a map mean; None for a map of names."""
    if array.dtype.kind not in "fiu":
        return None
    if "flag_meanings" in array.attrs:
        meanings = str(array.attrs["flag_meanings"]).split()
        values = np.atleast_1d(array.attrs.get("flag_values", np.arange(len(meanings))))
        return dict(zip(map(float, values), map(code_of, meanings), strict=True))
    if not is_igbp:
        raise ValueError(
            "vegetation is a map of numbers that does not say what they mean. Give it the "
            "attributes flag_values=[1, 2] and flag_meanings='grassland cropland', or use names."
        )
    return {float(number): float(code) for number, code in _NUMBERED.items()}


def decode(values: np.ndarray, meanings: dict[float, float] | None) -> np.ndarray:
    """Codes for a map. A number that the legend lacks becomes −1, which is impossible."""
    if meanings is None:
        codes = {name: code_of(name) for name in set(values.ravel().tolist())}
        return np.array([codes[name] for name in values.ravel().tolist()], "f4").reshape(
            values.shape
        )
    result = np.where(np.isnan(values), np.nan, -1).astype("f4")
    for number, code in meanings.items():
        result[values == number] = code
    return result
