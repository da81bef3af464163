"""GIc (Cena 2018): Genie's clusters, joined by the information criterion of Müller et al. (2012).

The edges that Genie cuts at any of several thresholds divide the spanning tree into parts. A part
of m rows and length L in D dimensions costs m (D ln L - (D - 1) ln m), which is m times an estimate
of its entropy. Given Genie's merges, a partition takes O(n + parts²).
"""

from collections.abc import Sequence

import numpy as np

from dendrocut.algorithms.spanning.genie import merge_order
from dendrocut.mst.spanning_tree import SpanningTree
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.tree import Hierarchy, Partition, cut


class GicTree:
    """A spanning tree, made ready to be cut into any number of parts. Edges of length 0 stay."""

    def __init__(
        self,
        tree: SpanningTree,
        gini_thresholds: Sequence[float],
        add_clusters: int,
        dimension: int,
    ) -> None:
        orders = (merge_order(tree, threshold)[::-1] for threshold in gini_thresholds)
        self._cut_orders = [order[tree.weights[order] > 0] for order in orders]
        self._tree, self._add_clusters, self._dimension = tree, add_clusters, dimension

    def cut(self, k: int) -> Partition:
        ends, weights = self._tree.ends, self._tree.weights
        is_cut = np.zeros(len(weights), np.bool_)
        for order in self._cut_orders:
            is_cut[order[: k + self._add_clusters - 1]] = True
        cuts_last = Hierarchy.from_merges(ends[np.argsort(is_cut, kind="stable")], weights)
        parts = cut(cuts_last, 1 + int(is_cut.sum()))
        within = np.bincount(parts.labels[ends[:, 0]], np.where(is_cut, 0, weights), parts.k)
        sizes, lengths = np.array([parts.sizes, within], np.float64)
        groups = self._join(parts.labels[ends[is_cut].T], weights[is_cut], sizes, lengths, k)
        return Partition.of(groups[parts.labels])

    def _join(
        self, ends: Indexes, weights: Floats, sizes: Floats, lengths: Floats, k: int
    ) -> Indexes:
        """Each part's cluster, once the cheapest edges are restored. Ties go to the shortest."""
        groups = np.arange(len(sizes), dtype=np.int32)
        rises = self._rises(sizes[ends], lengths[ends], weights)
        for _ in range(len(sizes) - k):
            edge = rises.argmin()
            kept, gone = ends[:, edge]
            sizes[kept] += sizes[gone]
            lengths[kept] += lengths[gone] + weights[edge]
            groups[groups == gone] = ends[ends == gone] = kept
            rises[edge] = np.inf
            changed = np.flatnonzero((ends[0] == kept) != (ends[1] == kept))
            sides = ends[:, changed]
            rises[changed] = self._rises(sizes[sides], lengths[sides], weights[changed])
        return groups

    def _rises(self, sizes: Floats, lengths: Floats, weights: Floats) -> Floats:
        """What restoring each edge adds to the cost, given its two sides in two rows.

        It is minus infinity where a side has no length, so that those edges go first.
        """
        with np.errstate(divide="ignore"):
            stretch = np.log(lengths.sum(axis=0) + weights) - np.log(lengths)
        growth = np.log(sizes.sum(axis=0) / sizes)
        rises = sizes * (self._dimension * stretch - (self._dimension - 1) * growth)
        return np.where(lengths.all(axis=0), rises.sum(axis=0), -np.inf)
