"""Ways to look at a hierarchy: its top alone, and its leaves from left to right."""

from dataclasses import replace

import numpy as np

from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.jit import kernel
from dendrocut.tree.cuts import cut
from dendrocut.tree.hierarchy import Hierarchy
from dendrocut.tree.partition import NOISE


def top(hierarchy: Hierarchy, leaves: int) -> Hierarchy:
    """The last merges alone. Leaf i is cluster i of the cut into that many clusters."""
    if leaves >= hierarchy.leaves:
        return hierarchy
    kept = slice(hierarchy.leaves - leaves, None)
    labels = cut(replace(hierarchy, known_up_to=None), leaves).labels
    row_in = _a_row_in_each(hierarchy)
    pairs = labels[row_in[hierarchy.children[kept]]]
    tree = Hierarchy.from_merges(pairs, hierarchy.heights[kept], hierarchy.height_kind)
    raw_heights, support = (
        None if each is None else each[kept] for each in (hierarchy.raw_heights, hierarchy.support)
    )
    known = hierarchy.known_up_to
    return replace(
        tree, raw_heights=raw_heights, leaf_of=labels, support=support, known_up_to=known
    )


def over_rows(hierarchy: Hierarchy) -> Hierarchy:
    """With a leaf for each row. Rows that share a leaf join at height 0, and noise joins last."""
    if hierarchy.leaf_of is None:
        return hierarchy
    rows, row_in = np.arange(hierarchy.n, dtype=np.int32), _a_row_in_each(hierarchy)
    joins, is_noise = np.column_stack((row_in[hierarchy.leaf_of], rows)), hierarchy.leaf_of == NOISE
    first, last = joins[~is_noise & (joins[:, 0] != rows)], joins[is_noise]
    highest = hierarchy.heights.max(initial=0)
    return Hierarchy.from_merges(
        np.vstack((first, row_in[hierarchy.children], last)),
        np.concatenate((np.zeros(len(first)), hierarchy.heights, np.full(len(last), highest))),
        hierarchy.height_kind,
    )


def _a_row_in_each(hierarchy: Hierarchy) -> Indexes:
    """For each leaf and then each merge."""
    rows = np.arange(hierarchy.n, dtype=np.int32)
    leaf_of = rows if hierarchy.leaf_of is None else hierarchy.leaf_of
    row_in = np.empty(2 * hierarchy.leaves - 1, np.int32)
    row_in[leaf_of[leaf_of != NOISE]] = rows[leaf_of != NOISE]
    _pass_up(hierarchy.children, row_in)
    return row_in


def leaf_order(hierarchy: Hierarchy) -> Indexes:
    """The leaves as SciPy draws them, with each merge's first child on the left."""
    order = np.empty(hierarchy.leaves, np.int32)
    order[first_places(hierarchy)[: hierarchy.leaves]] = np.arange(hierarchy.leaves)
    return order


def first_places(hierarchy: Hierarchy) -> Indexes:
    """For each leaf and then each merge, the place of its leftmost leaf in `leaf_order`."""
    places = np.zeros(2 * hierarchy.leaves - 1, np.int32)
    _pass_down(hierarchy.children, hierarchy.sizes, places)
    return places


@kernel
def _pass_up(children: Indexes, values: Indexes) -> None:
    """Give each merge the value of its first child, and so that of its leftmost leaf."""
    for step in range(len(children)):
        values[len(children) + 1 + step] = values[children[step, 0]]


@kernel
def _pass_down(children: Indexes, sizes: Indexes, places: Indexes) -> None:
    """From the root down: a left child starts where its parent does, a right one past the left."""
    leaves = len(children) + 1
    for step in range(len(children) - 1, -1, -1):
        left, right = children[step, 0], children[step, 1]
        places[left] = places[leaves + step]
        places[right] = places[left] + (1 if left < leaves else sizes[left - leaves])
