"""Genie (Gagolewski, Bartoszuk and Cena 2016, section 3.1) and single linkage, from an MST."""

from dataclasses import replace

import numpy as np

from dendrocut.arrays import Indexes
from dendrocut.disjoint_sets import find, singletons, unite
from dendrocut.errors import InputError
from dendrocut.jit import inline, kernel
from dendrocut.linkage.cluster_sizes import (
    ClusterSizes,
    record_merge,
    singleton_sizes,
    smallest_size,
    too_unequal,
)
from dendrocut.mst.spanning_tree import SpanningTree
from dendrocut.tree.hierarchy import Hierarchy

_USED = -1


def single(tree: SpanningTree) -> Hierarchy:
    return Hierarchy.from_merges(tree.ends, tree.weights)


def genie(tree: SpanningTree, gini_threshold: float = 0.3) -> Hierarchy:
    """Merge along the cheapest edge, but keep the cluster sizes from growing too unequal.

    While their Gini index is above the threshold, only an edge with an end in a smallest cluster
    may be taken. Heights are made monotone by a running minimum from the last merge backwards.
    """
    if not 0 <= gini_threshold <= 1:
        raise InputError(f"gini_threshold is {gini_threshold}, but it must be from 0 to 1.")
    order = np.empty(tree.n - 1, np.int32)
    waiting = np.arange(tree.n - 1, dtype=np.int32)
    sizes = singleton_sizes(tree.n)
    _order_merges(tree.ends, float(gini_threshold), singletons(tree.n), sizes, waiting, order)

    raw_heights = tree.weights.take(order)
    heights = np.minimum.accumulate(raw_heights[::-1])[::-1].copy()
    hierarchy = Hierarchy.from_merges(tree.ends.take(order, axis=0), heights)
    return replace(hierarchy, raw_heights=raw_heights)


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
    threshold: float,
    sets: Indexes,
    sizes: ClusterSizes,
    waiting: Indexes,
    order: Indexes,
) -> None:
    # Sizes only grow, so an edge that touches no cluster of the smallest size s never will. The
    # forced search thus passes over the edges once for each s, when at most n / s are left, and
    # all its passes together take O(n log n) steps.
    count = len(waiting)
    cheapest = forced = 0
    searched_size = 1
    for step in range(len(order)):
        if too_unequal(sizes, threshold):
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
