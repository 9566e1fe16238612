"""What a model's wind implies, and stand-ins for weather that is not measured."""

from canopyflux.errors import AmbiguousInputError
from canopyflux.kernels.kernel import Kernel
from canopyflux.numerics.arithmetic import add, filled
from canopyflux.physics import air
from canopyflux.planning.derivation import recipe
from canopyflux.planning.graph import Node, Note, Value, noted, sources
from canopyflux.planning.resolver import Inputs

FILLED = Kernel(filled, sees_nan=True)


def model_wind_height(wind: Node) -> float | None:
    """The height of a wind that a model's convention names, such as ERA5's 10 m."""
    heights = {s.match.alias.height for s in sources(wind) if s.match and s.match.alias}
    if len(heights) > 1:
        raise AmbiguousInputError(
            "The two wind components are from different heights. Name a matching pair, as in "
            "eastward_wind='u100', northward_wind='v100'."
        )
    return heights.pop() if heights else None


@recipe("wind_speed")
def reference_height(inputs: Inputs) -> Node | None:
    height = model_wind_height(inputs.get("wind_speed"))
    if height is None:
        return None
    return Value(float(height), notes=(Note("inputs", f"reference_height: {height:g} m, implied"),))


@recipe("air_temperature")
def ground_temperature(inputs: Inputs) -> Node:
    return noted(inputs.get("air_temperature"), "defaults", "ground_temperature=air_temperature")


@recipe("rainfall", "snowfall")
def precipitation(inputs: Inputs) -> Node | None:
    rain, snow = inputs.found("rainfall"), inputs.found("snowfall")
    return inputs.run(add, first=rain, second=snow) if rain and snow else rain


def pressure_at_elevation(inputs: Inputs, *, bridges_gaps: bool) -> Node:
    """`bridges_gaps` takes the air as dry where the humidity is NaN, which matters little."""
    dry, vapor = inputs.run(air.hypsometric_pressure), inputs.get("vapor_pressure")
    if dry.missing or vapor.missing:
        return inputs.run(air.standard_pressure) if dry.missing else dry
    virtual = inputs.run(air.virtual_temperature, air_pressure=dry)
    moist = inputs.run(air.hypsometric_pressure, air_temperature=virtual)
    return inputs.run(FILLED, value=moist, otherwise=dry) if bridges_gaps else moist


@recipe(air.hypsometric_pressure, "vapor_pressure", "molar_mass_ratio")
def pressure_from_elevation(inputs: Inputs) -> Node | None:
    if not inputs.found("elevation"):
        return None
    node = pressure_at_elevation(inputs, bridges_gaps=True)
    return noted(node, "assumed", "air_pressure: from the elevation")
