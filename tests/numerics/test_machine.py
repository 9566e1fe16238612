"""The functions that have compiled forms of their own."""

import numba
import numpy as np
import pytest

from canopyflux.numerics import machine


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_polynomial_exponential_is_accurate(dtype):
    compiled = numba.njit(lambda values: [machine.exp(x) for x in values])
    x = np.random.default_rng(0).uniform(-80, 80, 10_000).astype(dtype)
    np.testing.assert_allclose(compiled(x), np.exp(x.astype(float)), rtol=4 * np.finfo(dtype).eps)


def test_the_polynomial_logarithm_is_accurate():
    x = np.concatenate([np.geomspace(1e-300, 1e300, 5001), np.linspace(0.5, 2, 3001)])
    compiled = numba.njit(lambda values: [machine.log(x) for x in values])
    np.testing.assert_allclose(compiled(x), np.log(x), rtol=4 * np.finfo(float).eps)
