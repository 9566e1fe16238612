"""The sun, from time and place."""

import pytest
import xarray as xr

import canopyflux
from canopyflux.derived.catalog import CATALOG
from canopyflux.planning.plan import dataset as planned
from canopyflux.planning.resolver import Inputs


def zenith(ds, **keywords):
    inputs = Inputs(ds, keywords, CATALOG)
    return (
        planned(inputs, {"solar_zenith_angle": inputs.get("solar_zenith_angle")})
        .run()
        .solar_zenith_angle
    )


@pytest.mark.parametrize("calendar", ["standard", "julian", "noleap", "360_day"])
def test_the_sun_at_the_june_solstice(calendar):
    ds = xr.Dataset(
        coords={"time": xr.date_range("2021-06-21", periods=1440, freq="min", calendar=calendar)}
    )
    angle = zenith(ds, latitude=50, longitude=15, utc_offset=1)
    assert float(angle.min()) == pytest.approx(50 - 23.44, abs=0.1)
    assert int(angle.argmin("time")) == pytest.approx(722, abs=2)  # the sun is two minutes late
    assert int(zenith(ds, latitude=50, longitude=270).argmin("time")) == pytest.approx(1082, abs=2)


def test_daily_means_are_announced():
    ds = canopyflux.example_dataset().resample(time="D").mean()
    with pytest.warns(canopyflux.CanopyWarning, match="mean over a day"):
        assert ds.canopy.microclimate().converged.all()
