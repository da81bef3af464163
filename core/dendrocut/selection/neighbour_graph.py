"""Judging partitions by their normalised cut of the nearest-neighbour graph.

Every row links to its nearest others. A cluster *leaks* the share of its links that lead to or
come from another cluster, and the normalised cut is the sum of the leaks. It asks nothing of a
cluster's shape or density, and a tiny cluster costs as much as any other.
"""

import math
from collections.abc import Callable

import numpy as np

from dendrocut.arrays import Floats, Indexes
from dendrocut.jit import kernel
from dendrocut.mst.spanning_tree import SpanningTree
from dendrocut.parallel import map_tasks
from dendrocut.tree import Hierarchy, Partition, cut
from dendrocut.tree.views import top

MOST_NEIGHBOURS = 10
MOST_CLUSTERS = 100

Family = Callable[[int], Partition]
"""A method's partition into k clusters, or into fewer if it has none."""


def neighbour_count(n: int) -> int:
    """Fewer on small data, where a whole cluster may have less than ten rows."""
    return min(MOST_NEIGHBOURS, math.isqrt(n - 1))


class NeighbourGraph:
    def __init__(self, tree: SpanningTree) -> None:
        """`tree` is that of `min_samples` = `neighbour_count` + 1, for its lists of neighbours."""
        self._targets = np.empty((tree.n, 0), np.int32)
        if tree.neighbours is not None:
            assert tree.cores is not None
            assert tree.neighbour_distances is not None
            # Lists may pass over copies, and so reach too far. Those links go to a copy instead.
            twins, copies = np.arange(tree.n, dtype=np.int32), tree.ends[tree.weights == 0]
            twins[copies] = copies[:, ::-1]
            is_near = tree.neighbour_distances <= tree.cores[:, None]
            self._targets = np.where(is_near, tree.neighbours, twins[:, None])

    def normalised_cut(self, partition: Partition) -> float:
        """Links to or from noise do not count."""
        leaking, touching = np.zeros((2, partition.k))
        _count_links(self._targets, partition.labels, leaking, touching)
        return float(np.divide(leaking, touching, np.zeros(partition.k), where=touching > 0).sum())

    def cuts_by_k(self, family: Family) -> Floats:
        """The normalised cut for 0 clusters, 1 and so on, to one more than is worth choosing.

        It is infinite where the family has no partition into that many.
        """
        rows, neighbours = self._targets.shape
        # Clusters smaller than a row's neighbourhood leak just for that.
        largest = min(MOST_CLUSTERS, max(2, rows // (neighbours + 1))) + 1

        def measure(index: int) -> float:
            partition = family(index + 2)
            return self.normalised_cut(partition) if partition.k == index + 2 else np.inf

        return np.array([np.inf, 0.0, *map_tasks(measure, largest - 1)])


def cuts_of(hierarchy: Hierarchy) -> Family:
    """Quick for many small k, which the tree's top alone settles."""
    crown = top(hierarchy, MOST_CLUSTERS + 1)
    return lambda k: cut(crown, min(k, crown.leaves))


@kernel
def _count_links(targets: Indexes, labels: Indexes, leaking: Floats, touching: Floats) -> None:
    for row in range(len(targets)):
        own, inside = labels[row], 0
        if own < 0:
            continue
        for target in targets[row]:
            other = labels[target]
            if other == own:
                inside += 1
            elif other >= 0:
                for cluster in (own, other):
                    leaking[cluster] += 1
                    touching[cluster] += 1
        touching[own] += 2 * inside
