"""Land cover as it is published, and the type of vegetation that each class stands for."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from canopyflux.errors import one_of, warn
from canopyflux.inputs.lookup import Match
from canopyflux.physics.traits import (
    C4_CROPS,
    C4_GRASS,
    CROPS,
    DECIDUOUS,
    EVERGREEN,
    GRASS,
    MIXED,
    NEEDLELEAF,
    NO_CANOPY,
    SHRUBS,
    TRAITS,
)

UNKNOWN = -1.0
NAME = "legend"  # the attribute that names a map's legend
# Each class by the words that mark it; the first that fits counts.
_BY_WORDS = (
    (r"no data|unclassified|missing|fill", math.nan),
    (r"c4.*crop|crop.*c4", C4_CROPS),
    (r"c4.*grass|grass.*c4", C4_GRASS),
    (r"mosaic.*(crop|cultiv)|(crop|cultiv).*mosaic|cropland natural", CROPS + MIXED),
    (r"mosaic.*tree.*herb|woody savanna", DECIDUOUS),
    (r"mosaic", GRASS + MIXED),
    (r"crop.*(tree|shrub)", CROPS + MIXED),
    (r"crop|cultiv", CROPS),
    (r"mangrove|tree.*flooded", EVERGREEN),
    (r"needle.*broad|broad.*needle|mixed (leaf|forest)|tree mixed", DECIDUOUS),
    (r"needle", NEEDLELEAF),
    (r"evergreen.*broad|broad.*evergreen", EVERGREEN),
    (r"sparse|barren|bare", GRASS),
    (r"savanna|wetland|flooded", GRASS + MIXED),
    (r"shrub|(wood|mix)\w* tundra", SHRUBS),
    (r"broad|tree|forest", DECIDUOUS),
    (r"grass|herb|pasture|lichen|moss|tundra", GRASS),
    (r"\bwater|ocean|\bsea\b|lake|snow|\bice\b|glacier|urban|built", NO_CANOPY),
)
_IGBP = {
    "WAT": "water", "ENF": "evergreen_needleleaf_forests", "EBF": "evergreen_broadleaf_forests",
    "DNF": "deciduous_needleleaf_forests", "DBF": "deciduous_broadleaf_forests",
    "MF": "mixed_forests", "CSH": "closed_shrublands", "OSH": "open_shrublands",
    "WSA": "woody_savannas", "SAV": "savannas", "GRA": "grasslands", "WET": "permanent_wetlands",
    "CRO": "croplands", "URB": "urban_and_built_up", "CVM": "cropland_natural_vegetation_mosaics",
    "SNO": "snow_and_ice", "BSV": "barren",
}  # fmt: skip
_NOAH = ("water_bodies", "wooded_tundra", "mixed_tundra", "barren_tundra")  # it goes on from 17
_CCI = {
    "no_data": (0,), "cropland": (10, 11, 20), "cropland_with_trees_or_shrubs": (12,),
    "cropland_mosaic": (30,), "natural_vegetation_mosaic": (40,),
    "broadleaved_evergreen_trees": (50,), "broadleaved_deciduous_trees": (60, 61, 62),
    "needleleaved_trees": (70, 71, 72, 80, 81, 82), "mixed_forest": (90,),
    "mosaic_of_trees_and_herbs": (100,), "herbaceous_mosaic": (110,), "shrubland": (120, 121, 122),
    "grassland": (130,), "lichens_and_mosses": (140,), "sparse_vegetation": (150, 151, 152, 153),
    "trees_flooded": (160, 170), "herbs_flooded": (180,), "urban": (190,),
    "bare_areas": (200, 201, 202), "water": (210,), "snow_and_ice": (220,),
}  # fmt: skip
_WORLDCOVER = {
    0: "no_data", 10: "tree_cover", 20: "shrubland", 30: "grassland", 40: "cropland",
    50: "built_up", 60: "bare_or_sparse_vegetation", 70: "snow_and_ice", 80: "water",
    90: "herbaceous_wetland", 95: "mangroves", 100: "moss_and_lichen",
}  # fmt: skip


class Legend(NamedTuple):
    name: str
    classes: Mapping[float, str]

    @property
    def attrs(self) -> dict[str, Any]:
        meanings = " ".join("_".join(text.split()) for text in self.classes.values())
        values = np.array(list(self.classes), "f4")
        return {"flag_values": values, "flag_meanings": meanings, NAME: self.name}


LEGENDS = {
    "igbp": Legend("IGBP", {**dict(enumerate([*_IGBP.values(), *_NOAH])), 255: "unclassified"}),
    "esa_cci": Legend("ESA CCI", {n: text for text, numbers in _CCI.items() for n in numbers}),
    "worldcover": Legend("ESA WorldCover", dict(_WORLDCOVER.items())),
}
_HINTS = {
    "worldcover": r"world.?cover",
    "esa_cci": r"lccs|esa.?cci|c3s.lc",
    "igbp": r"igbp|lc.type.?1|mcd12",
}


def code_of(name: Any) -> float:
    """The code of a type, an IGBP abbreviation or a class's name; NaN for a blank."""
    name = name.decode() if isinstance(name, bytes) else name
    if name is None or name != name or not str(name).strip():
        return math.nan
    words = "_".join(
        re.findall(r"[a-z0-9]+", _IGBP.get(str(name).strip().upper(), str(name)).lower())
    )
    if words in TRAITS:
        return float(list(TRAITS).index(words))
    # A lone word must be a whole class: "grass" or "forest" is more likely a slip than a legend's.
    is_class = "_" in words or any(words in (text, text + "s", text[:-1]) for text in _ALL_CLASSES)
    fitting = (
        code for rule, code in _BY_WORDS if is_class and re.search(rule, words.replace("_", " "))
    )
    code = next(fitting, None)
    return float(list(TRAITS).index(one_of("vegetation", words, TRAITS)) if code is None else code)


