"""Metrics of direction, which are Euclidean distances between points on the unit sphere."""

import math

import numpy as np

from dendrocut.data import Points
from dendrocut.data.errors import InputError
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.distances.space import SQUARE, Space, Units
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.jit import kernel
from dendrocut.runtime.parallel import map_ranges, rows_per_task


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
        raise no_direction(row)
    return norm_space(unit_rows, EUCLIDEAN, Units(SQUARE, 0.5))


def no_direction(row: int) -> InputError:
    return InputError(
        f"Row {row} is all zeros, so it has no direction and no cosine distance. "
        "Drop the row or use another metric.",
        row=row,
    )


def correlation_space(points: Points) -> Space:
    """1 - Pearson's r is the cosine distance between centred rows."""
    low, high = points.values.min(axis=1), points.values.max(axis=1)
    if (low == high).any():
        row = int(np.argmax(low == high))
        raise InputError(
            f"Row {row} is constant, so it has no correlation with any other. "
            "Drop the row or use another metric.",
            row=row,
        )
    centred = np.ldexp(points.values, -np.frexp(np.maximum(-low, high))[1][:, None])
    # A large common offset comes off exactly this way, before the mean can round it.
    centred -= centred[:, :1].copy()
    centred -= centred.mean(axis=1, keepdims=True)
    return cosine_space(Points(centred))


def spearman_space(points: Points) -> Space:
    """The correlation of each row's ranks, with tied values at their mean rank."""
    from scipy.stats import rankdata  # Slow to import.

    return correlation_space(Points(np.ascontiguousarray(rankdata(points.values, axis=1))))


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
