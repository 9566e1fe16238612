"""Stability, friction velocity and the profile, against identities and independent solvers."""

import numpy as np
import pytest
import xarray as xr
from helpers import dataset, everything
from scipy import integrate, optimize, special

KAPPA = 0.41
NOTHING = xr.Dataset().canopy
FOREST = {"wind_speed": 4, "reference_height": 45, "canopy_height": 25, "leaf_area_index": 4}
AIR = {"air_temperature": 293.15, "air_pressure": 1e5}


def holtslag(z):
    return 2 / 3 * np.exp(-0.35 * z) * (6 - 0.35 * z)


PHI = {
    "dyer_1970": (
        lambda z: (1 - 16 * z) ** -0.25 if z < 0 else 1 + 5 * z,
        lambda z: (1 - 16 * z) ** -0.5 if z < 0 else 1 + 5 * z,
    ),
    "businger_1971": (
        lambda z: (1 - 19.3 * z) ** -0.25 if z < 0 else 1 + 6 * z,
        lambda z: 0.95 * (1 - 11.6 * z) ** -0.5 if z < 0 else 0.95 + 7.8 * z,
    ),
    "beljaars_holtslag_1991": (
        lambda z: (1 - 16 * z) ** -0.25 if z < 0 else 1 + z * (1 + holtslag(z)),
        lambda z: (1 - 16 * z) ** -0.5 if z < 0 else 1 + z * ((1 + 2 * z / 3) ** 0.5 + holtslag(z)),
    ),
    "neutral": (lambda z: 1, lambda z: 1),
}


def psi(phi, zeta):
    return integrate.quad(lambda z: (phi(0) - phi(z)) / z, 0, zeta)[0] if zeta else 0.0


@pytest.mark.parametrize("scheme", PHI)
def test_psi_is_the_integral_of_phi_and_zero_at_neutral(scheme):
    zetas = [-20, -2, -0.3, -1e-4, 0, 1e-4, 0.3, 2, 20]
    result = dataset(stability_parameter=(zetas, "1")).canopy.stability(scheme)
    for name, phi in zip(("psi_momentum", "psi_heat"), PHI[scheme], strict=True):
        np.testing.assert_allclose(
            result[name], [psi(phi, z) for z in zetas], rtol=1e-7, atol=1e-13
        )
        assert result[name][4] == 0


@pytest.mark.parametrize("scheme", list(PHI)[:3])
@pytest.mark.parametrize("heat", [-25, -5, 10, 400])
def test_friction_velocity_is_solved_with_the_obukhov_length(scheme, heat):
    def wind(friction):
        length = -1e5 / 287.0586 * 1004.834 * friction**3 / (KAPPA * 9.81 * heat)
        return friction / KAPPA * (np.log(100) - psi(PHI[scheme][0], 10 / length))

    result = NOTHING.friction_velocity(
        wind_speed=4, reference_height=10, roughness_length=0.1, sensible_heat_flux=heat,
        stability=scheme, **AIR,
    )  # fmt: skip
    assert float(result) == pytest.approx(optimize.brentq(lambda u: wind(u) - 4, 0.24, 1), rel=1e-7)


@pytest.mark.parametrize("scheme", list(PHI)[:3])
@pytest.mark.parametrize("heat", [-60, 300])
def test_friction_velocity_falls_smoothly_to_calm(scheme, heat):
    ds = dataset(wind_speed=(np.linspace(0, 8, 8001), "m/s"))
    site = {**FOREST, **AIR, "wind_speed": None}
    friction = ds.canopy.friction_velocity(sensible_heat_flux=heat, stability=scheme, **site)
    assert friction[0] == 0
    assert np.diff(friction).min() > 0
    assert np.diff(friction).max() < 0.01


