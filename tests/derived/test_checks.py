"""What was assumed is tested against the data, and a contradiction names its cause."""

import re

import numpy as np
import pytest
import xarray as xr
from families import CANOPY, LE, RH, SW, TC, VPD, H, era5, fluxes, plumber2, truth
from helpers import dataset, nothing_computed

from canopyflux import CanopyWarning


@pytest.mark.parametrize(("hours", "side"), [(1.5, "before"), (-3, "after"), (9, "before")])
@pytest.mark.parametrize("lazy", [False, True])
def test_a_wrong_clock(hours, side, lazy):
    ds = truth().chunk(time=5) if lazy else truth()
    with pytest.warns(CanopyWarning, match=rf"h {side} the sun.*utc_offset=") as heard:
        fluxes(ds, utc_offset=hours)
    (warning,) = heard
    named = re.search(r"about (\S+) h", str(warning.message))[1]
    assert float(named) == pytest.approx(abs(hours), abs=0.15)


def test_a_wrong_period_of_sums(tmp_path):
    with pytest.warns(CanopyWarning, match="even at noon.*accumulation="):
        fluxes(era5(tmp_path).drop_vars("strd"), accumulation="30 min")


def test_checks_compute_nothing_until_asked():
    with nothing_computed():
        truth().chunk(time=5).canopy.microclimate(**CANOPY, utc_offset=9)


@pytest.mark.parametrize("scale", [10, 0.001])
def test_a_deficit_in_other_units(scale):
    ds = dataset(TA=(TC, None), RH=(RH, None), VPD=(VPD / 100 * scale, None), WS=(1 + 0 * TC, None))
    with pytest.warns(CanopyWarning, match=r"'VPD'\) is .* times what 'RH'.*units=\{'VPD'"):
        ds.canopy.standardize(outputs="vapor_pressure_deficit")


def tower(sensible=H, latent=LE, ground=0.08 * SW):
    values = {"NETRAD": 0.8 * SW - 50, "H": sensible, "LE": latent, "G": ground}
    return dataset("time", **{name: (flux, None) for name, flux in values.items()})


@pytest.mark.parametrize(
    ("changed", "key"),
    [({"sensible": -H}, "H"), ({"latent": -LE}, "LE"), ({"ground": -0.08 * SW}, "G")],
)
def test_a_flux_upside_down_and_the_advice_for_it(changed, key):
    ds = tower(**changed)
    with pytest.warns(CanopyWarning, match=rf"pass (\w+)=-ds\['{key}'\]") as heard:
        ds.canopy.energy_closure()
    (warning,) = (one for one in heard if one.category is CanopyWarning)
    name = str(warning.message).partition(" ")[0]
    xr.testing.assert_allclose(
        ds.canopy.energy_closure(**{name: -ds[key]}), tower().canopy.energy_closure()
    )


def test_an_oasis_is_no_contradiction():
    assert tower(sensible=-0.2 * SW - 30, latent=0.9 * SW).canopy.energy_closure().ratio > 0.8


def test_the_report_shows_each_assumption_and_check(tmp_path):
    ds = plumber2(tmp_path)
    report = ds.canopy.check()
    assert "clock: local standard time, as is usual for ALMA/PLUMBER2" in report.assumed
    assert any(text.startswith("periods: means over 1 h from each time") for text in report.assumed)
    assert all(text.startswith("agrees") for text in report.checks.values())
    assert len(report.checks) == 4
    assert "brighter than the sun" in repr(ds.canopy.check(utc_offset=0))
    with nothing_computed():
        assert set(ds.chunk().canopy.check().checks.values()) == {"needs scan=True"}
    assert "local standard time" in ds.canopy.microclimate(**CANOPY).attrs["assumed"]


def test_fractions_under_the_name_of_a_percentage_get_one_fitting_warning():
    ds = dataset(TA=([25.0, 25.0], None), RH=([0.5, 0.55], None), PA=([100.0, 100.0], None))
    with pytest.warns(CanopyWarning, match="look like fractions.*2 values") as heard:
        assert np.isnan(ds.canopy.standardize().vapor_pressure).all()
    assert len(heard) == 1
