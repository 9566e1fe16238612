"""Boundary-layer and aerodynamic conductances of the whole canopy."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from canopyflux.derived import conductance as derived
from canopyflux.inputs.variables import VARIABLES
from canopyflux.numerics.arithmetic import reciprocal
from canopyflux.physics import conductance as physics
from canopyflux.planning.graph import Node
from canopyflux.planning.plan import Plan, dataset
from canopyflux.planning.resolver import Input, Inputs
from canopyflux.planning.routine import needs


def _gas_attrs(name: str, gases: Mapping[str, Node]) -> dict[str, Any]:
    title = VARIABLES[name].long_name.removesuffix(" for heat")
    return {
        f"{name}_{gas}": {**VARIABLES[name].attrs, "long_name": f"{title} for {gas.upper()}"}
        for gas in gases
    }


@needs(
    *derived.BOUNDARY_FORMULAS,
    physics.for_gas,
    without=("schmidt_number",),
)
def boundary_layer_conductance(
    inputs: Inputs,
    method: derived.Scheme | None = None,
    *,
    schmidt: Mapping[str, Input] | None = None,
) -> Plan[xr.Dataset]:
    """The canopy's boundary-layer conductance Gb (m s-1) for heat and vapour, and for gases.

    ``"thom_1972"`` (Thom 1972), an empirical fit for closed canopies::

        Rb = 1 / Gb = 6.2 u*^−0.667

    ``"choudhury_1988"`` (Choudhury and Monteith 1988), for leaves alone, so 0 at LAI = 0::

        Gb = LAI (2 a / α) √(u(h) / w) (1 − e^(−α / 2)),  α = 4.39 − 3.97 e^(−0.258 LAI)

    ``"su_2001"`` (Su et al. 2001), for any cover fc = 1 − e^(−LAI / 2); kB⁻¹ is at least 0::

        kB⁻¹ = κ Cd u(h) fc² / (4 Ct u*) + (2.46 (hs u* / ν)^¼ − ln 7.4) (1 − fc)²
        Ct = N Pr^−⅔ (w u(h) / ν)^−½

    ``"constant_kb1"`` takes `kb1`. Throughout, kB⁻¹ = κ u* Rb, and u(h) is from the log law
    scaled with u*, at least 0.01 m s-1. For a gas (Hicks et al. 1987)::

        Gb_x = Gb / (Sc_x / Pr)^0.67

    Parameters
    ----------
    method
        One of the above. Without it, a `kb1` that is passed comes first, then a
        `boundary_layer_conductance` that is passed or in the dataset, and last "thom_1972".
    schmidt
        Schmidt numbers of further gases, as ``{"O2": 0.84}``. CO2 has 1.07 unless listed.

    Returns
    -------
    Dataset
        `boundary_layer_conductance`, `boundary_layer_resistance`, `kb1`,
        `boundary_layer_conductance_co2`, and likewise each further gas.

    Examples
    --------
    >>> gb = xr.Dataset().canopy.boundary_layer_conductance(friction_velocity=0.5)
    >>> print(f"{gb.boundary_layer_conductance:.3f}")
    0.102
    """
    inputs.choose(boundary_layer=method)
    outputs = derived.boundary_layer(inputs)
    conductance = outputs["boundary_layer_conductance"]
    outputs["boundary_layer_resistance"] = inputs.run(reciprocal, value=conductance)
    gases = derived.for_gases(inputs, conductance, schmidt)
    outputs |= {f"boundary_layer_conductance_{gas}": node for gas, node in gases.items()}
    attrs = _gas_attrs("boundary_layer_conductance", gases)
    optional = {"kb1": outputs.pop("kb1")} if outputs["kb1"].missing > conductance.missing else {}
    return dataset(inputs, outputs, attrs=attrs, on_request=optional)


@needs(
    *derived.BOUNDARY_FORMULAS,
    "momentum_conductance",
    physics.for_gas,
    without=("schmidt_number",),
)
def aerodynamic_conductance(
    inputs: Inputs,
    boundary_layer: derived.Scheme | None = None,
    *,
    schmidt: Mapping[str, Input] | None = None,
) -> Plan[xr.Dataset]:
    """The aerodynamic conductance Ga (m s-1) between the canopy and the sensor (as bigleaf)::

        Ga_x = 1 / (Ra_m + 1 / Gb_x),  z0h = z0m exp(−kB⁻¹)
        Ra_m = u / u*²  or  max(ln((z − d) / z0m) − ψm, 0) / (κ u*)

    It holds for a sensor in the surface layer above the canopy, and is 0 at u* = 0. With
    ``exposure="open_terrain"`` it reaches to where the air's temperature belongs: 2 m, or 2 h.

    Parameters
    ----------
    boundary_layer, schmidt
        The `method` and the gases of `boundary_layer_conductance`.
    momentum
        "friction_velocity", the default, is the first form of Ra_m; "wind_profile" the second.
    stability
        As in `wind_profile`, with the same bounds.

    Returns
    -------
    Dataset
        `momentum_conductance`, `aerodynamic_conductance` (heat and vapour),
        `aerodynamic_conductance_co2` and likewise each further gas, and `roughness_length_heat`
        if z0m is known.

    Examples
    --------
    >>> ga = xr.Dataset().canopy.aerodynamic_conductance(wind_speed=3, friction_velocity=0.5)
    >>> print(f"{ga.momentum_conductance:.4f} {ga.aerodynamic_conductance:.4f}")
    0.0833 0.0458
    """
    inputs.choose(boundary_layer=boundary_layer)
    boundary = derived.boundary_layer(inputs)
    inputs.define(momentum_conductance=None)
    conductance = boundary["boundary_layer_conductance"]
    gases = derived.for_gases(inputs, conductance, schmidt)
    outputs = {
        "momentum_conductance": inputs.get("momentum_conductance"),
        "aerodynamic_conductance": derived.with_momentum(inputs, conductance),
        **{
            f"aerodynamic_conductance_{gas}": derived.with_momentum(inputs, node)
            for gas, node in gases.items()
        },
    }
    heat = {"roughness_length_heat": inputs.run(physics.roughness_length_heat, kb1=boundary["kb1"])}
    outputs |= {name: node for name, node in heat.items() if not node.missing}
    attrs = _gas_attrs("aerodynamic_conductance", gases)
    return dataset(inputs, outputs, attrs=attrs, on_request=heat)