def random_sites(seed):
    random, n = np.random.default_rng(seed), 3000
    height = random.choice([0, 1e-8, 0.02, 0.05, 0.5, 5, 35], n) * random.uniform(0.5, 1.5, n)
    return dataset(
        canopy_height=(height, "m"),
        leaf_area_index=(random.choice([0, 0.01, 0.3, 2, 8], n), "1"),
        reference_height=(height * random.uniform(1.05, 3, n) + 1, "m"),
        wind_speed=(random.choice([0, 0.1, 1, 5, 30], n), "m/s"),
        sensible_heat_flux=(random.uniform(-100, 600, n), "W/m2"),
    )


@pytest.mark.parametrize("within", ["exponential", "log", "harman_finnigan_2007"])
@pytest.mark.parametrize("stability", PHI)
def test_profile_properties(within, stability):
    ds = random_sites(1)
    air = {} if stability == "neutral" else AIR

    def profile(heights):
        return ds.canopy.wind_profile(heights, within_canopy=within, stability=stability, **air)

    np.testing.assert_allclose(profile("reference_height"), ds.wind_speed, rtol=1e-12)
    below, above = (profile(ds.canopy_height * factor) for factor in (1 - 1e-9, 1 + 1e-9))
    np.testing.assert_allclose(below, above, atol=1e-5)
    wind = profile(np.geomspace(1e-3, 200, 150))
    assert np.isfinite(wind).all()
    assert (wind >= 0).all()
    assert (wind.diff("height") >= -1e-12).all()


def test_instability_never_stills_the_canopy():
    ds = random_sites(2)
    ds = ds.isel(x=(ds.canopy_height > 0.2) & (ds.wind_speed > 0))
    assert (ds.canopy.wind_profile("canopy_height", **AIR) > 0.05 * ds.wind_speed).all()


def test_crown_and_trunk_space_follow_their_equations():
    wind = NOTHING.wind_profile([0, 5, 23, 25], **FOREST).values
    friction = float(NOTHING.friction_velocity(**FOREST))
    assert wind[3] == pytest.approx(friction / 0.3)  # Raupach's β
    decay = 0.28 * 4 ** (2 / 3) * 25 ** (1 / 3) * 0.05 ** (-1 / 3)
    assert wind[2] == pytest.approx(wind[3] * np.exp(decay * (23 / 25 - 1)))
    assert wind[1] == pytest.approx(friction / (0.25 * 4) ** 0.5 * np.log(500) / np.log(2500))
    assert wind[0] == 0
    plain = NOTHING.wind_profile(5, trunk_space=False, **FOREST)
    assert float(plain) == pytest.approx(wind[3] * np.exp(decay * (5 / 25 - 1)))


@pytest.mark.parametrize("within", ["exponential", "harman_finnigan_2007"])
@pytest.mark.parametrize("bare", [{"leaf_area_index": 0}, {"canopy_height": 0}])
def test_bare_ground_has_the_plain_log_law(within, bare):
    z = np.array([0.1, 2, 20, 40])
    wind = NOTHING.wind_profile(z, within_canopy=within, **{**FOREST, **bare})
    np.testing.assert_allclose(wind, 4 * np.log(z / 0.01) / np.log(4500), rtol=1e-12)


def test_harman_and_finnigan():
    z = np.array([1, 15, 24, 25, 27, 45, 200.0])
    exposed = 0.35**2 * 25 / (0.25 * 4)
    c1 = (1 - KAPPA / 0.7) * np.exp(0.25)
    above = np.maximum(z - 25 + exposed, exposed) / exposed
    shape = 1 + 0.35 / KAPPA * (np.log(above) + c1 * (special.exp1(above / 4) - special.exp1(0.25)))
    shape = np.where(z < 25, np.exp((z - 25) / (2 * exposed)), shape)
    options = {"within_canopy": "harman_finnigan_2007", **FOREST}
    np.testing.assert_allclose(NOTHING.wind_profile(z, **options), 4 * shape / shape[5], rtol=1e-10)
    slopes = np.diff(NOTHING.wind_profile([25 - 1e-5, 25, 25 + 1e-5], **options))
    assert slopes[0] == pytest.approx(slopes[1], rel=1e-4)


