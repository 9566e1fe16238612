"""Any form of humidity from any other."""

from canopyflux.physics import air
from canopyflux.planning.derivation import Formula, recipe
from canopyflux.planning.graph import Node
from canopyflux.planning.resolver import HUMIDITIES, Inputs

TO_VAPOR: dict[str, Formula] = {
    "relative_humidity": air.vapor_from_relative,
    "vapor_pressure_deficit": air.vapor_from_deficit,
    "specific_humidity": air.vapor_from_specific,
    "dew_point_temperature": air.vapor_from_dew_point,
}


@recipe(*TO_VAPOR.values())
def vapor_pressure(inputs: Inputs) -> Node | None:
    """Every other humidity passes through this one, which starts from one that is there."""
    routes = [inputs.run(formula) for name, formula in TO_VAPOR.items() if inputs.found(name)]
    routes = routes or [inputs.run(air.vapor_from_relative)]
    return next((route for route in routes if not route.missing), routes[0])


@recipe(air.relative_humidity)
def relative_humidity(inputs: Inputs) -> Node | None:
    return inputs.run(air.relative_humidity) if any(map(inputs.found, HUMIDITIES)) else None


@recipe(air.vapor_pressure_deficit)
def vapor_pressure_deficit(inputs: Inputs) -> Node | None:
    return inputs.run(air.vapor_pressure_deficit) if any(map(inputs.found, HUMIDITIES)) else None
