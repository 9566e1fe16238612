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


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_polynomial_logarithm_is_accurate(dtype):
    limits = np.finfo(dtype)
    wide = np.geomspace(float(limits.tiny), float(limits.max) / 2, 5001)
    x = np.concatenate([wide, np.linspace(0.5, 2, 3001), [np.inf, np.nan]]).astype(dtype)
    compiled = numba.njit(lambda values: [machine.log(x) for x in values])
    np.testing.assert_allclose(compiled(x), np.log(x.astype(float)), rtol=4 * limits.eps)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_polynomial_arc_tangent_is_accurate(dtype):
    x = np.linspace(0, 1, 10_001, dtype=dtype)
    compiled = numba.njit(lambda values: [machine.arctan(x) for x in values])
    np.testing.assert_allclose(
        compiled(x), np.arctan(x.astype(float)), rtol=4 * np.finfo(dtype).eps
    )
