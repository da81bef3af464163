"""Metrics of direction, which are Euclidean distances between points on the unit sphere."""

import math

import numpy as np

from dendrocut.arrays import Floats
from dendrocut.data import Points
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.distances.space import SQUARE, Space, Units
from dendrocut.errors import InputError
from dendrocut.jit import kernel
from dendrocut.parallel import map_ranges, rows_per_task


def cosine_space(points: Points) -> Space:
    """1 - cos is half the squared distance between unit rows, which loses nothing near 0."""
    values = points.values
    unit_rows = np.empty_like(values)
    zero_rows = map_ranges(
        lambda start, stop: _normalise(values, start, stop, unit_rows),
        len(values),
        rows_per_task(values.shape[1]),
    )
    if (row := min(zero_rows)) < len(values):
        raise InputError(
            f"Row {row} is all zeros, so it has no direction and no cosine distance. "
            "Drop the row or use another metric.",
            row=row,
        )
    return norm_space(unit_rows, EUCLIDEAN, Units(SQUARE, 0.5))


@kernel
def _normalise(values: Floats, start: int, stop: int, out: Floats) -> int:
    """Scale rows to length 1. Returns the first row of zeros, or the number of rows."""
    width = values.shape[1]
    for row in range(start, stop):
        largest = 0.0
        for column in range(width):
            if abs(values[row, column]) > largest:
                largest = abs(values[row, column])
        if largest == 0:
            return row
        # Dividing by the largest entry first keeps the squares in range, and makes exact
        # multiples of one row come out identical.
        square = 0.0
        for column in range(width):
            out[row, column] = values[row, column] / largest
        for column in range(width):
            square += out[row, column] * out[row, column]
        shrink = 1 / math.sqrt(square)
        for column in range(width):
            out[row, column] *= shrink
    return len(values)
