"""Reports and plots."""

import sys

import matplotlib
import numpy as np
import pytest
from helpers import dataset, nothing_computed

import canopyflux

matplotlib.use("Agg")
TOWER = canopyflux.example_dataset("tower")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


def test_the_report_counts_bad_values_and_survives_unusable_ones():
    ds = dataset(WS=([1, -9999, np.nan], None), TA=([1.0, 2, 3], "m"), PA=([99.0] * 3, None))
    text = " ".join(repr(ds.canopy.check()).split())
    assert "wind_speed 'WS' in m s-1, assumed 1 of 3 missing, 1 impossible" in text
    assert "air_temperature unusable" in text
    assert "1 impossible" in repr(ds.chunk().canopy.check(scan=True))


def test_displays_read_nothing_lazy():
    with nothing_computed():
        lazy = TOWER.chunk().canopy
        assert "microclimate" in lazy.check().runnable
        assert "stomatal_slope" in lazy.check().also_runnable
        assert "wind_speed" in repr(lazy)
        assert "wind_speed" in lazy._repr_html_()


def test_text_from_files_is_escaped():
    ds = dataset("<b>", **{"<script>x</script>": ([1.0], "<img src=x>\x1b[2J")})
    ds["<script>x</script>"].attrs["standard_name"] = "wind_speed"
    page = ds.canopy._repr_html_()
    assert "&lt;script&gt;" in page
    assert not any(tag in page for tag in ("<script", "<img", "(<b>"))
    assert "\x1b" not in repr(ds.canopy)


def test_wind_profile_plot():
    import matplotlib.pyplot as plt

    ax = plt.subplots()[1]
    assert TOWER.chunk().canopy.plot.wind_profile(ax=ax, leaf_area_index=2) is ax
    lines = {line.get_label().split()[0]: line for line in reversed(ax.lines)}
    heights = lines["median"].get_ydata()
    wind = TOWER.canopy.wind_profile(heights, leaf_area_index=2)
    rough = TOWER.canopy.roughness(leaf_area_index=2)
    assert np.diff(heights).max() < 0.011 * heights.max()
    np.testing.assert_allclose(ax.containers[0][0].get_xydata(), [[TOWER.wind_speed.median(), 40]])
    np.testing.assert_allclose(ax.lines[0].get_data(), [wind.median("time"), wind.height])
    assert lines["d"].get_ydata()[0] == pytest.approx(float(rough.displacement_height))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Wind speed (m s⁻¹)", "Height above ground (m)")


def test_energy_balance_plot():
    lines = {line.get_label(): line for line in TOWER.canopy.plot.energy_balance().lines}
    expected = TOWER.latent_heat_flux.values.reshape(7, 48).mean(axis=0)
    np.testing.assert_allclose(lines["latent heat flux"].get_ydata(), expected)
    left = TOWER.net_radiation - TOWER.sensible_heat_flux - TOWER.latent_heat_flux
    left = (left - TOWER.ground_heat_flux).values.reshape(7, 48).mean(axis=0)
    np.testing.assert_allclose(lines["residual"].get_ydata(), left)
    assert "modelled" in canopyflux.example_dataset().canopy.plot.energy_balance().get_ylabel()


def test_energy_closure_plot():
    label = TOWER.canopy.plot.energy_closure(storage_flux=5).lines[2].get_label()
    assert f"ratio {TOWER.canopy.energy_closure(storage_flux=5).ratio:.2f}" in label
    assert "n = 336" in label


def test_conductance_plot_shows_its_fit():
    day = TOWER.canopy.screen(limits={"net_radiation": (100, None)}).canopy
    points, curve = day.plot.stomatal_sensitivity().lines
    fit = day.stomatal_sensitivity()
    assert len(points.get_xdata()) == fit.samples
    expected = float(fit.reference_conductance) - float(fit.stomatal_sensitivity) * np.log(
        curve.get_xdata()
    )
    np.testing.assert_allclose(curve.get_ydata(), expected)


def test_microclimate_plot_of_weather_or_of_a_result():
    result = TOWER.canopy.microclimate(layers=5)
    for ax in (TOWER.canopy.plot.microclimate(layers=5), result.canopy.plot.microclimate()):
        excess = result.air_temperature - result.air_temperature.isel(layer=0)
        np.testing.assert_allclose(ax.collections[0].get_array(), excess.T)
    plain = result.canopy.plot.microclimate(anomaly=False)
    np.testing.assert_allclose(plain.collections[0].get_array(), result.air_temperature.T)


def test_a_mean_of_heights_is_never_called_a_height():
    grid = canopyflux.example_dataset().canopy
    ax = grid.plot.microclimate()
    assert "z / h" in ax.get_ylabel()
    assert ax.get_ylim() == pytest.approx((0, 1))
    assert "above ground" in grid.plot.microclimate(heights=[1, 10, 30]).get_ylabel()


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib.pyplot", None)
        with pytest.raises(ImportError, match="'plot' extra"):
            TOWER.canopy.plot.wind_profile()
