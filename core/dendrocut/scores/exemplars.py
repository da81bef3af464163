"""The most typical row of each cluster, and how far the others lie from it."""

import math
from functools import partial

import numpy as np

from dendrocut.distances.metrics.sparse import SQUARES, SparseSpace
from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.distances.space import Ruler, Space, measure
from dendrocut.neighbors.exact.choice import working_scale
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.blocks import map_blocks
from dendrocut.runtime.groups import add_by_label, grouped
from dendrocut.runtime.jit import int64, kernel
from dendrocut.runtime.parallel import map_ranges
from dendrocut.tree import Partition

SAMPLE = 200
# Rows are widened to float64 in blocks of this many values, which stay in the processor's cache.
_BLOCK_VALUES = 2**17


def exemplars(space: Space, partition: Partition) -> tuple[Indexes, Floats]:
    """Each cluster's row with the least sum of squared distances to the others, and their mean
    distance from it.

    Under a Euclidean distance that is the row nearest to the mean. Otherwise a cluster of over
    `SAMPLE` rows is judged by an evenly spaced sample of them.
    """
    members, bounds = grouped(partition.labels)
    found, spreads = np.full(partition.k, -1, np.int32), np.empty(partition.k)
    if space.norm == EUCLIDEAN:
        found = members[_nearest_to_means(space, members, bounds)]
    elif isinstance(space, SparseSpace) and space.rule == SQUARES:
        found = members[_nearest_to_sparse_means(space, members, bounds)]
    sample = np.empty(len(members), np.int32)
    describe = partial(_describe, space.ruler, members, bounds, sample, np.empty(len(members)))
    map_ranges(partial(describe, found, spreads), partition.k)
    return found, spreads


def _nearest_to_means(space: Space, members: Indexes, bounds: Longs) -> Longs:
    sizes, rows = np.diff(bounds), 1 + _BLOCK_VALUES // space.width
    clusters = np.arange(len(sizes)).repeat(sizes)

    def add_up(block: slice) -> tuple[float, Floats]:
        points, own = space.coordinates(members[block]), clusters[block]
        own_scale, sums = working_scale(points), np.zeros((own[-1] - own[0] + 1, space.width))
        add_by_label(points, np.full(len(own), own_scale), own - own[0], sums)
        # A block of zeros suits any scale.
        return own_scale if points[0].any() or points.any() else math.inf, sums

    added = map_blocks(add_up, len(members), rows)
    scale = min(own_scale for own_scale, _ in added)
    if scale == math.inf:
        return bounds[:-1]
    means = np.zeros((len(sizes), space.width))
    for first, (own_scale, sums) in zip(clusters[::rows], added, strict=True):
        means[first : first + len(sums)] += sums * (scale / own_scale)
    means /= sizes[:, None]

    def squares(block: slice) -> Floats:
        offsets = space.coordinates(members[block])
        _subtract_means(offsets, scale, clusters[block], means)
        return np.asarray(np.einsum("ij,ij->i", offsets, offsets))

    return _first_least(np.concatenate(map_blocks(squares, len(members), rows)), bounds)


@kernel
def _subtract_means(points: Floats, scale: float, clusters: Longs, means: Floats) -> None:
    for row in range(len(points)):
        point, mean = points[row], means[clusters[row]]
        for column in range(len(mean)):
            point[column] = point[column] * scale - mean[column]


def _nearest_to_sparse_means(space: SparseSpace, members: Indexes, bounds: Longs) -> Longs:
    """By the squared distance from the mean, less the mean's own squared length."""
    entries, sizes = space.matrix()[members].tocoo(), np.diff(bounds)
    clusters = np.arange(len(sizes)).repeat(sizes)[entries.row]
    cells = np.unique(clusters * entries.shape[1] + entries.col, return_inverse=True)[1]
    means = np.bincount(cells, entries.data)[cells] / sizes[clusters]
    products = np.bincount(entries.row, entries.data * means, len(members))
    return _first_least(space.sizes[members] - 2 * products, bounds)


def _first_least(squares: Floats, bounds: Longs) -> Longs:
    starts, sizes = bounds[:-1], np.diff(bounds)
    best = np.flatnonzero(squares == np.repeat(np.minimum.reduceat(squares, starts), sizes))
    return best[np.searchsorted(best, starts)]


@kernel
def _describe(
    ruler: Ruler,
    members: Indexes,
    bounds: Longs,
    samples: Indexes,
    scratch: Floats,
    found: Indexes,
    spreads: Floats,
    first: int,
    last: int,
) -> None:
    """Find the exemplars that are -1, and each cluster's mean distance from its own.

    A search measures at most `SAMPLE` ** 2 pairs. Each cluster has its own span of the scratch
    arrays.
    """
    for cluster in range(first, last):
        start, stop = bounds[cluster], bounds[cluster + 1]
        rows, measured = members[start:stop], scratch[start:stop]
        if found[cluster] < 0:
            sample = samples[start : min(stop, start + SAMPLE)]
            for slot in range(len(sample)):
                sample[slot] = rows[slot * len(rows) // len(sample)]
            found[cluster], least = sample[0], np.inf
            # In this unit, a power of two, no square overflows or vanishes.
            measure(ruler, int64(sample[0]), sample, measured)
            largest = 0.0
            for distance in measured[: len(sample)]:
                largest = max(largest, distance)
            unit = math.ldexp(1.0, min(-math.frexp(largest)[1], 1000))
            for row in sample:
                measure(ruler, int64(row), sample, measured)
                total = 0.0
                for distance in measured[: len(sample)]:
                    total += (distance * unit) ** 2
                if total < least:
                    found[cluster], least = row, total
        measure(ruler, int64(found[cluster]), rows, measured)
        spreads[cluster] = 0.0
        for distance in measured:
            spreads[cluster] += distance / len(rows)
