"""The distances between rows when each column counts as often as it was drawn.

They are sums of direct differences over the distinct drawn columns, so equal rows are at 0.
"""

from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.resampling.draws import list_drawn
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, kernel
from dendrocut.runtime.simd import Vector

MAGNITUDES, SQUARES, DIRECTIONS, CENTRED_DIRECTIONS = range(4)
"""What is summed: absolute differences, or their squares: of the rows as they are, at length 1,
or less their means and at length 1."""

_LANES, _TILE_ROWS, _BLOCK_COLUMNS = 16, 4, 64
# Of a row of length 1. What is left of a shorter one may be no more than the rounding of its mean.
_LEAST_SQUARED_LENGTH = 1e-20


class _Buffers(NamedTuple):
    drawn: Indexes
    means: Floats
    factors: Floats
    block: Floats
    sums: Floats


def by_column(points: Floats) -> Floats:
    """Transposed, with copies of the last row up to a whole number of vectors."""
    n = len(points)
    return np.ascontiguousarray(points[np.minimum(np.arange(n + -n % _LANES), n - 1)].T)


def summed_differences(columns: Floats, counts: Indexes, terms: int) -> Floats | None:
    """A square matrix for the rows of `by_column`. None if one of them is left no direction."""
    width, n = columns.shape
    block, sums = np.empty((_BLOCK_COLUMNS, n)), np.zeros((n, n))
    buffers = _Buffers(np.empty(width, np.int32), np.zeros(n), np.ones(n), block, sums)
    return sums if _sum_up(columns, counts, terms, buffers) else None


@inline
def _normalise(
    columns: Floats, counts: Indexes, drawn: Indexes, terms: int, buffers: _Buffers
) -> bool:
    """Find each row's mean, and the factor that then gives it length 1."""
    means, squares = buffers.means, buffers.factors
    if terms == CENTRED_DIRECTIONS:
        for column in drawn:
            values, share = columns[column], counts[column] / len(counts)
            for row in range(len(means)):
                means[row] += share * values[row]
    squares[:] = 0.0
    for column in drawn:
        values, count = columns[column], counts[column]
        for row in range(len(means)):
            squares[row] += count * (values[row] - means[row]) ** 2
    for row in range(len(means)):
        if squares[row] < _LEAST_SQUARED_LENGTH:
            return False
        buffers.factors[row] = 1 / np.sqrt(squares[row])
    return True


@inline
def _added(sums: Vector, offsets: Vector, terms: int) -> Vector:
    if terms == MAGNITUDES:
        return sums + simd.absolute(offsets)
    return simd.multiply_add(offsets, offsets, sums)


@inline
def _add_tile(block: Floats, width: int, row: int, start: int, terms: int, sums: Floats) -> None:
    n = len(sums)
    first = second = third = fourth = simd.filled(0.0, _LANES)
    for column in range(width):
        values, own = simd.load(block, column * n + start, _LANES), block[column, row:]
        first = _added(first, values - own[0], terms)
        second = _added(second, values - own[1], terms)
        third = _added(third, values - own[2], terms)
        fourth = _added(fourth, values - own[3], terms)
    for slot, part in enumerate((first, second, third, fourth)):
        place = (row + slot) * n + start
        simd.store(sums, place, simd.load(sums, place, _LANES) + part)


@kernel
def _sum_up(columns: Floats, counts: Indexes, terms: int, buffers: _Buffers) -> bool:
    """A block of weighted columns at a time, which stays in the cache. O(n^2 d)."""
    drawn = buffers.drawn[: list_drawn(counts, buffers.drawn)]
    if terms >= DIRECTIONS and not _normalise(columns, counts, drawn, terms, buffers):
        return False
    means, factors, block, sums = buffers[1:]
    n = len(means)
    for first in range(0, len(drawn), _BLOCK_COLUMNS):
        width = min(_BLOCK_COLUMNS, len(drawn) - first)
        for slot in range(width):
            values, count = columns[drawn[first + slot]], float(counts[drawn[first + slot]])
            weight = count if terms == MAGNITUDES else np.sqrt(count)
            for row in range(n):
                block[slot, row] = (values[row] - means[row]) * factors[row] * weight
        for row in range(0, n, _TILE_ROWS):
            for start in range(row - row % _LANES, n, _LANES):
                _add_tile(block, width, row, start, terms, sums)
    for row in range(n):
        for other in range(row):
            sums[row, other] = sums[other, row]
    return True
