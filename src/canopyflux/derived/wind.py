"""The roughness sublayer, the wind at canopy top, and its decay below."""

from typing import Literal

from canopyflux.derived import roughness
from canopyflux.physics import canopy_wind, surface_layer
from canopyflux.planning.derivation import Recipe, recipe
from canopyflux.planning.graph import Node, Value
from canopyflux.planning.resolver import Inputs

WithinCanopy = Literal["exponential", "log", "harman_finnigan_2007"]
NO_SUBLAYER = {
    "sublayer_term": 0.0,
    "sensor_sublayer_term": 0.0,
    "sublayer_at_top": 0.0,
    "sublayer_depth": 1.0,
}


def constant(value: float) -> Recipe:
    return Recipe(lambda inputs: Value(value))


@recipe(surface_layer.log_wind, "canopy_height")
def canopy_top_wind_speed(inputs: Inputs) -> Node:
    return inputs.run(surface_layer.log_wind, height=inputs.get("canopy_height"), min_wind_speed=0)


def attenuation(inputs: Inputs) -> Node:
    """The given coefficient, else Goudriaan's, else the default for an unknown leaf area."""
    node = inputs.found("attenuation_coefficient") or inputs.run(canopy_wind.goudriaan_attenuation)
    return inputs.get("attenuation_coefficient") if node.missing else node


def use_raupach_sublayer(inputs: Inputs) -> None:
    """Where z0m is Raupach's, give canopy top the wind that his formula assumes, u* / β."""
    if roughness.scheme_name(inputs) == "raupach_1994" and not inputs.found("roughness_length"):
        inputs.define(**inputs.outputs(surface_layer.raupach_sublayer))


def use_harman_finnigan(inputs: Inputs) -> None:
    """Let Harman and Finnigan's scheme set the surface, and the `ground_weight`."""
    for name in ("displacement_height", "roughness_length", "attenuation_coefficient"):
        if name in inputs.keywords:
            raise ValueError(
                f"within_canopy='harman_finnigan_2007' sets {name} itself. Leave it out, and use "
                "friction_ratio or foliage_drag_coefficient to adjust the profile."
            )
    inputs.define(**inputs.outputs(canopy_wind.harman_finnigan))
    inputs.define(sensor_sublayer_term=sublayer_term(inputs, inputs.get("sensor_height")))


def sublayer_term(inputs: Inputs, height: Node) -> Node:
    """Harman and Finnigan's term, if their scheme is in use."""
    if inputs.known("sublayer_amplitude") is None:
        return Value(0.0)
    return inputs.run(surface_layer.harman_finnigan_term, height=height)
