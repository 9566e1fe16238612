"""The peers' constants, defaults and departures from the literature, as data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Literal

from canopyflux.physics.stability import SCHEMES, Similarity


@dataclass(frozen=True)
class Compat:
    values: Mapping[str, float] = field(default_factory=dict)  # defaults of inputs
    choices: Mapping[str, str] = field(default_factory=dict)  # defaults of options
    schemes: Mapping[str, Similarity] = field(default_factory=dict)
    sparse_scales_with_height: bool = True  # Choudhury's z0m of a sparse canopy
    momentum_psi: str = "psi_momentum"  # in the momentum resistance from the profile
    fits_roughness: bool = False  # a missing z0m is fitted to the measured wind
    bare_ground_mixes: bool = False  # the mixing coefficient where h = 0
    wind_follows_height: bool = True  # in `aerodynamic_resistance`


PUBLISHED = Compat()
Peer = Literal["bigleaf", "virtual_ecosystem", "etlook", "helios", "pytseb"]
PEERS: dict[Peer, Compat] = {
    "bigleaf": Compat(
        values={
            "min_roughness_length": 0.0,
            "max_stability_parameter": inf,
            "max_roughness_instability": inf,
            "visible_fraction": 0.5,
            "wet_bulb_coefficient": 0.93,
        },
        choices={
            "roughness": "canopy_height",
            "anchor": "friction_velocity",
            "within_canopy": "log",
        },
        schemes={
            "dyer_1970": SCHEMES["dyer_1970"]._replace(arctan_terms=0.0),
            "businger_1971": SCHEMES["businger_1971"]._replace(
                arctan_terms=0.0, neutral_heat=1.0, heat_root_factor=0.95
            ),
        },
        sparse_scales_with_height=False,
        momentum_psi="psi_heat",
        fits_roughness=True,
    ),
    "virtual_ecosystem": Compat(
        values={
            "von_karman": 0.4,
            "sublayer_influence": -0.193,
            "min_wind_speed": 0.1,
            "denominator_tolerance": 1e-12,
            "fallback_resistance": 20.0,
        },
        choices={"stability": "neutral", "within_canopy": "log"},
        bare_ground_mixes=True,
        wind_follows_height=False,
    ),
    "etlook": Compat(choices={"roughness": "etlook"}),
    "helios": Compat(
        values={
            "air_temperature": 300.0,
            "relative_humidity": 0.5,
            "air_pressure": 101000.0,
            "wind_speed": 1.0,
            "initial_temperature": 300.0,
            "emissivity": 1.0,
        },
    ),
    "pytseb": Compat(
        values={
            "gravity": 9.8,
            "stefan_boltzmann": 5.670373e-8,
            "displacement_fraction": 0.65,
            "roughness_fraction": 0.125,
            "min_roughness_length": 0.0,
        },
        choices={"roughness": "canopy_height", "stability": "brutsaert_1999"},
        schemes={"brutsaert_1999": SCHEMES["brutsaert_1999"]._replace(levels_off=0.0)},
    ),
}
