"""Euclidean distances to the buckets' centres, by direct differences, which hold at every scale."""

import numpy as np

from dendrocut.neighbors.approximate.codes import Codes
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, kernel
from dendrocut.runtime.simd import Vector

_LANES = 8
# So many points stay in the cache while the centres pass.
_POINTS_AT_ONCE = 12


def squares_to_centres(codes: Codes, points: Floats, buckets: Indexes) -> Floats:
    """By bucket and point."""
    squares = np.empty((len(buckets), len(points)))
    _fill_squares(codes.centres, codes.scale, points, buckets, squares)
    return squares


def buckets_around(codes: Codes, homes: Indexes, count: int) -> Indexes:
    """For each home, `count` buckets: itself, then the others by the distance between centres."""
    buckets = np.arange(len(codes.centres), dtype=np.int32)
    squares = squares_to_centres(codes, codes.centres[homes], buckets).T.copy()
    squares[np.arange(len(homes)), homes] = -1
    # With the bucket in the low bits there are no ties, so the quickest sort will do.
    keys = squares.view(np.int64) >> 32 << 32 | buckets
    return np.sort(keys)[:, :count].astype(np.int32)


@inline
def _with_run(sums: Vector, point: Floats, column: int, centre: Vector, scale: float) -> Vector:
    differences = (simd.load(point, column, _LANES) - centre) * scale
    return sums + differences * differences


@kernel
def _fill_squares(
    centres: Floats, scale: float, points: Floats, buckets: Indexes, out: Floats
) -> None:
    last, width = len(points) - 1, points.shape[1]
    vectorised = width - width % _LANES
    for first in range(0, len(points), _POINTS_AT_ONCE):
        for turn in range(len(buckets)):
            centre = centres[buckets[turn]]
            for row in range(first, min(first + _POINTS_AT_ONCE, len(points)), 3):
                rows = row, min(row + 1, last), min(row + 2, last)
                a = b = c = simd.filled(0.0, _LANES)
                for column in range(0, vectorised, _LANES):
                    run = simd.load(centre, column, _LANES)
                    a = _with_run(a, points[rows[0]], column, run, scale)
                    b = _with_run(b, points[rows[1]], column, run, scale)
                    c = _with_run(c, points[rows[2]], column, run, scale)
                for line, square in enumerate((simd.total(a), simd.total(b), simd.total(c))):
                    rest = 0.0
                    for column in range(vectorised, width):
                        rest += ((points[rows[line], column] - centre[column]) * scale) ** 2
                    out[turn, rows[line]] = square + rest
