"""x ** p on vectors of float64, some ten times as fast as the C library's one at a time.

It is 2 ** (p * log2(x)), each half by a series on a reduced range. The relative error is about
1e-14, or 1e-16 times |p * log2(x)| if that is more.
"""

import math

import numpy as np

from dendrocut import simd
from dendrocut.jit import inline
from dendrocut.simd import Vector

_ONE, _ROOT_HALF = (int(np.float64(value).view(np.uint64)) for value in (1, math.sqrt(0.5)))
_FRACTION_BITS = (1 << 52) - 1
# Adding this rounds a float to an integer, and leaves that integer in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.uint64))
_SMALLEST_EXPONENT = -1020.0

# Highest terms first: log2((1 + s) / (1 - s)) / s in powers of s^2, and 2^f in powers of f.
_LOG_SERIES = tuple(2 / math.log(2) / term for term in range(19, 0, -2))
_EXP_SERIES = tuple(math.log(2) ** term / math.factorial(term) for term in range(11, -1, -1))


@inline
def _series(terms: tuple[float, ...], x: Vector) -> Vector:
    """Horner's rule on the odd and the even terms side by side, which halves its latency."""
    square = x * x
    odd = simd.multiply_add(square, terms[0], terms[2])
    even = simd.multiply_add(square, terms[1], terms[3])
    for slot in range(4, len(terms), 2):
        odd = simd.multiply_add(odd, square, terms[slot])
        even = simd.multiply_add(even, square, terms[slot + 1])
    return simd.multiply_add(odd, x, even)


@inline
def power(bases: Vector, exponent: float) -> Vector:
    """For bases of 0 or more, an exponent above 0, and results that do not overflow."""
    if exponent == 2:
        return bases * bases
    shifted = simd.as_words(bases) + (_ONE - _ROOT_HALF)
    octaves = simd.as_floats((shifted >> 52) + _ROUNDER_BITS) - (_ROUNDER + 1023)
    mantissas = simd.as_floats((shifted & _FRACTION_BITS) + _ROOT_HALF)
    ratios = (mantissas - 1.0) / (mantissas + 1.0)
    logs = simd.multiply_add(_series(_LOG_SERIES, ratios * ratios), ratios, octaves) * exponent

    rounded = logs + _ROUNDER
    series = _series(_EXP_SERIES, logs - (rounded - _ROUNDER))
    results = simd.as_floats(simd.as_words(series) + (simd.as_words(rounded) << 52))
    return simd.where((bases != 0.0) & (_SMALLEST_EXPONENT < logs), results, 0.0)  # noqa: SIM300
