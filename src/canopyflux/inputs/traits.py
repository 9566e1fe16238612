"""Traits by type of vegetation (sources: docs/theory.md)."""

from typing import NamedTuple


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
