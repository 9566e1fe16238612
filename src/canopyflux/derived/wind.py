"""The roughness sublayer, the wind at canopy top, and its decay below."""

from typing import Literal

from canopyflux.derived import roughness
from canopyflux.derived.foliage import area_below
from canopyflux.derived.traits import wind_trait
from canopyflux.physics import canopy_wind, surface_layer
from canopyflux.planning.derivation import Recipe, recipe
from canopyflux.planning.graph import Node, Value
from canopyflux.planning.resolver import Input, Inputs

WithinCanopy = Literal["exponential", "log", "harman_finnigan_2007"]
NO_SUBLAYER = {
    "sublayer_term": 0.0,
    "sensor_sublayer_term": 0.0,
}
NO_RAUPACH_SUBLAYER = {"sublayer_at_top": 0.0, "sublayer_depth": 1.0}


def constant(value: float) -> Recipe:
    return Recipe(lambda inputs: Value(value))


@recipe(surface_layer.log_wind, "canopy_height")
def canopy_top_wind_speed(inputs: Inputs) -> Node:
    return inputs.run(surface_layer.log_wind, height=inputs.get("canopy_height"), min_wind_speed=0)


def attenuation(inputs: Inputs) -> Node:
    """The given coefficient, else Goudriaan's, else the default for an unknown leaf area."""
    if given := inputs.found("attenuation_coefficient"):
        return given
    width = wind_trait(inputs, "leaf_width") or inputs.get("leaf_width")
    node = inputs.run(canopy_wind.goudriaan_attenuation, leaf_width=width)
    return inputs.get("attenuation_coefficient") if node.missing else node


def trunk_ratio(inputs: Inputs) -> Node:
    name = "foliage_drag_coefficient"
    drag = wind_trait(inputs, name) or inputs.get(name)
    return inputs.run(canopy_wind.trunk_ratio, foliage_drag_coefficient=drag)


def raupach_sublayer(field: str) -> Recipe:
    """Where z0m is Raupach's, canopy top gets the wind that his formula assumes, u* / β."""

    def build(inputs: Inputs) -> Node:
        applies = inputs.choice("within_canopy") in (None, "exponential")
        applies &= roughness.scheme_name(inputs) == "raupach_1994"
        if applies and not inputs.found("roughness_length"):
            nodes = inputs.outputs(surface_layer.raupach_sublayer)
            if not nodes[field].missing:
                inputs.define(**nodes)
                return nodes[field]
        return Value(NO_RAUPACH_SUBLAYER[field])

    return Recipe(build)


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


def through_canopy(
    inputs: Inputs, height: Node, friction_velocity: Node, trunk_space: bool, foliage_profile: Input
) -> Node:
    """The wind at `height`, above or within the canopy."""
    canopy_height = inputs.get("canopy_height")
    top = inputs.run(
        surface_layer.log_wind,
        height=canopy_height,
        sublayer_term=sublayer_term(inputs, canopy_height),
        friction_velocity=friction_velocity,
        min_wind_speed=0,
    )
    trunk = trunk_ratio(inputs)
    return inputs.run(
        canopy_wind.canopy_wind,
        height=height,
        sublayer_term=sublayer_term(inputs, height),
        area_share=area_below(inputs, foliage_profile, height),
        canopy_top_wind_speed=top,
        attenuation_coefficient=attenuation(inputs),
        trunk_ratio=0.0 if trunk.missing else trunk,
        ground_weight=1.0 if trunk_space else inputs.known("ground_weight") or 0.0,
        friction_velocity=friction_velocity,
    )
