"""A tree over groups of any shape, for the methods that find the groups in some other way."""

from dataclasses import replace

import numpy as np

from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.mst import minimum_spanning_tree
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.disjoint_sets import find, singletons, unite
from dendrocut.runtime.jit import kernel
from dendrocut.tree.hierarchy import Hierarchy
from dendrocut.tree.partition import NOISE, Partition

_FRAGMENT_SHARE = 0.2
_USUAL_K = 10


def group_linkage(
    points: Floats, groups: Indexes, k: int | None = None, counts: Floats | None = None
) -> Hierarchy:
    """Single linkage of the groups, in which fragments join first and so do not use up k.

    `groups` has each point's group, or `NOISE`. Those that hold points are the tree's leaves,
    numbered as `Partition.of` does. There must be one at least. A point may stand for several
    rows, as the centre of a grid cell does: `counts` says how many.

    A merge's height is the Euclidean distance of its sides, unless the smaller side is a fragment,
    with under a fifth of the mean size of k clusters. Those merges lie below all others, in the
    order of distance times size. It costs one spanning tree of the points.
    """
    leaves = Partition.of(groups)
    kept = np.flatnonzero(groups != NOISE) if leaves.k > 1 else np.zeros(1, np.int64)
    leaf_of = leaves.labels[kept].clip(0)
    tree = minimum_spanning_tree(norm_space(points[kept], EUCLIDEAN))
    masses = np.bincount(leaf_of, None if counts is None else counts[kept]).astype(np.float64)
    least = _FRAGMENT_SHARE * masses.sum() / (k or _USUAL_K)

    ends = leaf_of[tree.ends]
    smaller = side_masses(ends, masses).min(axis=1)
    is_merge = smaller > 0
    pairs, shares = ends[is_merge], np.minimum(smaller[is_merge] / least, 1)
    heights, is_fragment = tree.weights[is_merge] * shares, shares < 1
    highest = heights[is_fragment].max(initial=0)
    ceiling = heights[~is_fragment].min(initial=np.inf) / 2
    if highest > ceiling:
        heights[is_fragment] *= ceiling / highest
    order = np.argsort(heights, kind="stable")
    return replace(Hierarchy.from_merges(pairs[order], heights[order]), leaf_of=leaves.labels)


def side_masses(ends: Indexes, masses: Floats) -> Floats:
    """The masses of the two parts that each edge joins in its turn, or zeros if they are one."""
    sides = np.zeros(ends.shape)
    _weigh_sides(ends, singletons(len(masses)), masses.copy(), sides)
    return sides


@kernel
def _weigh_sides(ends: Indexes, sets: Indexes, masses: Floats, sides: Floats) -> None:
    """Kruskal's pass, in near O(edges). A set's mass is kept at its root."""
    for edge in range(len(ends)):
        first, second = find(sets, ends[edge, 0]), find(sets, ends[edge, 1])
        if first != second:
            sides[edge, 0], sides[edge, 1] = masses[first], masses[second]
            masses[unite(sets, first, second)] = sides[edge, 0] + sides[edge, 1]
