"""Parts of the coupled canopy against independent solutions."""

import numpy as np
import pytest
from scipy import integrate

from canopyflux.physics.coupled import photosynthesis, radiation, workspace


def test_light_equals_the_two_stream_equations():
    layers, lai, beam, diffuse, extinction = 40, 4.0, 500.0, 200.0, 0.5 / np.cos(np.radians(40))
    optics = radiation.Optics(1.0, 0.0, 0.4, 0.2, 0.4, 0.2, 0.98, 0.15, 0.96, 0.45)
    work = np.zeros(workspace.SIZE)
    work[workspace.LEAF_AREA :][:layers] = lai / layers
    reflected = radiation.absorb_shortwave(work, layers, 700.0, 2 / 7, 40.0, optics)
    absorbed = (
        work[workspace.AREA :][: 2 * layers + 1] @ work[workspace.SHORTWAVE :][: 2 * layers + 1]
    )
    assert absorbed + reflected == pytest.approx(700, rel=1e-12)

    back = 0.5 * (0.6 + 0.2 * 0.25)

    def slopes(depth, flux):
        source = beam * extinction * np.exp(-extinction * depth)
        down = -(0.4 + back) * flux[0] + back * flux[1] + (0.6 - back) * source
        return np.array([down, (0.4 + back) * flux[1] - back * flux[0] - back * source])

    def ends(top, bottom):
        return [top[0] - diffuse, bottom[1] - 0.15 * (bottom[0] + beam * np.exp(-extinction * lai))]

    solution = integrate.solve_bvp(
        slopes, ends, np.linspace(0, lai, 50), np.zeros((2, 50)), tol=1e-6
    )
    assert reflected == pytest.approx(solution.sol(0)[1], rel=1e-3)


@pytest.mark.parametrize(("visible", "limit"), [(40.0, "light"), (400.0, "rubisco")])
def test_stomata_satisfy_farquhar_and_medlyn_at_25_degrees(visible, limit):
    traits = photosynthesis.Physiology(60e-6, 1.97, 0.3, 4.0, 0.01, 1.0, 4e-4, 4.6e-6)
    conductance, gross = photosynthesis.stomata(298.15, visible, 60e-6, 1500.0, 1e9, traits)
    inside = 400 * 4 / (4 + 1.5**0.5)

    def smaller(a, b, curvature):
        return min(np.roots([curvature, -(a + b), a * b]))

    rubisco = 60 * (inside - 42.75) / (inside + 404.9 * (1 + 200 / 278.4))
    light = smaller(0.425 * 4.6 * visible, 1.97 * 60, 0.7) * (inside - 42.75) / (4 * inside + 342)
    assert (light < rubisco) == (limit == "light")
    assert gross * 1e6 == pytest.approx(smaller(smaller(rubisco, light, 0.98), 30, 0.95))
    assert conductance == pytest.approx(1.6 * (1 + 4 / 1.5**0.5) * (gross * 1e6 - 0.9) / 400)
