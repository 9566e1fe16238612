"""Conductances of the boundary layer, for momentum, and of both in series."""

import re
from collections.abc import Mapping
from typing import Literal

from canopyflux.derived.exposure import is_local, lifted
from canopyflux.derived.stability import given_psi, psi
from canopyflux.inputs.variables import VARIABLES
from canopyflux.numerics.arithmetic import reciprocal, smaller
from canopyflux.physics import conductance as physics
from canopyflux.physics.stability import stability_parameter
from canopyflux.physics.surface_layer import log_wind
from canopyflux.planning.derivation import Formula, recipe
from canopyflux.planning.graph import Node, with_options
from canopyflux.planning.resolver import Input, Inputs

Scheme = Literal["thom_1972", "choudhury_1988", "su_2001", "constant_kb1"]
Momentum = Literal["friction_velocity", "wind_profile"]
SCHEMES: dict[Scheme, Formula] = {
    "thom_1972": physics.thom,
    "choudhury_1988": physics.choudhury,
    "su_2001": physics.su,
    "constant_kb1": physics.constant_kb1,
}
BOUNDARY_FORMULAS: tuple[Formula, ...] = (*SCHEMES.values(), physics.choudhury_attenuation)
_MOMENTUM = (physics.momentum_from_friction, physics.momentum_from_profile, "psi_heat")
_SCHMIDT = {"co2": 1.07}


def boundary_layer(inputs: Inputs) -> dict[str, Node]:
    """By the scheme that was chosen; without one, from a given conductance, or else by Thom's."""
    unasked = not inputs.choice("boundary_layer") and "kb1" not in inputs.keywords
    if unasked and (given := inputs.found("boundary_layer_conductance")):
        kb1 = inputs.outputs(physics.from_conductance, conductance=given)["kb1"]
        return {"boundary_layer_conductance": given, "kb1": kb1}
    implied: Scheme = "constant_kb1" if "kb1" in inputs.keywords else "thom_1972"
    scheme = inputs.choice("boundary_layer") or implied
    decay = inputs.found("attenuation_coefficient") or inputs.run(physics.choudhury_attenuation)
    outputs = inputs.outputs(SCHEMES[scheme], attenuation_coefficient=decay)
    return {name: with_options(node, boundary_layer=scheme) for name, node in outputs.items()}


@recipe("boundary_layer", *BOUNDARY_FORMULAS)
def boundary_layer_conductance(inputs: Inputs) -> Node:
    return boundary_layer(inputs)["boundary_layer_conductance"]


def _psi_at(inputs: Inputs, height: Node) -> Node:
    name = inputs.compat.momentum_psi
    given = given_psi(inputs, name) or given_psi(inputs)
    length = inputs.run(reciprocal, value=inputs.get("inverse_length"))
    zeta = inputs.run(stability_parameter, obukhov_length=length, sensor_height=height)
    return given or psi(inputs, name, zeta)


def _wind_beside_thermometer(inputs: Inputs) -> Node:
    """The wind that belongs to this u*, where the air's temperature and humidity do."""
    if is_local(inputs):
        return inputs.get("wind_speed")
    if not inputs.found("friction_velocity"):
        return inputs.run(log_wind, height=inputs.get("thermometer_height"), min_wind_speed=0.0)
    # A model's own u* belongs to its own land, which is not known to be lower than its wind.
    height = inputs.run(
        smaller, first=inputs.get("thermometer_height"), second=inputs.get("reference_height")
    )
    lowered = lifted(inputs, height=height)
    return inputs.get("wind_speed") if lowered.missing else lowered


@recipe("momentum", *_MOMENTUM, "inverse_length", "thermometer_height")
def momentum_conductance(inputs: Inputs) -> Node:
    route = inputs.choice("momentum") or "friction_velocity"
    if route == "wind_profile":
        height = inputs.get("thermometer_height")
        node = inputs.run(
            physics.momentum_from_profile, sensor_height=height, psi=_psi_at(inputs, height)
        )
    else:
        wind = _wind_beside_thermometer(inputs)
        node = inputs.run(physics.momentum_from_friction, wind_speed=wind)
    return with_options(node, momentum=route)


def with_momentum(inputs: Inputs, boundary: Node) -> Node:
    return inputs.run(physics.in_series, first=inputs.get("momentum_conductance"), second=boundary)


@recipe("momentum_conductance", "boundary_layer_conductance")
def aerodynamic_conductance(inputs: Inputs) -> Node:
    return with_momentum(inputs, inputs.get("boundary_layer_conductance"))


def for_gases(
    inputs: Inputs, boundary: Node, schmidt: Mapping[str, Input] | None
) -> dict[str, Node]:
    """The boundary-layer conductance of each gas, by the ending of its variable's name."""
    if not isinstance(schmidt or {}, Mapping):
        raise TypeError("schmidt takes names of gases and their numbers, as in {'O2': 0.84}.")
    gases = {}
    for gas, number in {
        **_SCHMIDT,
        **{str(k).lower(): v for k, v in (schmidt or {}).items()},
    }.items():
        if not re.fullmatch(r"[a-z0-9_]+", gas):
            raise ValueError(f"schmidt: name the gas {gas!r} with letters, digits and _ only.")
        node = inputs.from_keyword(VARIABLES["schmidt_number"], number, f"schmidt[{gas}]")
        gases[gas] = inputs.run(
            physics.for_gas, boundary_layer_conductance=boundary, schmidt_number=node
        )
    return gases
