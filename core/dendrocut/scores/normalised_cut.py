"""Judging partitions by their normalised cut of the nearest-neighbour graph.

Every row links to its nearest others. A cluster *leaks* the share of its links that lead to or
come from another cluster, and the normalised cut is the sum of the leaks. It asks nothing of a
cluster's shape or density, and a tiny cluster costs as much as any other.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import kernel
from dendrocut.runtime.parallel import map_tasks
from dendrocut.tree import Hierarchy, Partition, cut
from dendrocut.tree.views import top

_MOST_LINKS = 10
MOST_CLUSTERS = 100

Family = Hierarchy | Callable[[int], Partition]
"""Gives a method's partition into k clusters, or into fewer if it has none."""


class Leaks:
    def __init__(self, graph: NeighbourGraph) -> None:
        """A row's links go to its own copies first, and then to its node's neighbours."""
        node_of, rows = graph.node_of, len(graph.node_of)
        # Fewer on small data, where a whole cluster may have less than ten rows.
        links = min(_MOST_LINKS, math.isqrt(rows - 1))
        nearest = graph.neighbours[:, :links]
        if len(nearest) == rows:
            self._targets = np.ascontiguousarray(nearest)
            return
        copies = graph.copies[nearest]
        is_near = graph.copies[:, None] - 1 + copies.cumsum(axis=1) - copies < links
        by_node = np.repeat(graph.first_rows[:, None], links, axis=1)
        by_node[:, : nearest.shape[1]][is_near] = graph.first_rows[nearest[is_near]]
        self._targets = by_node[node_of]

    def normalised_cut(self, partition: Partition) -> float:
        """Links to or from noise do not count."""
        leaking, touching = np.zeros((2, partition.k))
        _count_links(self._targets, partition.labels, leaking, touching)
        return _sum_of_leaks(leaking, touching)

    def cuts_by_k(self, family: Family) -> Floats:
        """The normalised cut for 0 clusters, 1 and so on, to one more than is worth choosing.

        It is infinite where the family has no partition into that many.
        """
        rows, neighbours = self._targets.shape
        # Clusters smaller than a row's neighbourhood leak just for that.
        largest = min(MOST_CLUSTERS, max(2, rows // (neighbours + 1))) + 1
        cuts = np.full(largest + 1, np.inf)
        cuts[1] = 0.0
        if isinstance(family, Hierarchy):
            found = self._cuts_of_tree(top(family, largest))
        else:
            found = map_tasks(
                lambda index: self._cut_into(family, index + 2), largest - 1, tracked=True
            )
        cuts[2 : 2 + len(found)] = found
        return cuts

    def _cut_into(self, family: Callable[[int], Partition], k: int) -> float:
        partition = family(k)
        return self.normalised_cut(partition) if partition.k == k else np.inf

    def _cuts_of_tree(self, tree: Hierarchy) -> list[float]:
        """From 2 clusters up. The links between the few leaves, counted once, settle them all."""
        leaves = tree.leaves
        leaf_of = np.arange(leaves) if tree.leaf_of is None else tree.leaf_of.astype(np.int64)
        # Shifted by one, noise has a row and a column of its own.
        cells = (leaf_of[:, None] + 1) * (leaves + 1) + leaf_of[self._targets] + 1
        counts = np.bincount(cells.ravel(), minlength=(leaves + 1) ** 2).reshape(leaves + 1, -1)
        links = (counts + counts.T)[1:, 1:]
        cuts = []
        for k in range(2, leaves + 1):
            labels = cut(replace(tree, leaf_of=None), k).labels
            leaking = np.bincount(labels, (links * (labels[:, None] != labels)).sum(axis=1))
            cuts.append(_sum_of_leaks(leaking, np.bincount(labels, links.sum(axis=1))))
        return cuts


def _sum_of_leaks(leaking: NDArray[Any], touching: NDArray[Any]) -> float:
    return float(np.divide(leaking, touching, np.zeros(len(leaking)), where=touching > 0).sum())


@kernel
def _count_links(targets: Indexes, labels: Indexes, leaking: Floats, touching: Floats) -> None:
    """Add to each cluster the links that leave it, and all that touch it. O(links)."""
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
