"""Identities among the big-leaf methods."""

import numpy as np
import pytest
from helpers import everything
from scipy import stats

from canopyflux import CanopyWarning


def test_decoupling_weighs_the_two_fluxes_into_the_measured_one():
    ds = everything()
    result = ds.canopy.decoupling()
    omega = result.decoupling
    flux = (
        omega * result.equilibrium_latent_heat_flux + (1 - omega) * result.imposed_latent_heat_flux
    )
    np.testing.assert_allclose(flux, ds.latent_heat_flux, rtol=1e-10)


def test_penman_monteith_round_trips():
    ds = everything()
    molar = ds.canopy.surface_conductance().surface_conductance_molar
    result = ds.canopy.potential_evapotranspiration(
        "penman_monteith", potential_surface_conductance=molar
    )
    np.testing.assert_allclose(result.potential_latent_heat_flux, ds.latent_heat_flux, rtol=1e-10)


def test_closure_equals_least_squares_on_the_complete_steps():
    ds = everything((60, 2, 1))
    ds.latent_heat_flux[::7] = np.nan
    result = ds.canopy.energy_closure(storage_flux=12).isel(x=1)
    cell = ds.isel(x=1).dropna("time")
    x = cell.net_radiation - cell.ground_heat_flux - 12
    y = cell.sensible_heat_flux + cell.latent_heat_flux
    line = stats.linregress(x, y)
    expected = [y.sum() / x.sum(), line.slope, line.intercept, line.rvalue**2, 51]
    np.testing.assert_allclose(result.to_dataarray(), expected, rtol=1e-10)


def test_a_missing_ground_heat_flux_is_announced():
    with pytest.warns(CanopyWarning, match="ground_heat_flux=0"):
        everything().drop_vars("ground_heat_flux").canopy.potential_evapotranspiration()


def test_brightness_temperature_needs_no_sky():
    ds = everything()[["longwave_up"]]
    expected = (ds.longwave_up / 5.670367e-8) ** 0.25
    np.testing.assert_allclose(ds.canopy.radiometric_temperature(emissivity=1), expected)