def test_open_terrain_lifts_a_models_wind_over_a_forest():
    ds = dataset(u10=(3.0, "m s**-1"), v10=(4.0, "m s**-1"))
    site = {"canopy_height": 30, "leaf_area_index": 4}
    lifted = 5 * np.log(60 / 0.03) / np.log(10 / 0.03)
    assert float(ds.canopy.wind_profile(60, **site)) == pytest.approx(lifted)
    assert float(ds.canopy.standardize().canopy.wind_profile(60, **site)) == pytest.approx(lifted)
    assert float(ds.canopy.wind_profile(10, canopy_height=0, leaf_area_index=0)) == pytest.approx(5)


def test_a_models_roughness_gives_way_to_the_canopys():
    ds = dataset(u10=(3.0, "m/s"), v10=(4.0, "m/s"), fsr=(2.0, "m"))
    expected = ds.drop_vars("fsr").canopy.wind_profile(canopy_height=1)
    xr.testing.assert_equal(ds.canopy.wind_profile(canopy_height=1), expected)
    xr.testing.assert_equal(ds.canopy.standardize().canopy.wind_profile(canopy_height=1), expected)
    assert ds.canopy.wind_profile(2) == 0  # without a canopy, z0m = 2 m is used


def test_given_stability_takes_the_place_of_the_computed_one():
    site = {"friction_velocity": 0.41, "roughness_length": 0.1}
    ds = dataset(sensible_heat_flux=(300.0, "W m-2")).canopy.standardize(reference_height=10, **AIR)
    for given, expected in [
        ({"psi_momentum": 0.5}, np.log(50) - 0.5),
        ({"obukhov_length": 50}, np.log(50) + 0.5),
        ({"stability_parameter": 0.2}, np.log(50) + 0.5),
        ({"stability": "neutral"}, np.log(50)),
    ]:
        assert float(ds.canopy.wind_profile(5, **site, **given)) == pytest.approx(expected)


def test_very_stable_air_is_bounded():
    site = {"wind_speed": 1, "reference_height": 10, "roughness_length": 0.1}
    wind = NOTHING.wind_profile(40, obukhov_length=0.01, **site)
    assert float(wind) == pytest.approx((np.log(400) + 5 + 5 * np.log(4)) / (np.log(100) + 5))


def test_foliage_profile():
    def wind(density, z=(2, 10, 20, 24)):
        profile = xr.DataArray(density, {"height": [2.5, 7.5, 12.5, 17.5, 22.5, 27.5]})
        return NOTHING.wind_profile(z, foliage_profile=profile, trunk_space=False, **FOREST).values

    uniform = NOTHING.wind_profile([0, 2, 10, 12.5, 20, 24], trunk_space=False, **FOREST).values
    np.testing.assert_allclose(wind([0.3] * 6), uniform[[1, 2, 4, 5]])
    np.testing.assert_allclose(wind([0.0] * 6), uniform[[1, 2, 4, 5]])
    np.testing.assert_allclose(wind([0, 0, 0, 1, 1, 9], (2, 10, 20)), uniform[[0, 0, 3]])


def test_default_heights():
    assert {0, 25, 50} <= set(NOTHING.wind_profile(**FOREST).height.values)
    assert everything().canopy.wind_profile().dims == ("time", "height", "x")


def test_the_fit_returns_the_roughness_that_made_the_wind():
    ds = everything((200, 3, 1)).drop_vars(["leaf_area_index"]).assign(canopy_height=20.0)
    truth = xr.DataArray([0.3, 1, 2], {"x": ds.x})
    wind = ds.canopy.wind_profile(
        "reference_height", anchor="friction_velocity", roughness_length=truth
    )
    fit = ds.chunk(time=30).canopy.roughness("wind_profile", wind_speed=wind)
    np.testing.assert_allclose(fit.roughness_length, truth, rtol=1e-10)


