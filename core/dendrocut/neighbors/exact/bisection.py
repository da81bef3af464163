"""Partitioning wide data: split each part between two means, found on a sample.

No single coordinate separates clusters in many dimensions. These splits do, so most leaves lie
in one cluster and a search can pass over whole pairs of leaves. Only speed depends on them.
"""

import numpy as np

from dendrocut.neighbors.exact.box_tree import BoxTree, Nodes, split_until, with_boxes
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blocks import map_blocks
from dendrocut.runtime.jit import inline, int64, kernel, reassociating
from dendrocut.runtime.parallel import rows_per_task

_SAMPLE = 48
_ITERATIONS = 3
_SMALLEST_SHARE = 64


def build_bisection_tree(points: Floats, scale: float, leaf_size: int) -> BoxTree:
    """A tree over `points` * `scale`."""
    count, width = points.shape
    rows, nodes = _bisect(points, scale, leaf_size)
    ordered = np.empty_like(points)

    def gather(block: slice) -> None:
        points.take(rows[block], axis=0, out=ordered[block], mode="clip")
        ordered[block] *= scale

    map_blocks(gather, count, rows_per_task(width))
    return with_boxes(rows, ordered, nodes, transposed=False)


def bisection_order(points: Floats, scale: float, leaf_size: int) -> Indexes:
    """The rows in the order of that tree, without its copy of the points."""
    return _bisect(points, scale, leaf_size)[0]


def _bisect(points: Floats, scale: float, leaf_size: int) -> tuple[Indexes, Nodes]:
    count, width = points.shape
    rows = np.arange(count, dtype=np.int32)

    def split(spans: Indexes, middles: Indexes, first: int, last: int) -> None:
        _split(points, scale, rows, spans, middles, first, last, np.empty((3, width)))

    return rows, split_until(leaf_size, count, width, split)


@reassociating
def _project(point: Floats, scale: float, origin: Floats, direction: Floats) -> float:
    length = 0.0
    for column in range(len(point)):
        length += (point[column] * scale - origin[column]) * direction[column]
    return length


@reassociating
def _farthest(points: Floats, scale: float, sample: Indexes, origin: int) -> int:
    farthest, longest = origin, 0.0
    for row in sample:
        square = 0.0
        for column in range(points.shape[1]):
            difference = (points[row, column] - points[origin, column]) * scale
            square += difference * difference
        if square > longest:
            farthest, longest = row, square
    return farthest


@inline
def _fit_plane(points: Floats, scale: float, sample: Indexes, plane: Floats) -> None:
    """Leave a point of the dividing plane in `plane[0]` and its normal in `plane[1]`."""
    origin, normal, work = plane[0], plane[1], plane[2]
    far = _farthest(points, scale, sample, sample[0])
    opposite = _farthest(points, scale, sample, far)
    for column in range(len(origin)):
        origin[column] = points[far, column] * scale / 2 + points[opposite, column] * scale / 2
        normal[column] = points[far, column] * scale - points[opposite, column] * scale

    for _ in range(_ITERATIONS):
        sides = ahead = 0
        for slot in range(len(sample)):
            if _project(points[sample[slot]], scale, origin, normal) > 0:
                sides |= 1 << slot
                ahead += 1
        if ahead == 0 or ahead == len(sample):
            return
        origin[:] = work[:] = 0.0
        for slot in range(len(sample)):
            is_ahead = sides >> slot & 1
            mean = work if is_ahead else origin
            share = scale / (ahead if is_ahead else len(sample) - ahead)
            point = points[sample[slot]]
            for column in range(len(point)):
                mean[column] += point[column] * share
        for column in range(len(origin)):
            normal[column] = work[column] - origin[column]
            origin[column] += normal[column] / 2


@kernel
def _split(
    points: Floats,
    scale: float,
    rows: Indexes,
    spans: Indexes,
    middles: Indexes,
    first: int,
    last: int,
    plane: Floats,
) -> None:
    """Move the rows behind each span's plane to its front, and note where the others begin.

    A span that would split too unevenly is cut in half instead, so the depth is O(log n).
    """
    for span in range(first, last):
        start, stop = int64(spans[span, 0]), int64(spans[span, 1])
        _fit_plane(points, scale, rows[start : stop : 1 + (stop - start) // _SAMPLE], plane)
        middle = start
        for position in range(start, stop):
            is_behind = _project(points[rows[position]], scale, plane[0], plane[1]) < 0
            rows[position], rows[middle] = rows[middle], rows[position]
            middle += is_behind
        # Peeling off a few rows at a time would take quadratic time.
        margin = 1 + (stop - start) // _SMALLEST_SHARE
        middles[span] = middle if start + margin <= middle <= stop - margin else (start + stop) // 2
