"""Net radiation, and the energy that is left for the turbulent fluxes."""

from canopyflux.kernels.kernel import Kernel
from canopyflux.numerics.arithmetic import add, subtract
from canopyflux.physics import bulk as physics
from canopyflux.planning.derivation import Formula, Recipe, recipe
from canopyflux.planning.graph import Node, noted
from canopyflux.planning.resolver import Inputs

RADIOMETRIC = Kernel(
    physics.radiometric_temperature,
    "longwave_up is no more than the reflected part of longwave_down, or emissivity is 0.",
)


def _combined(formula: Formula, first: str, second: str) -> Recipe:
    def build(inputs: Inputs) -> Node:
        return inputs.run(formula, first=inputs.get(first), second=inputs.get(second))

    return Recipe(build, (first, second))


net_shortwave = _combined(subtract, "shortwave_down", "shortwave_up")
net_longwave = _combined(subtract, "longwave_down", "longwave_up")
net_radiation = _combined(add, "net_shortwave", "net_longwave")


@recipe(physics.available_energy)
def available_energy(inputs: Inputs) -> Node:
    node = inputs.run(physics.available_energy)
    if inputs.found("ground_heat_flux") or inputs.compat_name:
        return node
    return noted(
        node,
        "warning",
        "There is no ground_heat_flux, so 0 is used. Pass ground_heat_flux=0 to accept that.",
    )


def surface_temperature(inputs: Inputs) -> Node:
    """A given one comes first, then one from the longwave, and last one from the heat flux."""
    names = sorted(
        ("radiometric_temperature", "aerodynamic_temperature"),
        key=lambda n: n not in inputs.keywords,
    )
    given = next(filter(None, map(inputs.found, names)), None)
    if given or inputs.has("radiometric_temperature"):
        return given or inputs.get("radiometric_temperature")
    from_heat = inputs.run(physics.aerodynamic_temperature)
    return inputs.get("radiometric_temperature") if from_heat.missing else from_heat


def longwave_conductance(inputs: Inputs) -> Node:
    """bigleaf leaves out the air's density."""
    bound = {"air_density": 1.0} if inputs.compat_name == "bigleaf" else {}
    return inputs.run(physics.longwave_conductance, None, **bound)
