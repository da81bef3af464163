"""Partitioning narrow data: split the widest side of each box at its midpoint."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from dendrocut.neighbors.exact.box_tree import BoxTree, split_until, with_boxes
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64, kernel

_SAMPLE = 128
_MOST_PACKED_LEAVES = 6
_PACKING_TRIES = 6


def build_kd_tree(points: Floats, scale: float, leaf_size: int, *, packed: bool = False) -> BoxTree:
    """A tree over `points` * `scale`. A `packed` one has fuller leaves, but less square boxes."""
    ordered = points * scale
    rows = np.arange(len(points), dtype=np.int32)
    split = partial(_split, ordered, rows, np.empty(len(points), np.uint32), packed * leaf_size)
    nodes = split_until(leaf_size, len(points), points.shape[1], split)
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


@inline
def _count_below(values: Floats, pivot: float) -> int:
    below = 0
    for index in range(len(values)):
        below += values[index] < pivot
    return below


@inline
def _packing_pivot(values: Floats, middle: float, leeway: float, leaf_size: int) -> float:
    """A pivot near the middle, if one is found, whose parts fit in as few leaves as the whole.

    A full vector costs a search no more than a half empty one. The leeway is too small to move a
    cut out of a wide empty stretch.
    """
    least_in_last = (len(values) - 1) % leaf_size + 1
    pivot, target = middle, 0
    for _ in range(_PACKING_TRIES):
        below = _count_below(values, pivot)
        if 0 < below < len(values) and (below - 1) % leaf_size + 1 >= least_in_last:
            return pivot
        if not target:
            full = below - below % leaf_size
            is_fewer_nearer = full and 2 * (below - full) < least_in_last
            is_last = full + least_in_last == len(values)
            target = full if is_fewer_nearer or is_last else full + least_in_last
        leeway /= 2
        pivot += leeway if below < target else -leeway
    return middle


@kernel
def _split(
    points: Floats,
    rows: Indexes,
    strays: NDArray[np.uint32],
    packed_size: int,
    spans: Indexes,
    middles: Indexes,
    first: int,
    last: int,
) -> None:
    """Partition each span's points and rows in place, and note where the upper part begins.

    A sample gives the side and its midpoint. Neither part is empty: identical rows are halved.
    `packed_size` is the size of the leaves to fill, or 0.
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

        values, own_strays = points[start:stop, side], strays[start:stop]
        if len(values) <= _MOST_PACKED_LEAVES * packed_size:
            pivot = _packing_pivot(values, pivot, (high - low) / 4, packed_size)
        below = _count_below(values, pivot)

        # Listing the rows that are on the wrong side spares a branch that cannot be predicted.
        count = 0
        for index in range(len(values)):
            own_strays[count] = start + index
            count += (values[index] < pivot) != (index < below)
        for index in range(count // 2):
            lower, upper = own_strays[index], own_strays[count // 2 + index]
            rows[lower], rows[upper] = rows[upper], rows[lower]
            for column in range(points.shape[1]):
                moved = points[lower, column]
                points[lower, column], points[upper, column] = points[upper, column], moved
        middles[span] = start + below
