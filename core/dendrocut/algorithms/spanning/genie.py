"""Genie (Gagolewski, Bartoszuk and Cena 2016, section 3.1) and single linkage, from an MST.

Single linkage merges along the edges by rising weight. Genie puts those of a smallest cluster first
while the sizes are too unequal. Either way each cluster is a connected part of the tree. Given the
tree, Genie takes O(n log n) steps under the Gini index and O(n sqrt(n)) under the others.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.spanning.noise import Postprocess, without_leaves
from dendrocut.data.errors import Caveat
from dendrocut.mst.spanning_tree import SpanningTree
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.disjoint_sets import find, singletons, unite
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.prefetch import prefetch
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
_AHEAD = 12
_FAR_LONGER = 3
_FEWEST_IN_GROUP = 3
_GROUP_SHARE = 0.05


class _Merges(NamedTuple):
    """Each merge's edge, and its children and size as a `Hierarchy` has them."""

    order: Indexes
    children: Indexes
    sizes: Indexes


def single(tree: SpanningTree) -> Hierarchy:
    return Hierarchy.from_merges(tree.ends, tree.weights, "distance")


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
    order, children, sizes = _merges(tree, gini_threshold, inequality)
    raw_heights = tree.weights.take(order)
    return Hierarchy(children, _monotone(raw_heights), sizes, raw_heights, leaf_of, "distance")


def _monotone(raw_heights: Floats) -> Floats:
    return np.minimum.accumulate(raw_heights[::-1])[::-1].copy()


def merge_order(
    tree: SpanningTree, gini_threshold: float, inequality: Inequality = "gini"
) -> Indexes:
    """The tree's edges, as Genie takes them."""
    return _merges(tree, gini_threshold, inequality).order


def _merges(tree: SpanningTree, gini_threshold: float, inequality: Inequality) -> _Merges:
    sizes, count = singleton_sizes(tree.n, inequality, gini_threshold), tree.n - 1
    merges = _Merges(*(np.empty(shape, np.int32) for shape in (count, (count, 2), count)))
    waiting = np.zeros((count + 2 * _AHEAD, 3), np.int32)
    waiting[:count, 0], waiting[:count, 1] = tree.ends.T
    waiting[:count, 2] = np.arange(count, dtype=np.int32)
    _merge(singletons(tree.n), np.arange(tree.n, dtype=np.int32), sizes, waiting, merges)
    return merges


def genie_around(tree: SpanningTree, labels: Indexes, gini_threshold: float = 0.3) -> Hierarchy:
    """A tree with these clusters as a cut. Each must be connected in the spanning tree.

    Genie's order holds within them, and single linkage's between them.
    """
    is_between = np.diff(labels[tree.ends]).ravel() != 0
    order = merge_order(tree, gini_threshold)
    order = np.append(order[~is_between[order]], np.flatnonzero(is_between))
    raw_heights = tree.weights.take(order)
    hierarchy = Hierarchy.from_merges(tree.ends.take(order, axis=0), _monotone(raw_heights))
    return replace(hierarchy, raw_heights=raw_heights, height_kind="distance")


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
        first, second, edge = waiting[slot, 0], waiting[slot, 1], waiting[slot, 2]
        waiting[kept, 0], waiting[kept, 1], waiting[kept, 2] = first, second, edge
        kept += edge != _USED
    return kept


@inline
def _look_ahead(sets: Indexes, clusters: Indexes, waiting: Indexes, slot: int) -> None:
    """Edges come in no order in space, so nearly every end is a cache miss, and its parent too.

    Ends that are due soon move up to their parents, which takes no branch as `find` does.
    """
    for end in range(2):
        prefetch(sets, waiting[slot + 2 * _AHEAD, end])
        item = waiting[slot + _AHEAD, end]
        parent = sets[item]
        item = waiting[slot + _AHEAD, end] = item if parent < 0 else parent
        prefetch(sets, item)
        prefetch(clusters, item)


@kernel
def _merge(
    sets: Indexes, clusters: Indexes, sizes: ClusterSizes, waiting: Indexes, merges: _Merges
) -> None:
    """Fill `merges`. `sets`, the cluster of each root and `sizes` start as singletons.

    A row of `waiting` holds a member of each of an edge's two clusters, and then its number. It
    starts with all the edges by weight, and has spare rows for looking ahead.
    """
    # Sizes only grow, so an edge that touches no cluster of the smallest size s never will. The
    # forced search thus passes over the edges once for each s, when at most n / s are left, and
    # all its passes together take O(n log n) steps.
    count = len(merges.order)
    cheapest = forced = int64(0)
    searched_size = 1
    for step in range(len(merges.order)):
        is_forced = too_unequal(sizes)
        if is_forced and smallest_size(sizes) != searched_size:
            searched_size = smallest_size(sizes)
            count = _drop_used(waiting, cheapest, count)
            cheapest = forced = 0
        slot = forced if is_forced else cheapest
        while True:
            _look_ahead(sets, clusters, waiting, slot)
            if waiting[slot, 2] != _USED:
                first, second = find(sets, waiting[slot, 0]), find(sets, waiting[slot, 1])
                if not is_forced or -max(sets[first], sets[second]) == searched_size:
                    break
                waiting[slot, 0], waiting[slot, 1] = first, second
            slot += 1
        if is_forced:
            forced = slot + 1
        else:
            cheapest = slot + 1

        merges.order[step], waiting[slot, 2] = waiting[slot, 2], _USED
        merges.children[step, 0] = min(clusters[first], clusters[second])
        merges.children[step, 1] = max(clusters[first], clusters[second])
        record_merge(sizes, -sets[first], -sets[second])
        root = unite(sets, first, second)
        clusters[root], merges.sizes[step] = len(sets) + step, -sets[root]
