"""Land cover as it is published."""

import numpy as np
import pytest
import xarray as xr

import canopyflux
from canopyflux import CanopyWarning

NOON = canopyflux.example_dataset("tower").isel(time=24)
NEEDLE, EVERGREEN, DECIDUOUS = (
    f"{kind}_forest"
    for kind in ("evergreen_needleleaf", "evergreen_broadleaf", "deciduous_broadleaf")
)
CCI = {
    "flag_values": [70, 110, 122, 20],
    "flag_meanings": "tree_needleleaved_evergreen mosaic_herbaceous shrubland_deciduous cropland",
}


def latent(ds=NOON, vegetation=None, height=1):
    return ds.canopy.microclimate(
        vegetation, layers=2, canopy_height=height
    ).latent_heat_flux.values


@pytest.mark.parametrize(
    ("name", "values", "attrs", "legend"),
    [
        ("IGBP", [1, 10, 7, 12], {}, "IGBP"),
        ("LC_Type1", [3, 9, 6, 14], {}, "IGBP"),
        ("land_cover", [1.0, 16, 7, 12], {}, "IGBP"),
        ("land_cover", [71, 130, 122, 11], {"source": "ESA CCI v2"}, "ESA CCI"),
        ("lccs_class", [80, 150, 120, 30], {}, "ESA CCI"),
        ("lccs_class", [70, 110, 122, 20], CCI, "own"),
        ("IGBP", ["Evergreen Needleleaf Forests", "Grasslands", "OSH", "Croplands"], {}, "name"),
    ],
)  # fmt: skip
def test_legends(name, values, attrs, legend):
    ds = NOON.assign({name: ("x", values, attrs)})
    expected = [latent(vegetation=kind) for kind in (NEEDLE, "grassland", "shrubland", "cropland")]
    for form in (ds, ds.canopy.standardize()):
        np.testing.assert_allclose(latent(form), expected)
    (row,) = (
        line for line in repr(ds.canopy.check()).splitlines() if line.startswith("  vegetation")
    )
    assert legend in row


def test_worldcover():
    cover = xr.DataArray([10, 20, 30, 40, 95], dims="x", attrs={"legend": "WorldCover"})
    kinds = (DECIDUOUS, "shrubland", "grassland", "cropland", EVERGREEN)
    np.testing.assert_allclose(
        latent(vegetation=cover), [latent(vegetation=kind) for kind in kinds]
    )


@pytest.mark.parametrize("lazy", [False, True])
def test_water_ice_and_towns_are_nan_with_one_warning(lazy):
    ds = NOON.assign(IGBP=("x", [0, 13, 15, 17, 10, 255]))
    height = xr.DataArray([np.nan, 0, 0, 0, 1, 1], dims="x")
    with pytest.warns(CanopyWarning, match="water, ice or built-up.*4 values") as heard:
        flux = latent(ds.chunk(x=2) if lazy else ds, height=height)
    assert len(heard) == 1
    assert np.isfinite(flux).tolist() == [False] * 4 + [True, False]


def test_a_number_that_the_legend_lacks():
    with pytest.warns(CanopyWarning, match="not known.*esa_cci="):
        assert np.isnan(latent(NOON.assign(land_cover=("x", [130])))).all()


@pytest.mark.parametrize(
    ("mixed", "low"), [("SAV", "grassland"), ("CVM", "cropland"), ("WET", "grassland")]
)
def test_a_tall_canopy_in_a_mixed_class_is_of_trees(mixed, low):
    assert latent(vegetation=mixed, height=1) == latent(vegetation=low, height=1)
    assert latent(vegetation=mixed, height=15) == latent(vegetation=DECIDUOUS, height=15)


def test_without_a_canopy_a_models_own_roughness_is_used():
    cells = {"fsr": [2e-4, 1.0, np.nan, np.nan], "canopy_height": [0.0, 10, 10, 0]}
    ds = xr.Dataset({name: ("x", values) for name, values in cells.items()}).assign(
        u10=8.0, v10=0.0
    )
    np.testing.assert_allclose(ds.canopy.roughness().roughness_length, [2e-4, 1, 1, 0.01])
    assert ds.canopy.roughness("canopy_height").roughness_length[0] == 0.01
    for form in (ds, ds.canopy.standardize()):
        assert form.canopy.friction_velocity()[0] == pytest.approx(0.41 * 8 / np.log(10 / 2e-4))
