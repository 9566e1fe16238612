"""Any form of humidity from any other."""

from canopyflux.physics import air
from canopyflux.planning.derivation import Formula, recipe
from canopyflux.planning.graph import Node
from canopyflux.planning.resolver import HUMIDITIES, Inputs

_TO_VAPOR: tuple[Formula, ...] = (
    air.vapor_from_relative,
    air.vapor_from_deficit,
    air.vapor_from_specific,
    air.vapor_from_dew_point,
)


@recipe(*_TO_VAPOR)
def vapor_pressure(inputs: Inputs) -> Node | None:
    """Every other humidity passes through this one, which starts from one that is there."""
    pairs = zip(HUMIDITIES, _TO_VAPOR, strict=False)
    routes = [inputs.run(formula) for name, formula in pairs if inputs.found(name)]
    routes = routes or [inputs.run(air.vapor_from_relative)]
    return next((route for route in routes if not route.missing), routes[0])


@recipe(air.relative_humidity)
def relative_humidity(inputs: Inputs) -> Node | None:
    return inputs.run(air.relative_humidity) if any(map(inputs.found, HUMIDITIES)) else None


@recipe(air.vapor_pressure_deficit)
def vapor_pressure_deficit(inputs: Inputs) -> Node | None:
    return inputs.run(air.vapor_pressure_deficit) if any(map(inputs.found, HUMIDITIES)) else None
