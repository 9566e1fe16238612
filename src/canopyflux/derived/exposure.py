"""Where the wind that anchors a profile blows: at the sensor, or at a blending height."""

from typing import Literal

from canopyflux.derived.weather import model_wind_height
from canopyflux.kernels.kernel import Kernel
from canopyflux.physics import surface_layer
from canopyflux.planning.derivation import recipe
from canopyflux.planning.graph import Node, sources, with_options
from canopyflux.planning.resolver import Inputs

Exposure = Literal["local", "open_terrain"]

_ABOVE_CANOPY = Kernel(
    surface_layer.above_canopy,
    "reference_height is not above the canopy (canopy_height, and displacement_height plus "
    "roughness_length), where the log law starts. Correct the heights or, if the wind is from a "
    "model or a weather station, pass exposure='open_terrain'.",
    fatal=True,
)


def exposure(inputs: Inputs) -> str:
    """The user's choice; else open terrain for a model's wind, also after `standardize`."""
    wind = inputs.get("wind_speed")
    marked = any(s.variable.attrs.get("exposure") == "open_terrain" for s in sources(wind))
    modelled = marked or model_wind_height(wind) is not None
    return inputs.choice("exposure") or ("open_terrain" if modelled else "local")


@recipe("exposure", surface_layer.blending_height, "displacement_height",
    "roughness_length",
)  # fmt: skip
def sensor_height(inputs: Inputs) -> Node:
    kind = exposure(inputs)
    height, top = inputs.get("reference_height"), inputs.optional("canopy_height", 0.0)
    if kind == "open_terrain":
        height = inputs.run(surface_layer.blending_height, canopy_height=top)
    checked = inputs.run(
        _ABOVE_CANOPY,
        height=height,
        canopy_height=top,
        displacement_height=inputs.found("displacement_height") or 0.0,
        roughness_length=inputs.found("roughness_length") or 0.0,
    )
    return with_options(checked, exposure=kind)


@recipe(surface_layer.lifted_wind)
def sensor_wind_speed(inputs: Inputs) -> Node:
    if exposure(inputs) == "local":
        return inputs.get("wind_speed")
    return inputs.run(surface_layer.lifted_wind)
