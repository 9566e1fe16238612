"""Radiation at the top of the atmosphere, and the radiative terms of the big leaf."""

import xarray as xr

from canopyflux.derived import energy, sun
from canopyflux.physics import bulk, sky
from canopyflux.planning.plan import Plan, data_array
from canopyflux.planning.resolver import Inputs
from canopyflux.planning.routine import ON_REQUEST, needs


@needs(sky.potential_shortwave, "solar_zenith_angle", "shortwave_down", in_batch=ON_REQUEST)
def potential_radiation(inputs: Inputs) -> Plan[xr.DataArray]:
    """The shortwave (W m-2) on level ground without an atmosphere, `potential_shortwave`.

    It is the exact mean over each row's period, as in FLUXNET's SW_IN_POT, or the value at an
    instant. The sun's position and distance follow Spencer (1971), and the solar constant is
    1361 W m-2.

    Examples
    --------
    >>> noon = xr.Dataset(coords={"time": np.datetime64("2024-06-21T12:00")})
    >>> print(f"{noon.canopy.potential_radiation(latitude=51, longitude=0):.0f}")
    1167
    """
    by_peer = inputs.compat_name == "bigleaf"
    node = sun.potential_at_stamps(inputs) if by_peer else sun.potential_shortwave(inputs)
    return data_array(inputs, "potential_shortwave", node)


@needs(
    bulk.isothermal_net_radiation,
    bulk.aerodynamic_temperature,
    "radiometric_temperature",
    "aerodynamic_temperature",
    defaults={"emissivity": 0.98},
    in_batch=ON_REQUEST,
)
def isothermal_net_radiation(inputs: Inputs) -> Plan[xr.DataArray]:
    """The net radiation (W m-2) that the surface would have at the air's temperature::

        Rni = Rn + ε σ (Ts⁴ − T⁴)

    Ts is `radiometric_temperature` or `aerodynamic_temperature`. If there is neither, it comes from
    the longwave or, failing that, from the sensible heat flux.

    Examples
    --------
    >>> rni = xr.Dataset().canopy.isothermal_net_radiation(
    ...     net_radiation=400, air_temperature="25 degC", radiometric_temperature="28 degC")
    >>> print(f"{rni:.0f}")
    418
    """
    surface = energy.surface_temperature(inputs)
    node = inputs.run(bulk.isothermal_net_radiation, surface_temperature=surface)
    return data_array(inputs, "isothermal_net_radiation", node)


@needs(bulk.longwave_conductance, in_batch=ON_REQUEST)
def longwave_conductance(inputs: Inputs) -> Plan[xr.DataArray]:
    """The canopy's conductance (m s-1) to heat by longwave radiation (Martin 1989)::

        Gr = 4 σ T³ LAI / (ρ cp)

    Examples
    --------
    >>> gr = xr.Dataset().canopy.longwave_conductance(
    ...     air_temperature="25 degC", air_pressure="100 kPa", leaf_area_index=5)
    >>> print(f"{gr:.4f}")
    0.0256
    """
    return data_array(inputs, "longwave_conductance", energy.longwave_conductance(inputs))
