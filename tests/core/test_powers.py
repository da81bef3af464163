import numba
import numpy as np
import pytest

from dendrocut import simd
from dendrocut.powers import power


@numba.njit
def powers_of(values, exponent):
    for start in range(0, len(values), 4):
        simd.store(values, start, power(simd.load(values, start, 4), exponent))
    return values


@pytest.mark.parametrize("exponent", [0.01, 0.5, 1.0, 1.1, 2.0, 4.7, 20.0])
def test_powers_equal_numpys(exponent):
    bases = np.concatenate([[0, 1, 0.5, 1e-300], np.logspace(-12, 3, 4000)])
    np.testing.assert_allclose(powers_of(bases.copy(), exponent), bases**exponent, rtol=2e-13)
