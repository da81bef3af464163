"""All distances of a space at once, as an upper triangle."""

from functools import partial
from typing import NamedTuple

import numpy as np

from dendrocut.arrays import Floats, Indexes, Longs
from dendrocut.data import Distances
from dendrocut.distances.precomputed import precomputed_space
from dendrocut.distances.space import Ruler, Space, measure
from dendrocut.jit import inline, kernel
from dendrocut.parallel import map_ranges, rows_per_task

_LARGEST_TABLE_BYTES = 2**28


class Triangle(NamedTuple):
    """The pair (row, later) is at `values[origins[row] + later]`."""

    values: Floats
    origins: Longs


def matrix_bytes(n: int) -> int:
    return 8 * (n * (n - 1) // 2)


def distance_matrix(space: Space) -> Triangle:
    """A new matrix in SciPy's condensed order, which the caller may overwrite."""
    rows = np.arange(space.n, dtype=np.int64)
    origins = rows * (2 * space.n - rows - 3) // 2 - 1
    matrix = Triangle(np.empty(matrix_bytes(space.n) // 8), origins)
    fill = partial(_fill_rows, space.ruler, rows.astype(np.int32), matrix)
    map_ranges(fill, space.n, rows_per_task(8 * space.n), tracked=True)
    return matrix


def tabulated(space: Space) -> Space:
    """The same distances, looked up if their table is small: for those who read each many times."""
    if matrix_bytes(space.n) > _LARGEST_TABLE_BYTES:
        return space
    return precomputed_space(Distances(distance_matrix(space).values))


@inline
def entry(matrix: Triangle, row: int, other: int) -> int:
    return int(matrix.origins[min(row, other)] + max(row, other))


@kernel
def _fill_rows(ruler: Ruler, rows: Indexes, matrix: Triangle, start: int, stop: int) -> None:
    for row in range(start, min(stop, len(rows) - 1)):
        measure(ruler, row, rows[row + 1 :], matrix.values[matrix.origins[row] + row + 1 :])
