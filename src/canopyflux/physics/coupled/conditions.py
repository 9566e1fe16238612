"""What the stores of a column, or their stand-ins in a steady one, mean for one step."""

from typing import NamedTuple

from canopyflux.physics.coupled.radiation import Albedo


class Ground(NamedTuple):
    """The soil takes `heat_fraction` of the net radiation, plus `conductance` × the excess of the
    surface over `temperature`.
    """

    heat_fraction: float
    conductance: float  # W m-2 K-1
    temperature: float
    wetness: float  # of the topsoil, as a share of saturation
    snow_cover: float
    most_melt: float  # W m-2 that would melt all snow within the step
    albedo: Albedo


class Plants(NamedTuple):
    root_supply: float  # 1 ample, 0 none
    growth_temperature: float
    exposed: float  # the share that stands above the snow
    water: float  # on leaves and stems, as a share of what they can hold
    drying: float  # the share of that which 1 W m-2 evaporates within the step


class Conditions(NamedTuple):
    ground: Ground
    plants: Plants
    stem_hold: float  # heat capacity of all stems over the length of the step, W m-2 K-1
    air_hold: float  # the same, of one layer's air
    stable_damping: float  # of the mixing within the canopy