_ALL_CLASSES = {text for legend in LEGENDS.values() for text in legend.classes.values()}
_ALL_CLASSES |= {
    "ocean",
    "lake",
    "ice",
    "snow",
    "wetland",
    "tundra",
    "pasture",
    "bare",
    "missing",
    "fill",
}


def hinted(*holders: Any) -> str | None:
    """The legend that names or attributes mention."""
    for holder in holders:
        said = holder.get(NAME, holder) if isinstance(holder, Mapping) else holder
        for key, rule in _HINTS.items():
            if re.search(rule, str(said), re.IGNORECASE):
                return key
    return None


def implied(name: str, match: Match) -> str | None:
    """The legend that a variable's name stands for."""
    own = match.alias.units if match.alias else None
    return hinted(own) if own else "igbp" if name == "land_cover" else None


def legend_of(array: xr.Variable, otherwise: str | None) -> Legend | None:
    """What the numbers of a map mean, by its own attributes or else by the legend `otherwise`."""
    if "flag_meanings" not in array.attrs:
        key = hinted(array.attrs) or otherwise
        return LEGENDS[key] if key else None
    meanings = str(array.attrs["flag_meanings"]).split()
    values = array.attrs.get("flag_values", np.arange(len(meanings)))
    values = (
        np.array(re.findall(r"-?\d+", values), float)
        if isinstance(values, str)
        else np.atleast_1d(values)
    )
    if (
        values.dtype == np.int8
        and array.attrs.get("_Unsigned", array.encoding.get("_Unsigned")) == "true"
    ):
        values = values.view("u1")
    if values.size != len(meanings):
        raise ValueError(
            f"vegetation has {values.size} flag_values and {len(meanings)} flag_meanings."
        )
    named = array.attrs.get(NAME) or "its own flag_meanings"
    return Legend(str(named), dict(zip(map(float, values), meanings, strict=True)))


def numbered(array: xr.Variable, otherwise: str | None, label: str) -> tuple[xr.Variable, Legend]:
    """A map of classes as numbers, and their legend."""
    if array.dtype.kind not in "fiu":
        names, codes = np.unique(array.values.astype(str), return_inverse=True)
        legend = Legend(
            "its own names", {k: text.strip() or "no_data" for k, text in enumerate(names)}
        )
        return xr.Variable(array.dims, codes.reshape(array.shape)), legend
    found = legend_of(array, otherwise)
    if found is None:
        warn(
            f"{label} does not say what its classes are, and they are taken as IGBP's. Name the "
            "legend in place of vegetation: igbp=..., esa_cci=... or worldcover=..."
        )
    return array, found or LEGENDS["igbp"]


def _code_if_known(name: Any) -> float:
    try:
        return code_of(name)
    except ValueError:
        return UNKNOWN


def codes_of(legend: Legend) -> dict[float, float]:
    """A class that canopyflux does not know matters only where it occurs."""
    return {number: _code_if_known(text) for number, text in legend.classes.items()}


def decode(values: np.ndarray, codes: Mapping[float, float] | None, strict: bool) -> np.ndarray:
    """Codes for a map of numbers, or without `codes` of names, which if `strict` must be known."""
    if codes is None:
        read = code_of if strict else _code_if_known
        own = {name: read(name) for name in set(values.ravel().tolist())}
        return np.array([own[name] for name in values.ravel().tolist()], "f4").reshape(values.shape)
    result = np.where(np.isnan(values), np.nan, UNKNOWN).astype("f4")
    for number, code in codes.items():
        result[values == number] = code
    return result
