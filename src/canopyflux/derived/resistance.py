"""The neutral aerodynamic resistance."""

from canopyflux.derived.exposure import neutral_sensor_wind
from canopyflux.physics import layers as physics
from canopyflux.planning.derivation import Recipe
from canopyflux.planning.graph import Node
from canopyflux.planning.resolver import Inputs

NEUTRAL_WIND = ("wind_speed", "reference_height", "sensor_height", "open_roughness")


def below(inputs: Inputs, height: Node, wind: Node) -> Node:
    fallback = inputs.optional("fallback_resistance", -1.0)
    return inputs.run(
        physics.aerodynamic_resistance, height=height, wind_speed=wind, fallback_resistance=fallback
    )


def at_sensor(inputs: Inputs) -> Node:
    return below(inputs, inputs.get("sensor_height"), neutral_sensor_wind(inputs))


aerodynamic_resistance = Recipe(at_sensor, (physics.aerodynamic_resistance, *NEUTRAL_WIND))
