"""Merging the closest pair first, for linkages whose unions may come nearer to other clusters.

Each cluster looks for its nearest among all that exist at that time, so every pair has been seen
by its younger member. The least value in the heap thus bounds all pairs. It is the closest pair
unless its neighbour has merged since, and only then does that cluster look again.

This builds on Müllner's (2011) generic algorithm. It looks at O(n^2) values while few clusters have
to look again, and O(n^3) at worst.
"""

from functools import partial

import numpy as np

from dendrocut.algorithms.agglomerative.active_clusters import (
    ActiveClusters,
    find_nearest,
    in_batches,
    is_stale,
    merge,
)
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.tree.hierarchy import Merges


def merge_by_heap(clusters: ActiveClusters) -> Merges:
    # A tournament: leaf n + i holds cluster i, and each node above the better of its children.
    heap = np.tile(np.arange(len(clusters.sizes), dtype=np.int32), 2)
    return in_batches(clusters, partial(_merge_closest, clusters, heap))


@inline
def _play(values: Floats, heap: Indexes, node: int) -> None:
    left, right = heap[2 * node], heap[2 * node + 1]
    heap[node] = right if values[right] < values[left] else left


@inline
def _update(values: Floats, heap: Indexes, cluster: int) -> None:
    node = (len(values) + cluster) // 2
    while node:
        _play(values, heap, node)
        node //= 2


@kernel
def _merge_closest(clusters: ActiveClusters, heap: Indexes, first: int, last: int) -> None:
    """Make the merges `first` to `last` - 1, each of the closest pair. Merge 0 builds the heap.

    A stale cluster's value must be a lower bound. One that is gone stays, at infinity.
    """
    values = clusters.values
    if first == 0:
        for node in range(len(values) - 1, 0, -1):
            _play(values, heap, node)
    for step in range(first, last):
        while is_stale(clusters, int64(heap[1])):
            find_nearest(clusters, step, int64(heap[1]))
            _update(values, heap, int64(heap[1]))
        best = int64(heap[1])
        other = int64(clusters.nearest[best])
        merge(clusters, step, best, other, values[best])
        values[max(best, other)] = np.inf
        _update(values, heap, best)
        _update(values, heap, other)
