"""HDBSCAN (Campello, Moulavi and Sander 2013): the disjoint clusters of most total stability.

A cluster's stability is the sum over its rows of 1 / (height at which the row leaves it) less
1 / (height at which it begins).

From the bottom up, a cluster is chosen unless the best choice among its descendants is more stable,
and the highest chosen ones stand. Given the spanning tree, all of it takes near O(n).
"""

from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.density.condensed_tree import ROOT, CondensedClusters, condense
from dendrocut.data.errors import Caveat, InputError
from dendrocut.mst.spanning_tree import SpanningTree
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import kernel
from dendrocut.tree.hierarchy import Hierarchy
from dendrocut.tree.partition import NOISE, Partition

# No cluster's own mass exceeds the number of rows, so capping its rivals' here changes no choice.
_UNBEATABLE = 2.0**32
# Children must win by more than rounding, which varies with the order in which they are summed.
_MARGIN = 1 + 1e-12


class DensityClusters(NamedTuple):
    hierarchy: Hierarchy
    """Single linkage on the mutual reachabilities."""
    partition: Partition
    strengths: Floats
    """How firmly each row belongs to its cluster: 1 at its densest, 0 for noise."""


def hdbscan(tree: SpanningTree, min_cluster_size: int = 5) -> DensityClusters:
    """`min_samples` is that of the tree. The whole data is never a cluster."""
    if min_cluster_size < 2:
        raise InputError(f"min_cluster_size is {min_cluster_size}, but it must be 2 or more.")
    hierarchy = Hierarchy.from_merges(tree.ends, tree.weights, "distance")
    clusters, last_clusters, exits = condense(hierarchy, min_cluster_size)
    count = len(clusters.parents)
    chosen = np.full(count, NOISE, np.int32)
    _choose(clusters, np.zeros(count), chosen)

    groups = chosen[last_clusters]
    floors = clusters.floors[groups]
    strengths = np.zeros(tree.n)
    np.divide(floors, np.maximum(exits, floors), out=strengths, where=groups != NOISE)
    warnings = [_all_noise(min_cluster_size)] if count == 1 else []
    return DensityClusters(hierarchy, Partition.of(groups, warnings), strengths)


def _all_noise(min_cluster_size: int) -> Caveat:
    message = (
        f"Every row is noise: at no density does the data fall into two groups of at least "
        f"{min_cluster_size} rows. Lower min_cluster_size or min_samples. If the data may be a "
        "single cluster, use dbscan."
    )
    return Caveat("all_noise", message)


@kernel
def _choose(clusters: CondensedClusters, rivals: Floats, chosen: Indexes) -> None:
    """Give each cluster the chosen one that holds it, if any."""
    for cluster in range(len(chosen) - 1, ROOT, -1):
        mass, parent = clusters.masses[cluster], clusters.parents[cluster]
        if rivals[cluster] <= mass * _MARGIN:
            chosen[cluster] = cluster
        # Change to the parent's unit. Duplicates end at height 0, and so outweigh any ancestor.
        best = max(mass, rivals[cluster]) * (clusters.ends[parent] / clusters.ends[cluster])
        rivals[parent] += min(best, _UNBEATABLE)
    for cluster in range(ROOT + 1, len(chosen)):
        if chosen[clusters.parents[cluster]] != NOISE:
            chosen[cluster] = chosen[clusters.parents[cluster]]
