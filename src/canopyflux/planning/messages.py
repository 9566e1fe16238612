"""The one error that says everything that is missing or in the wrong units."""

from collections.abc import Sequence

from canopyflux.errors import MissingInputError
from canopyflux.inputs.families import aliases_of
from canopyflux.inputs.variables import VARIABLES
from canopyflux.planning.graph import Fault, Lack, Node, walk
from canopyflux.planning.resolver import HUMIDITIES

_OTHERWISE = {
    **dict.fromkeys(HUMIDITIES, f"any one of {', '.join(HUMIDITIES)} will do"),
    "wind_speed": "eastward_wind and northward_wind will do",
    "air_pressure": "elevation will do",
    "shortwave_down": "photon_flux will do",
    "net_radiation": "its upward and downward parts will do",
    "precipitation": "without it, water_stress=False keeps the soil moist",
    "solar_zenith_angle": "a time coordinate with latitude and longitude will do",
}
_EXAMPLES = {
    "canopy_height": '"25 m"',
    "reference_height": '"40 m"',
    "leaf_area_index": "4",
    "wind_speed": '"3 m/s"',
    "air_temperature": '"20 degC"',
    "air_pressure": '"100 kPa"',
    "relative_humidity": '"60 %"',
    "co2_mole_fraction": '"410 ppm"',
    "dt": '"10 min"',
}


def lacks(roots: Sequence[Node]) -> dict[str, str]:
    """The missing inputs, each with what it would have been used for."""
    found: dict[str, str] = {}
    for node in walk(roots):
        if isinstance(node, Lack):
            is_second_humidity = node.name in HUMIDITIES and found.keys() & set(HUMIDITIES)
            if not is_second_humidity and (node.name not in found or not node.needed_for):
                found[node.name] = node.needed_for
    return found


def _advice(name: str, needed_for: str) -> str:
    variable = VARIABLES[name]
    line = f"{name} ({variable.long_name}, {variable.units}): "
    line += f"pass {name}={_EXAMPLES.get(name, '...')}"
    if variable.role == "input":
        known = dict.fromkeys(aliases[0].name for _, aliases in aliases_of(name))
        line += ", or add a variable named " + " or ".join([name, *list(known)[:4]])
    if name in _OTHERWISE:
        line += f"; {_OTHERWISE[name]}"
    if needed_for and needed_for not in HUMIDITIES:
        line += f". It serves to derive {needed_for}, which can be given instead"
    return line + "."


def require(method: str, roots: Sequence[Node], hint: str = "") -> None:
    """Raise unless `roots` can be evaluated. `hint` closes the list of what is missing."""
    faults = {node.message: node.error for node in walk(roots) if isinstance(node, Fault)}
    missing = lacks(roots)
    if faults:
        also = [f"Missing as well: {', '.join(missing)}."] if missing else []
        raise next(iter(faults.values()))("\n".join([*faults, *also]))
    if missing:
        lines = [f"  - {_advice(*entry)}" for entry in missing.items()] + [hint] * bool(hint)
        raise MissingInputError("\n".join([f"{method} is missing {', '.join(missing)}:", *lines]))
