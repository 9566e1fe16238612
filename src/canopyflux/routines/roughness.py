"""Displacement height, roughness length and the roughness Reynolds number."""

from collections.abc import Hashable
from typing import Literal

import xarray as xr

from canopyflux.derived.roughness import (
    FORMULAS,
    Scheme,
    by_scheme,
    fit_to_wind,
    scheme_name,
    scheme_or_model,
)
from canopyflux.physics import roughness as physics
from canopyflux.planning.plan import Plan, data_array, dataset
from canopyflux.planning.resolver import Inputs
from canopyflux.planning.routine import needs


@needs(
    *FORMULAS,
    physics.roughness_estimate,
    "sensor_psi_momentum",
    without=("roughness", "roughness_length"),
)
def roughness(
    inputs: Inputs,
    method: Scheme | Literal["wind_profile"] | None = None,
    *,
    dim: Hashable = "time",
) -> Plan[xr.Dataset]:
    """Displacement height d and roughness length z0m, both in m.

    ``"raupach_1994"`` (Raupach 1994), for canopies of any density::

        s = √(7.5 LAI),  d = h (1 − (1 − e^−s) / s)
        β = min(√(0.003 + 0.3 LAI / 2), 0.3),  z0m = (h − d) exp(0.193 − κ / β)

    ``"canopy_height"``, for closed canopies: d = 0.7 h and z0m = 0.1 h.

    ``"choudhury_1988"`` (Choudhury and Monteith 1988), for X = cd LAI up to 1.5::

        d = 1.1 h ln(1 + X^¼),  z0m = hs + 0.3 h √X  up to X = 0.2, else 0.3 (h − d)

    ``"schaudt_2000"`` (Schaudt and Dickinson 2000), for separate crowns, has Raupach's forms in
    their frontal area, `vegetation_cover` × `crown_width_ratio`, with factors for the LAI.
    ``crown="conifer"`` takes 2 / π of that area.

    These four give z0m of at least `min_roughness_length`, which is thus that of bare ground.
    If `vegetation` or `stem_area_index` is known, LAI stands for the area of leaves and stems.
    Without a `method`, a weather model's own z0m is used wherever the canopy height is 0.

    ``"etlook"`` (ETLook) grows the obstacles with NDVI from a quarter of `max_obstacle_height` to
    all of it. Land follows Raupach's forms, with `displacement_coefficient` 1 in d. Water has
    z0m = 0.0001 m; towns have d = 2/3 of the obstacles and z0m = 1/7 of the highest; land
    class 0 gives zeros.

    ``"wind_profile"`` (as bigleaf) needs wind and friction velocity measured above the canopy. It
    is the median along `dim` of the following, without calm steps and estimates above h, and
    has the standard error 1.253 sd / √n. d is 0.7 h unless given::

        z0m = (z − d) exp(−κ u / u* − ψm)

    Parameters
    ----------
    method
        One of the above. The default is "raupach_1994" with LAI, else "canopy_height".
    dim
        The dimension to fit along.
    stability
        The ψm of the fit; see `stability`. By default Dyer's if there is a heat flux.

    Returns
    -------
    Dataset
        `displacement_height` and `roughness_length`, with `obstacle_height` ("etlook") or
        `roughness_length_se` ("wind_profile").

    Examples
    --------
    >>> z = xr.Dataset().canopy.roughness(canopy_height="25 m", leaf_area_index=4)
    >>> print(f"{z.displacement_height:.2f} {z.roughness_length:.2f}")
    20.45 1.41
    """
    inputs.choose(roughness="canopy_height" if method == "wind_profile" else method)
    if method == "wind_profile":
        outputs = {
            "displacement_height": inputs.get("displacement_height"),
            **fit_to_wind(inputs, dim),
        }
        return dataset(inputs, outputs, options={"method": method, "dim": dim})
    if "displacement_height" not in inputs.keywords:
        inputs.define(displacement_height=by_scheme(inputs, 0))
    outputs = {
        "displacement_height": inputs.get("displacement_height"),
        "roughness_length": scheme_or_model(inputs),
    }
    if scheme_name(inputs) == "etlook":
        outputs["obstacle_height"] = inputs.get("obstacle_height")
    return dataset(inputs, outputs)


@needs(physics.reynolds_number)
def reynolds_number(inputs: Inputs) -> Plan[xr.DataArray]:
    """The roughness Reynolds number (Massman 1999), which is 0 in calm air::

        Re = z0m u* / ν,  ν = 1.327e-5 (101325 / p) (T / 273.15)^1.81  in m2 s-1

    Parameters
    ----------
    stability
        Used if u* has to be derived from the wind; see `friction_velocity`.

    Examples
    --------
    >>> re = xr.Dataset().canopy.reynolds_number(
    ...     air_temperature="25 degC", air_pressure="100 kPa",
    ...     friction_velocity=0.5, roughness_length=0.5)
    >>> print(f"{re:.0f}")
    15868
    """
    return data_array(inputs, "reynolds_number", inputs.run(physics.reynolds_number))
