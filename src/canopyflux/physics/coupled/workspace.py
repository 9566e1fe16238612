"""The rows of the coupled canopy's scratch array.

With n layers, a row holds 3 n + 1 surfaces: the sunlit leaves of each layer from the top down, the
shaded leaves, the stems, and last the ground. Rows for layers and interfaces use only its start.

Rows lie at fixed offsets, whatever n is, so that the compiler can see that they do not overlap.
"""

from canopyflux.numerics.scalar import inline

MAX_LAYERS = 200
ROW = 624  # room for 3 n + 1, and an odd multiple of a vector of 16


def _rows(start: int, stop: int) -> range:
    return range(start * ROW, stop * ROW, ROW)


# Surfaces; amounts of energy are for a unit of their own area. MIXED_AIR is the temperature that
# the air beside them would have without a heat flux, and NEAR_AIR and NEAR_VAPOR its departures
# from the air above. A surface stores HOLD × (TEMPERATURE − BEFORE).
AREA, SHORTWAVE, VISIBLE, CAPACITY, RADIANCE, LONGWAVE, UPTAKE = _rows(0, 7)
TEMPERATURE, MIXED_AIR, NEAR_AIR, NEAR_VAPOR, HOLD, BEFORE = _rows(7, 13)
STOMATA, PHOTOSYNTHESIS, FORCED, BOUNDARY, STOMATAL_SHARE, EVAPORATION = _rows(13, 19)
# Their linearised balances. SATURATED and EXCESS are over the vapour pressure above the canopy and
# MIXED_AIR, SURPLUS is what the balance would leave in that air, and GIVE is K per W m-2.
SATURATED, SLOPE, EXCESS, SENSIBLE, LATENT, RADIATIVE, SURPLUS, GIVE = _rows(19, 27)
# What a solve finds for their surroundings, and how far it moves them.
NEW_AIR, NEW_VAPOR, NEW_LONGWAVE, CHANGE = _rows(27, 31)
# Layers, and the interfaces above them. AIR_BEFORE is the NEAR_AIR of the step before.
PLANT_AREA, AREA_ABOVE, SUNLIT, REFLECTED, TRANSMITTED, ALBEDO, BOUNCE = _rows(31, 38)
SOURCE_UP, SOURCE_DOWN, UP, DOWN, BEAM, TRAPPED, LIGHT, VISIBLE_LIGHT = _rows(38, 46)
DECAY, DECAY_ABOVE, GROUND_FACTOR, PATH, WIND, CONDUCTANCE, AIR_BEFORE = _rows(46, 53)
# Linear forms, each in four rows: three of the surfaces, the same OF_LAYER further on, and four of
# the layers' unknowns.
HEAT, MOISTURE, EMISSION = _rows(53, 65)[::4]
OF_LAYER = 12 * ROW
AIR_FORM, VAPOR_FORM, DOWN_FORM, UP_FORM = _rows(77, 93)[::4]
# Mixing: a conductance in neutral air, Ri for a unit of buoyancy flux, and what that depends on.
# The kinematic heat flux is INTERCEPT + TANGENT × WARMER.
NEUTRAL, BUOYANT, EDDY_SIZE, WARMER, TANGENT, INTERCEPT = _rows(93, 99)
SOIL_CONDUCTANCE, SOIL_TEMPERATURE = _rows(99, 101)
DEMAND = 101 * ROW  # of each surface for water, were it wet
SIZE = 102 * ROW


@inline
def padded(count: int) -> int:
    """Loops run on to a whole number of vectors; what they write past `count` is unused."""
    return (count + 15) // 16 * 16
