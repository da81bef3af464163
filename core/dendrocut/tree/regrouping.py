"""Making a tree agree with clusters that are no cut of it.

With the leaves in the order in which they are drawn, the merge that joins two of them is the latest
of those between neighbours on the way. So the tree that any set of leaves spans is read off in one
pass, without a walk through the whole.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.tree.cuts import cut
from dendrocut.tree.hierarchy import Hierarchy
from dendrocut.tree.partition import NOISE, Partition
from dendrocut.tree.views import first_places

_WITHIN_A_LEAF = -1


@dataclass(frozen=True, eq=False)
class Outline:
    """A tree's leaves from left to right. Rows without a leaf share a last place, and join last."""

    places: Indexes
    """For each row, that of its leaf."""
    steps: Indexes
    """For each place, the merge that joins it to the next."""

    @classmethod
    def of(cls, tree: Hierarchy) -> Self:
        firsts, leaves = first_places(tree), tree.leaves
        steps = np.full(leaves + 1, leaves - 1, np.int32)
        steps[firsts[tree.children[:, 1]] - 1] = np.arange(leaves - 1)
        places = np.append(firsts[:leaves], np.int32(leaves))
        return cls(places[:-1] if tree.leaf_of is None else places[tree.leaf_of], steps)

    def parts(self, places: Indexes, k: int) -> Indexes | None:
        """Cut the tree that some places span into k. None if they are fewer."""
        distinct = np.unique(places)
        if len(distinct) < k:
            return None
        latest = np.argsort(self._steps_along(distinct))[len(distinct) - k :]
        return np.searchsorted(np.sort(distinct[latest]), places).astype(np.int32)

    def joins(self, places: Indexes, groups: Indexes) -> tuple[Longs, Indexes]:
        """The merges of the tree that each group spans, in order: an item of each side, the step.

        It takes as long as the groups are wide, which for subtrees is the number of leaves.
        """
        starts = np.full(int(groups.max()) + 1, len(self.steps), np.int64)
        np.minimum.at(starts, groups, places)
        # From the right, so that the way from one group to the next leads back and costs nothing.
        turns = np.argsort(np.argsort(-starts))
        order = np.argsort(turns[groups] * len(self.steps) + places, kind="stable")
        within = np.flatnonzero(groups[order[:-1]] == groups[order[1:]])
        steps = self._steps_along(places[order])[within]
        by_step = np.argsort(steps, kind="stable")
        return np.column_stack((order[within], order[within + 1]))[by_step], steps[by_step]

    def _steps_along(self, places: Indexes) -> Indexes:
        steps = np.maximum.reduceat(self.steps, places)[:-1]
        return np.where(places[:-1] == places[1:], np.int32(_WITHIN_A_LEAF), steps)


def middle_items(places: Indexes, groups: Partition) -> Longs:
    """For each group, its item with the median place. It stands where most of the group does."""
    order = np.argsort(groups.labels.astype(np.int64) << 32 | places, kind="stable")
    ends = len(order) - groups.sizes.sum() + groups.sizes.cumsum()
    return np.asarray(order[ends - 1 - groups.sizes // 2])


def agreeing_with(tree: Hierarchy, partition: Partition) -> Hierarchy | None:
    """A tree whose cut into k clusters is the partition. None if all rows are noise.

    That is the tree itself, if it has such a cut. Otherwise each cluster is the tree that its rows
    span, and the clusters join as their middle rows did. Noise has no leaf, a leaf that lies in
    several clusters is parted, and the heights only put the merges in order.
    """
    if not partition.k:
        return None
    if _has_cut(tree, partition):
        return tree
    outline, labels = Outline.of(tree), partition.labels
    leaf_of = _parted_leaves(tree, outline, labels)
    row_in = np.empty(int(leaf_of.max()) + 2, np.int32)
    row_in[leaf_of] = np.arange(len(labels))
    row_in = row_in[:-1]
    within, _ = outline.joins(outline.places[row_in], labels[row_in])
    middles = middle_items(outline.places, partition)
    between, _ = outline.joins(outline.places[middles], np.zeros(partition.k, np.int32))
    pairs = np.vstack((within, leaf_of[middles[between]])).astype(np.int32)
    heights = _heights_in_order(tree.heights, len(pairs), len(within))
    # Where the top was never sought, the new one is no better known.
    known = None if tree.known_up_to is None else float(heights[: len(within)].max(initial=0))
    has_row_leaves = tree.leaf_of is None and len(row_in) == len(labels)
    regrouped = Hierarchy.from_merges(pairs, heights, "order")
    return replace(regrouped, leaf_of=None if has_row_leaves else leaf_of, known_up_to=known)


def _has_cut(tree: Hierarchy, partition: Partition) -> bool:
    applied = tree.leaves - partition.k
    known = np.inf if tree.known_up_to is None else tree.known_up_to
    if applied < 0 or tree.heights[:applied].max(initial=0) > known:
        return False
    return np.array_equal(cut(tree, partition.k).labels, partition.labels)


def _parted_leaves(tree: Hierarchy, outline: Outline, labels: Indexes) -> Indexes:
    """Each row's new leaf, numbered by first appearance."""
    if tree.leaf_of is None:
        ids = np.arange(len(labels))
    else:
        ids = np.unique(labels.astype(np.int64) << 32 | outline.places, return_inverse=True)[1]
    return Partition.of(np.where(labels == NOISE, NOISE, ids).astype(np.int32)).labels


def _heights_in_order(old: Floats, count: int, within: int) -> Floats:
    """The old ones, rising, so that a drawing keeps its shape. None ties across the cut."""
    highest = np.sort(old)[max(0, len(old) - count) :]
    lowest = highest[0] if len(highest) else 1.0
    heights = np.append(np.linspace(0, lowest, count - len(highest) + 2)[1:-1], highest)
    below = heights[within - 1] if within else 0.0
    if within < count and heights[within] <= below:
        heights[within:] += (heights[-1] or 1) / 16
    return heights
