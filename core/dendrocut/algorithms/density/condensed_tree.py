"""A single-linkage tree, read from the top as clusters that shed rows and split.

All merges of one height are undone together, since their order is an accident of the rows' order.
This is HDBSCAN's tree (Campello, Moulavi and Sander 2013): a cluster splits only where two or more
parts are large, with `min_cluster_size` rows. One pass up and one down take O(n).
"""

from typing import NamedTuple

import numpy as np

from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.runtime.jit import kernel
from dendrocut.tree.hierarchy import Hierarchy

ROOT = 0
_ABOVE_ALL = np.finfo(np.float64).max


class CondensedClusters(NamedTuple):
    """Numbered so that a parent comes before its children."""

    parents: Indexes
    ends: Floats
    """The height at which each splits or dissolves. Its children begin there."""
    floors: Floats
    """The last height above 0 in each one's life."""
    masses: Floats
    """Stability times `ends`. In that unit it is at most the cluster's size, at any magnitude."""


class CondensedTree(NamedTuple):
    clusters: CondensedClusters
    last_clusters: Indexes
    """The smallest cluster that holds each row."""
    exits: Floats
    """The height at which each row falls out of that cluster."""


def condense(hierarchy: Hierarchy, min_cluster_size: int) -> CondensedTree:
    n = hierarchy.leaves
    min_size = min(min_cluster_size, n + 1)
    is_large = np.concatenate([np.zeros(n, np.bool_), hierarchy.sizes >= min_size])
    large_parts = np.zeros(n - 1, np.int32)
    _count_large_parts(hierarchy.children, hierarchy.heights, is_large, large_parts)

    most = 2 * (n // min_size) + 1
    clusters = CondensedClusters(
        parents=np.zeros(most, np.int32),
        ends=np.full(most, _ABOVE_ALL),
        floors=np.zeros(most),
        masses=np.zeros(most),
    )
    cluster_of, exits = np.full(2 * n - 1, ROOT, np.int32), np.zeros(2 * n - 1)
    merges = _Merges(hierarchy.children, hierarchy.heights, hierarchy.sizes, large_parts)
    count = _descend(merges, is_large, clusters, cluster_of, exits)
    used = CondensedClusters._make(column[:count] for column in clusters)
    return CondensedTree(used, cluster_of[:n], exits[:n])


class _Merges(NamedTuple):
    children: Indexes
    heights: Floats
    sizes: Indexes
    large_parts: Indexes
    """How many large parts are left when all the merges of this height are undone."""


@kernel
def _count_large_parts(
    children: Indexes, heights: Floats, is_large: Flags, large_parts: Indexes
) -> None:
    """For each merge, count the large parts left when it and its ties beneath it are undone.

    `large_parts` starts as zeros. No leaf may be large.
    """
    n = len(heights) + 1
    for step in range(n - 1):
        for side in range(2):
            child = children[step, side]
            if is_large[child]:
                is_tied = heights[child - n] == heights[step]
                large_parts[step] += large_parts[child - n] if is_tied else 1


@kernel
def _descend(
    merges: _Merges,
    is_large: Flags,
    clusters: CondensedClusters,
    cluster_of: Indexes,
    exits: Floats,
) -> int:
    """From the root down, fill in the clusters and each node's cluster and exit.

    Heights must not rise on the way down. Tied merges get the `large_parts` of their topmost.
    Returns the number of clusters.
    """
    n = len(merges.heights) + 1
    count = 1
    for step in range(n - 2, -1, -1):
        node, height = n + step, merges.heights[step]
        cluster = cluster_of[node]
        above = clusters.ends[cluster]
        if is_large[node] and height < above:
            # The topmost merge of a height holds all the rows that have lasted down to it.
            gained = merges.sizes[step] * ((above - height) / above)
            clusters.masses[cluster] = clusters.masses[cluster] * (height / above) + gained
            clusters.ends[cluster] = height
            clusters.floors[cluster] = height if height > 0 else above

        for side in range(2):
            child = merges.children[step, side]
            cluster_of[child] = cluster
            if not is_large[child]:
                exits[child] = height if is_large[node] else exits[node]
            elif merges.heights[child - n] == height:
                # Tied merges are one event, so each goes by the count of the topmost.
                merges.large_parts[child - n] = merges.large_parts[step]
            elif merges.large_parts[step] > 1:
                cluster_of[child] = count
                clusters.parents[count], clusters.ends[count] = cluster, height
                count += 1
    return count
