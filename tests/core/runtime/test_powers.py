import numba
import numpy as np
import pytest

from dendrocut.runtime import simd
from dendrocut.runtime.powers import ROUGH_ERROR, power, rough_power


@numba.njit
def powers_of(function, values, exponent):
    for start in range(0, len(values), 4):
        simd.store(values, start, function(simd.load(values, start, 4), exponent))
    return values


@pytest.mark.parametrize("exponent", [0.01, 0.5, 1.0, 1.1, 2.0, 4.7, 20.0])
def test_powers_equal_numpys(exponent):
    bases = np.concatenate([[0, 1, 0.5, 1e-300], np.logspace(-12, 3, 4000)])
    np.testing.assert_allclose(
        powers_of(power, bases.copy(), exponent), bases**exponent, rtol=2e-13
    )


@pytest.mark.parametrize("exponent", [1.01, 1.5, 4.7, 20.0])
def test_rough_powers_keep_to_their_stated_error(exponent):
    bases = np.append(0, np.logspace(-44, 0, 99_999)).astype(np.float32)
    found = powers_of(rough_power, bases.copy(), exponent)
    np.testing.assert_allclose(found, bases.astype(float) ** exponent, ROUGH_ERROR, 2.0**-120)
