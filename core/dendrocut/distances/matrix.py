"""All distances of a space at once, as an upper triangle."""

from functools import partial
from typing import NamedTuple

import numpy as np

from dendrocut.data import Distances
from dendrocut.distances.metrics.precomputed import precomputed_space
from dendrocut.distances.norms import EUCLIDEAN, accumulate, row_distance
from dendrocut.distances.space import Ruler, Space, Units, convert, measure
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.jit import inline, kernel
from dendrocut.runtime.parallel import map_ranges, rows_per_task

_LANES = 32
# So many values stay in a core's own cache while all the rows of a task meet them.
_BAND_VALUES = 2**15
_LARGEST_TABLE_BYTES = 2**28


class Triangle(NamedTuple):
    """The pair (row, later) is at `values[origins[row] + later]`."""

    values: Floats
    origins: Longs


def matrix_bytes(n: int) -> int:
    return 8 * (n * (n - 1) // 2)


def zero_matrix(n: int) -> Triangle:
    rows = np.arange(n, dtype=np.int64)
    return Triangle(np.zeros(matrix_bytes(n) // 8), rows * (2 * n - rows - 3) // 2 - 1)


def distance_matrix(space: Space) -> Triangle:
    """A new matrix in SciPy's condensed order, which the caller may overwrite."""
    rows, matrix = np.arange(space.n, dtype=np.int64), zero_matrix(space.n)
    if space.norm is not None and _squares_are_safe(points := space.coordinates()):
        columns = np.ascontiguousarray(points.T)
        fill = partial(_fill_by_columns, space.norm, space.units, points, columns, matrix)
    else:
        fill = partial(_fill_rows, space.ruler, rows.astype(np.int32), matrix)
    # The first rows are the longest, so the work is shared out by pairs.
    first_pairs = matrix.origins + rows + 1
    map_ranges(
        lambda start, stop: fill(*np.searchsorted(first_pairs, (start, stop))),
        len(matrix.values),
        rows_per_task(8),
        tracked=True,
    )
    return matrix


def tabulated(space: Space) -> Space:
    """The same distances, looked up if their table is small: for those who read each many times."""
    if matrix_bytes(space.n) > _LARGEST_TABLE_BYTES:
        return space
    return precomputed_space(Distances(distance_matrix(space).values))


def _squares_are_safe(points: Floats) -> bool:
    """Whether no difference of two values can overflow or underflow when it is squared."""
    sizes = np.abs(points)
    return bool(sizes.max() < 2.0**400 and sizes.min(where=sizes > 0, initial=1) > 2.0**-400)


@inline
def entry(matrix: Triangle, row: int, other: int) -> int:
    return int(matrix.origins[min(row, other)] + max(row, other))


@kernel
def _fill_rows(ruler: Ruler, rows: Indexes, matrix: Triangle, start: int, stop: int) -> None:
    """Measure each row against all later ones, under any metric. `rows` is 0 to n - 1."""
    for row in range(start, min(stop, len(rows) - 1)):
        measure(ruler, row, rows[row + 1 :], matrix.values[matrix.origins[row] + row + 1 :])


@kernel
def _fill_by_columns(
    norm: int,
    units: Units,
    points: Floats,
    columns: Floats,
    matrix: Triangle,
    start: int,
    stop: int,
) -> None:
    """Like `_fill_rows` under a norm, but a vector of pairs at a time: several times as fast.

    `columns` is `points` transposed. No squared difference may overflow or underflow.
    """
    n = len(points)
    band = _LANES * max(1, _BAND_VALUES // (_LANES * len(columns)))
    for ahead in range(1, n - start, band):
        for row in range(start, stop):
            for other in range(row + ahead, min(row + ahead + band, n - _LANES + 1), _LANES):
                powers = simd.filled(0.0, _LANES)
                for column in range(len(columns)):
                    values = simd.load(columns, column * n + other, _LANES)
                    powers = accumulate(norm, powers, values - points[row, column])
                distances = simd.sqrt(powers) if norm == EUCLIDEAN else powers
                simd.store(matrix.values, matrix.origins[row] + other, distances)
    for row in range(start, stop):
        origin = matrix.origins[row]
        for other in range(n - (n - row - 1) % _LANES, n):
            matrix.values[origin + other] = row_distance(norm, points, row, other)
        convert(units, matrix.values[origin + row + 1 :], n - row - 1)
