"""The inputs that a dataset holds, outright or without need of a model."""

from canopyflux.inputs.variables import VARIABLES
from canopyflux.planning.graph import Node
from canopyflux.planning.resolver import HUMIDITIES, Inputs

INPUTS = [name for name, variable in VARIABLES.items() if variable.role == "input"]
_DERIVED = (
    "wind_speed", "reference_height", *HUMIDITIES, "shortwave_down", "net_radiation",
    "leaf_area_index",
)  # fmt: skip


def recognised(inputs: Inputs, name: str) -> Node | None:
    """The input as the dataset has it, or as it follows from the dataset without a model."""
    node = inputs.found(name) or inputs.last_resort(name)
    return node or (inputs.get(name) if name in _DERIVED and inputs.has(name) else None)
