"""Genie (Gagolewski, Bartoszuk and Cena 2016, section 3.1) and single linkage, from an MST.

Single linkage merges along the edges by rising weight. Genie puts those of a smallest cluster first
while the sizes are too unequal. Either way each cluster is a connected part of the tree. Given the
tree, Genie takes O(n log n) steps under the Gini index and O(n sqrt(n)) under the others.
"""

from dataclasses import replace

import numpy as np

from dendrocut.algorithms.spanning.noise import Postprocess, without_leaves
from dendrocut.data.errors import Caveat
from dendrocut.mst.spanning_tree import SpanningTree
from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.disjoint_sets import find, singletons, unite
from dendrocut.runtime.jit import inline, kernel
from dendrocut.scores.cluster_sizes import (
    ClusterSizes,
    Inequality,
    record_merge,
    singleton_sizes,
    smallest_size,
    too_unequal,
)
from dendrocut.tree.hierarchy import Hierarchy

_USED = -1
_FAR_LONGER = 3
_FEWEST_IN_GROUP = 3
_GROUP_SHARE = 0.05


def single(tree: SpanningTree) -> Hierarchy:
    return Hierarchy.from_merges(tree.ends, tree.weights)


def genie(
    tree: SpanningTree,
    gini_threshold: float = 0.3,
    inequality: Inequality = "gini",
    *,
    detect_noise: bool = False,
    postprocess: Postprocess = "boundary",
) -> Hierarchy:
    """Merge along the cheapest edge, but keep the cluster sizes from growing too unequal.

    While their index is above the threshold, only an edge with an end in a smallest cluster may
    be taken. Heights are made monotone by a running minimum from the last merge backwards.
    """
    tree, leaf_of = without_leaves(tree, postprocess) if detect_noise else (tree, None)
    return replace(_in_order(tree, merge_order(tree, gini_threshold, inequality)), leaf_of=leaf_of)


def _in_order(tree: SpanningTree, order: Indexes) -> Hierarchy:
    raw_heights = tree.weights.take(order)
    heights = np.minimum.accumulate(raw_heights[::-1])[::-1].copy()
    hierarchy = Hierarchy.from_merges(tree.ends.take(order, axis=0), heights)
    return replace(hierarchy, raw_heights=raw_heights)


def merge_order(
    tree: SpanningTree, gini_threshold: float, inequality: Inequality = "gini"
) -> Indexes:
    """The tree's edges, as Genie takes them."""
    sizes = singleton_sizes(tree.n, inequality, gini_threshold)
    order = np.empty(tree.n - 1, np.int32)
    waiting = np.arange(tree.n - 1, dtype=np.int32)
    _order_merges(tree.ends, singletons(tree.n), sizes, waiting, order)
    return order


def genie_around(tree: SpanningTree, labels: Indexes, gini_threshold: float = 0.3) -> Hierarchy:
    """A tree with these clusters as a cut. Each must be connected in the spanning tree.

    Genie's order holds within them, and single linkage's between them.
    """
    is_between = np.diff(labels[tree.ends]).ravel() != 0
    order = merge_order(tree, gini_threshold)
    order = np.append(order[~is_between[order]], np.flatnonzero(is_between))
    return _in_order(tree, order)


def split_warnings(hierarchy: Hierarchy, k: int, gini_threshold: float) -> list[Caveat]:
    """Warn of a cut of Genie's tree that keeps a far longer edge than one that it cuts."""
    lengths, leaves = hierarchy.raw_heights, hierarchy.leaves
    if lengths is None or not 1 < k < leaves:
        return []
    shortest_cut = lengths[leaves - k :].min()
    long_merges = np.flatnonzero(lengths[: leaves - k] > _FAR_LONGER * shortest_cut)
    sides = hierarchy.children[long_merges] - leaves
    smaller_sides = np.where(sides < 0, 1, hierarchy.sizes[np.maximum(sides, 0)]).min(axis=1)
    # Absorbing outliers along long edges is what Genie is for, so only groups count.
    bridges = long_merges[smaller_sides >= max(_FEWEST_IN_GROUP, _GROUP_SHARE * leaves / k)]
    if not len(bridges):
        return []
    message = (
        f"The threshold may have split a dense cluster: an edge of {shortest_cut:.4g} is cut while "
        f"one of {lengths[bridges].max():.4g} is kept. If your clusters differ much in size, try a "
        f"higher gini_threshold, such as {(1 + gini_threshold) / 2:.3g}."
    )
    return [Caveat("dense_cluster_split", message)]


@inline
def _drop_used(waiting: Indexes, start: int, stop: int) -> int:
    kept = 0
    for slot in range(start, stop):
        waiting[kept] = waiting[slot]
        kept += waiting[slot] != _USED
    return kept


@kernel
def _order_merges(
    ends: Indexes,
    sets: Indexes,
    sizes: ClusterSizes,
    waiting: Indexes,
    order: Indexes,
) -> None:
    """Write the edges to `order` as Genie takes them. `ends` must be sorted by weight.

    `waiting` starts as all the edges in that order, and `sets` and `sizes` as singletons.
    """
    # Sizes only grow, so an edge that touches no cluster of the smallest size s never will. The
    # forced search thus passes over the edges once for each s, when at most n / s are left, and
    # all its passes together take O(n log n) steps.
    count = len(waiting)
    cheapest = forced = 0
    searched_size = 1
    for step in range(len(order)):
        if too_unequal(sizes):
            if smallest_size(sizes) != searched_size:
                searched_size = smallest_size(sizes)
                count = _drop_used(waiting, cheapest, count)
                cheapest = forced = 0
            while waiting[forced] == _USED or (
                -sets[find(sets, ends[waiting[forced], 0])] != searched_size
                and -sets[find(sets, ends[waiting[forced], 1])] != searched_size
            ):
                forced += 1
            slot = forced
        else:
            while waiting[cheapest] == _USED:
                cheapest += 1
            slot = cheapest

        edge = order[step] = waiting[slot]
        waiting[slot] = _USED
        first, second = find(sets, ends[edge, 0]), find(sets, ends[edge, 1])
        record_merge(sizes, -sets[first], -sets[second])
        unite(sets, first, second)
