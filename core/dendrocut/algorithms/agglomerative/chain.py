"""The nearest-neighbour chain (Juan 1982), for reducible linkages: O(n^2) values looked at in all.

Follow nearest neighbours until two point at each other, and merge them. No later merge can come
between the two, so the merges are the right ones, though not in order of height. The rest of the
chain stays a chain, so there are O(n) searches.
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
from dendrocut.runtime.arrays import Flags, Indexes
from dendrocut.runtime.jit import int64, kernel
from dendrocut.tree.hierarchy import Merges


def merge_by_chain(clusters: ActiveClusters) -> Merges:
    n = len(clusters.sizes)
    chain, length = np.empty(n, np.int32), np.zeros(1, np.int32)
    return in_batches(clusters, partial(_follow, clusters, chain, length, np.zeros(n, np.bool_)))


@kernel
def _follow(
    clusters: ActiveClusters,
    chain: Indexes,
    lengths: Indexes,
    on_chain: Flags,
    first: int,
    last: int,
) -> None:
    """Make the merges `first` to `last` - 1. The linkage must be reducible, and its values finite.

    The chain, whose length is `lengths[0]`, carries over from one call to the next.
    """
    length, values = lengths[0], clusters.values
    for step in range(first, last):
        if length == 0:
            # The first cluster keeps its id in every merge.
            chain[0], on_chain[0], length = 0, True, 1
        while True:
            top = int64(chain[length - 1])
            if is_stale(clusters, top):
                find_nearest(clusters, step, top)
            following = clusters.nearest[top]
            # A tie goes to the link that led here. Rounding alone can point further back.
            if length > 1 and (on_chain[following] or values[top] >= values[chain[length - 2]]):
                break
            chain[length], on_chain[following] = following, True
            length += 1
        previous = int64(chain[length - 2])
        on_chain[top] = on_chain[previous] = False
        length -= 2
        merge(clusters, step, previous, top, values[previous])
    lengths[0] = length
