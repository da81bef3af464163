"""Partitioning narrow data: split the widest side of each box at its midpoint."""

from functools import partial

import numpy as np

from dendrocut.neighbors.box_tree import BoxTree, split_until, with_boxes
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64, kernel

_SAMPLE = 128


def build_kd_tree(points: Floats, scale: float, leaf_size: int) -> BoxTree:
    """A tree over `points` * `scale`."""
    ordered = points * scale
    rows = np.arange(len(points), dtype=np.int32)
    nodes = split_until(leaf_size, len(points), points.shape[1], partial(_split, ordered, rows))
    return with_boxes(rows, ordered, nodes, transposed=True)


@inline
def _widest_side(points: Floats, start: int, stop: int, step: int) -> tuple[int, float, float]:
    widest, widest_low, widest_high = 0, 0.0, 0.0
    for column in range(points.shape[1]):
        low = high = points[start, column]
        for position in range(start, stop, step):
            value = points[position, column]
            low = value if value < low else low
            high = value if value > high else high
        if high - low > widest_high - widest_low:
            widest, widest_low, widest_high = column, low, high
    return widest, widest_low, widest_high


@kernel
def _split(
    points: Floats, rows: Indexes, spans: Indexes, middles: Indexes, first: int, last: int
) -> None:
    """Partition each span's points and rows in place, and note where the upper part begins.

    A sample gives the side and its midpoint. Neither part is empty: identical rows are halved.
    """
    for span in range(first, last):
        start, stop = int64(spans[span, 0]), int64(spans[span, 1])
        side, low, high = _widest_side(points, start, stop, 1 + (stop - start) // _SAMPLE)
        if low == high:
            side, low, high = _widest_side(points, start, stop, int64(1))
        if low == high:
            middles[span] = (start + stop) // 2
            continue
        pivot = low + (high - low) / 2
        if pivot <= low:  # The two are adjacent floats.
            pivot = high

        # Swapping every row costs less than a branch that cannot be predicted.
        middle = start
        for position in range(start, stop):
            is_below = points[position, side] < pivot
            rows[position], rows[middle] = rows[middle], rows[position]
            moving, target = points[position], points[middle]
            for column in range(len(moving)):
                moving[column], target[column] = target[column], moving[column]
            middle += is_below
        middles[span] = middle
