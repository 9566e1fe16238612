"""The places of a column's stores in its array of state. All are NaN before its first step.

The soil's layers follow the single values, then each layer's stems, and last each layer's air.
"""

SOIL_THICKNESS = (0.02, 0.06, 0.2, 0.6, 1.8)  # m
SOIL_DEPTH = tuple(sum(SOIL_THICKNESS[:k]) + 0.5 * dz for k, dz in enumerate(SOIL_THICKNESS))
SOIL_LAYERS = len(SOIL_THICKNESS)

SINGLE = (
    "topsoil_water", "root_zone_water", "canopy_water", "snow_water", "growth_temperature",
    "gap_length",
)  # fmt: skip
TOPSOIL, ROOT_ZONE, CANOPY, SNOW, GROWTH, GAP, SOIL = range(len(SINGLE) + 1)
STEMS = SOIL + SOIL_LAYERS


def size(layers: int) -> int:
    return STEMS + 2 * layers
