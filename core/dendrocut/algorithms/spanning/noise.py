"""Genie's noise detection: the leaves of the spanning tree are set aside before any merge.

Removing leaves keeps the rest connected, and an outlier tends to be one. It takes O(n min_samples).
"""

from typing import Literal

import numpy as np

from dendrocut.mst.spanning_tree import SpanningTree
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.tree.partition import NOISE

Postprocess = Literal["boundary", "none", "all"]


def without_leaves(tree: SpanningTree, postprocess: Postprocess) -> tuple[SpanningTree, Indexes]:
    """The tree of the inner rows, renumbered, and each row's place in it or `NOISE`.

    Under mutual reachability a leaf takes the place of the row that it hangs from if
    `postprocess` is `all`, or if it is `boundary` and the leaf is within that row's core distance.
    """
    if tree.n <= 2:
        return tree, np.arange(tree.n, dtype=np.int32)
    is_inner = np.bincount(tree.ends.ravel()) > 1
    place = np.where(is_inner, np.cumsum(is_inner) - 1, NOISE).astype(np.int32)
    inner_ends = is_inner[tree.ends]
    is_kept = inner_ends.all(axis=1)
    inner_tree = SpanningTree(place[tree.ends[is_kept]], tree.weights[is_kept], tree.algorithm)

    if tree.cores is not None and postprocess != "none":
        ends, is_anchor = tree.ends[~is_kept], inner_ends[~is_kept]
        leaves, anchors = ends[~is_anchor], ends[is_anchor]
        if postprocess == "boundary":
            is_near = _is_within(tree, leaves, anchors, tree.weights[~is_kept], tree.cores[anchors])
            leaves, anchors = leaves[is_near], anchors[is_near]
        place[leaves] = place[anchors]
    return inner_tree, place


def _is_within(
    tree: SpanningTree, leaves: Indexes, anchors: Indexes, weights: Floats, radii: Floats
) -> Flags:
    # A weight above the radius is the distance itself, unless the leaf's own core distance set
    # it, and then the anchor is in the leaf's list.
    assert tree.neighbours is not None
    assert tree.neighbour_distances is not None
    is_listed = tree.neighbours[leaves] == anchors[:, None]
    is_listed &= tree.neighbour_distances[leaves] <= radii[:, None]
    return np.asarray((weights <= radii) | is_listed.any(axis=1))
