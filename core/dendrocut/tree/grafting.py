"""Adding rows to a tree without building it again."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.tree.hierarchy import Hierarchy
from dendrocut.tree.partition import NOISE
from dendrocut.tree.views import first_places, leaf_order


class Shoot(NamedTuple):
    """New rows that are a cluster of their own. All rows go by their places in the grown tree."""

    pairs: Indexes
    """The merges that join them, in their order, as a row from each side."""
    row: int
    """Any one of them."""
    host: int
    """The earlier row whose cluster they join first."""


def grafted(tree: Hierarchy, k: int, hosts: Indexes, shoots: Sequence[Shoot]) -> Hierarchy:
    """With a further row for each of the `hosts`: the row that it lies beside, or itself.

    The latter are the rows of the `shoots`. The cut into k clusters puts every other row with its
    host, and that into one more cluster for each shoot also sets the shoots apart.
    """
    applied, rows = tree.leaves - k, np.arange(tree.n, tree.n + len(hosts), dtype=np.int32)
    ties = np.array([(each.host, each.row) for each in shoots], np.int32).reshape(-1, 2)
    if tree.leaf_of is None:
        leaf_of = None
        pairs, places = _below_the_cut(tree, applied, np.column_stack((hosts, rows)), shoots)
    else:
        leaf_of = np.append(tree.leaf_of, np.full(len(hosts), NOISE, np.int32))
        for leaf, shoot in enumerate(shoots, tree.leaves):
            leaf_of[shoot.pairs], leaf_of[shoot.row] = leaf, leaf
        leaf_of[rows] = leaf_of[hosts]
        ties, pairs, places = leaf_of[ties].clip(0), ties[:0], np.empty(0, np.int64)

    def with_added(heights: Floats) -> Floats:
        below = heights[applied - 1] if applied else 0.0
        above = heights[applied] if k > 1 else 2 * below or 1.0
        low = np.append(heights[:applied], below)[places]
        steps = np.linspace(below, max(below, above), len(ties) + 2)[1:-1]
        return np.insert(heights, positions, np.append(low, steps))

    positions = np.append(places, np.full(len(ties), applied))
    own = leaf_order(tree)[first_places(tree)[tree.children]]
    every = np.insert(own, positions, np.vstack((pairs, ties)), axis=0)
    grown = Hierarchy.from_merges(every, with_added(tree.heights), tree.height_kind)
    raw_heights = None if tree.raw_heights is None else with_added(tree.raw_heights)
    return replace(grown, raw_heights=raw_heights, leaf_of=leaf_of)


def _below_the_cut(
    tree: Hierarchy, applied: int, beside: Indexes, shoots: Sequence[Shoot]
) -> tuple[Indexes, Longs]:
    """The merges that the cut must apply too, and the earlier merge that each goes before.

    A row joins its host just before that joins any other. A shoot's merges are spread evenly.
    """
    beside = beside[beside[:, 0] != beside[:, 1]]
    first_merge = np.zeros(2 * tree.leaves - 1, np.int64)
    first_merge[tree.children] = np.arange(tree.leaves - 1)[:, None]
    first_merge[tree.leaves :] = 0  # For the hosts that are new themselves.
    own = first_merge.take(beside[:, 0], mode="clip")
    spread = (np.arange(len(each.pairs)) * applied // max(1, len(each.pairs)) for each in shoots)
    places = np.concatenate([np.minimum(own, applied), *spread])
    return np.vstack([beside, *(each.pairs for each in shoots)]), places