def test_choudhury_is_nearly_continuous_where_bigleaf_jumps():
    ds = dataset(leaf_area_index=([1.0, 1.0001], "1"))
    ours, theirs = (
        ds.canopy.roughness("choudhury_1988", canopy_height=25, compat=compat).roughness_length
        for compat in (None, "bigleaf")
    )
    np.testing.assert_allclose(ours, [0.01 + 7.5 * 0.2**0.5, 3.275], rtol=1e-3)
    np.testing.assert_allclose(theirs, [0.144, 3.275], rtol=2e-3)


def test_resistance_uses_the_wind_at_its_own_height():
    site = {"wind_speed": 5, "reference_height": 10, "roughness_length": 0.1}
    expected = [np.nan, np.log(20) * np.log(100) / (KAPPA**2 * 5)]
    np.testing.assert_allclose(NOTHING.aerodynamic_resistance([0.05, 2], **site), expected)


def test_momentum_conductance_is_the_same_both_ways_for_a_derived_friction_velocity():
    ds = everything().drop_vars("friction_velocity")
    first, second = (
        ds.canopy.aerodynamic_conductance(momentum=route).momentum_conductance
        for route in ("friction_velocity", "wind_profile")
    )
    np.testing.assert_allclose(first, second, rtol=1e-10)


@pytest.mark.parametrize("roughness", ["raupach_1994", "canopy_height", "choudhury_1988"])
@pytest.mark.parametrize("within_canopy", ["exponential", "log"])
def test_neutral_air_is_the_limit_of_stratified_air(roughness, within_canopy):
    """The two take different kernels."""
    random = np.random.default_rng(7)
    ds = xr.Dataset(
        {
            "canopy_height": ("x", random.choice([0, 0.005, 0.01, 0.05, 1, 25], 500)),
            "leaf_area_index": ("x", random.choice([0, 0.01, 1, 7], 500)),
            "wind_speed": ("x", random.choice([0, 0.1, 8], 500)),
        }
    )
    site = {"reference_height": 40, "roughness": roughness, "within_canopy": within_canopy}
    heights = [0, 0.004, 0.01, 0.5, 1, 20, 25, 28, 60]
    neutral = ds.canopy.wind_profile(heights, **site)
    limit = ds.canopy.wind_profile(heights, obukhov_length=1e15, **site)
    assert "neutral" in str(neutral.attrs) and "dyer_1970" in str(limit.attrs)
    np.testing.assert_allclose(neutral, limit, atol=1e-10, equal_nan=False)


@pytest.mark.parametrize("as_array", [True, False])
@pytest.mark.parametrize("heat", [-100.0, 100.0])
def test_air_without_friction_is_as_stable_as_its_heat_flux_says(heat, as_array):
    still = xr.DataArray([0.0], attrs={"units": "m s-1"}) if as_array else 0.0
    result = NOTHING.stability(
        friction_velocity=still, sensible_heat_flux=heat, reference_height=9, canopy_height=1, **AIR
    )
    assert result.stability_parameter.item() == -np.sign(heat) * np.inf
    assert result.psi_momentum.item() == np.sign(heat) * np.inf


@pytest.mark.parametrize("scheme", [name for name in PHI if name != "neutral"])
def test_float32_and_single_numbers_agree_with_float64_from_calm_to_storm(scheme):
    random, n = np.random.default_rng(0), 20_000
    narrow = dataset(
        wind_speed=(10 ** random.uniform(-3, 1.5, n), "m s-1"),
        sensible_heat_flux=(random.choice([-1, 5], n) * 10 ** random.uniform(-3, 2, n), "W m-2"),
        canopy_height=(10 ** random.uniform(-2, 1.5, n), "m"),
        leaf_area_index=(10 ** random.uniform(-3, 1, n), "1"),
    ).astype("f4")
    wide = narrow.astype("f8")

    def profile(ds):
        return ds.canopy.wind_profile([2, 20, 90], reference_height=70, stability=scheme, **AIR)

    exact = profile(wide)
    assert profile(narrow).dtype == np.float32
    np.testing.assert_allclose(profile(narrow), exact, rtol=1e-3, equal_nan=False)
    for cell in range(20):
        np.testing.assert_allclose(profile(wide.isel(x=cell)), exact.isel(x=cell), rtol=1e-9)
