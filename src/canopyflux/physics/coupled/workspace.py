"""The rows of the coupled canopy's scratch array.

With n layers, a row holds 2 n + 1 surfaces: the sunlit leaves of each layer from the top down,
then the shaded leaves, then the ground. Rows for layers and interfaces use only its start.

Rows lie at fixed offsets, whatever n is, so that the compiler can see that they do not overlap.
"""

MAX_LAYERS = 200
_WIDTH = 2 * MAX_LAYERS + 8


def _rows(start: int, stop: int) -> range:
    return range(start * _WIDTH, stop * _WIDTH, _WIDTH)


# Surfaces; amounts of energy are for a unit of their own area.
AREA, SHORTWAVE, VISIBLE, CAPACITY, RADIANCE, LONGWAVE = _rows(0, 6)
TEMPERATURE, STOMATA, PHOTOSYNTHESIS, FORCED, BOUNDARY, NEAR_AIR, NEAR_VAPOR = _rows(6, 13)
# Their linearised balances. SATURATED and EXCESS are over the vapour pressure and the temperature
# above the canopy, SURPLUS is what the balance would leave in that air, and GIVE is K per W m-2.
SATURATED, SLOPE, EXCESS, SENSIBLE, LATENT, RADIATIVE, UPTAKE, SURPLUS, GIVE = _rows(13, 22)
# Layers, and the interfaces above them.
LEAF_AREA, REFLECTED, TRANSMITTED, ALBEDO, BOUNCE = _rows(22, 27)
SOURCE_UP, SOURCE_DOWN, UP, DOWN, BEAM, TRAPPED = _rows(27, 33)
DECAY, DECAY_ABOVE, GROUND_FACTOR, PATH, WIND, CONDUCTANCE = _rows(33, 39)
SWEEP = 39 * _WIDTH  # 16 values a layer
SIZE = SWEEP + 16 * MAX_LAYERS
