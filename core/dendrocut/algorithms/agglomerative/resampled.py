"""The reducible linkages of many draws, from one matrix of distances that they only read.

Each follows the nearest-neighbour chain, in O(n^2). Only the unions and the chain's members hold a
row of their own, and a merge writes no column: when a row is next read, it takes its distances to
the newer unions from theirs. So a fit reads memory in order, and keeps few rows at a time.
"""

from typing import NamedTuple, Self

import numpy as np

from dendrocut.algorithms.agglomerative.rules import updated
from dendrocut.algorithms.resampling import Refits, list_drawn
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64, kernel

SINGLE = -1
"""A rule besides those of `rules`. A lone fit of single linkage goes by the spanning tree."""

_LANES = 32


class _Clusters(NamedTuple):
    """A cluster goes by the place of its first row among the drawn ones."""

    drawn: Indexes
    nodes: Indexes
    """Each cluster's id in the tree."""
    chain: Indexes
    on_chain: Indexes
    seen: Indexes
    """How many merges its row reflects, or -1 if it has none yet."""
    turns: Indexes
    """Its place in `owners`."""
    owners: Indexes
    """The clusters that have a row."""
    slots: Indexes
    """For each of those, where it is in `rows`. The free slots follow."""
    made: Indexes
    """For each of those, the number of merges up to its own last."""
    newer: Indexes
    sizes: Floats
    barred: Floats
    """Infinite for the clusters that are gone, whose entries in the rows mean nothing. Else 0."""
    rows: Floats

    @classmethod
    def empty(cls, n: int) -> Self:
        width = n + -n % _LANES
        spare = np.empty((n + 2) * width + _LANES)
        # A vector that straddles two cache lines costs two loads.
        table = spare[-spare.ctypes.data % 64 // 8 :][: (n + 2) * width].reshape(-1, width)
        table[0] = 1
        return cls._make([*np.zeros((10, width), np.int32), table[0], table[1], table[2:]])


class LinkageBatch:
    """The trees of `count` draws, for rows of these `sizes`."""

    def __init__(self, count: int, sizes: Floats, rule: int) -> None:
        n = len(sizes)
        self._sizes, self._rule, self._clusters = sizes, rule, _Clusters.empty(n)
        self._refits, self._heights = Refits.empty(count, n), np.full((count, n), -1.0)

    def link(self, first: int, matrix: Floats, counts: Indexes) -> None:
        """Make the trees from number `first` on, each of the rows with a count above 0.

        `matrix` is square, and holds what the rule works on: for Ward, squared heights.
        """
        fits = self._refits, self._heights, first
        _link(matrix, self._sizes, self._rule, counts, self._clusters, *fits)

    def cut(self, k: int | None, height: float | None) -> Refits:
        """The trees, each with its labels at `k` or `height` if either is given."""
        count, n = self._heights.shape
        if k or height is not None:
            limits = np.sort(self._heights)[:, n - k].copy() if k else np.full(count, height)
            _label(self._refits, self._heights, limits, k or 1, np.empty(2 * n, np.int32))
        return self._refits


@inline
def _padded(count: int) -> int:
    """A loop over whole vectors has no slow remainder."""
    return (count + _LANES - 1) & -_LANES


@inline
def _slot_of(clusters: _Clusters, cluster: int) -> int:
    return int64(clusters.slots[clusters.turns[cluster]])


@inline
def _catch_up(
    matrix: Floats, clusters: _Clusters, count: int, held: int, step: int, cluster: int
) -> int:
    """Bring a cluster's row up to date, and return how many rows are then `held`."""
    seen = clusters.seen[cluster]
    if seen < 0:
        clusters.turns[cluster], clusters.owners[held], clusters.made[held] = held, cluster, -1
        held += 1
    row = clusters.rows[_slot_of(clusters, cluster)]
    if seen < 0:
        source = matrix[clusters.drawn[cluster]]
        for other in range(_padded(count)):
            row[other] = source[np.uint32(clusters.drawn[other])]
        row[cluster] = np.inf
    if seen < step:
        # Listing the newer unions first spares the processor a guess at each.
        newer = 0
        for turn in range(held):
            clusters.newer[np.uint32(newer)] = turn
            newer += clusters.made[turn] > seen
        for place in range(newer):
            found = np.uint32(clusters.newer[place])
            slot, owner = np.uint32(clusters.slots[found]), np.uint32(clusters.owners[found])
            row[owner] = clusters.rows[slot, np.uint32(cluster)]
    clusters.seen[cluster] = step
    return held


@inline
def _nearest(row: Floats, barred: Floats, count: int) -> int:
    """The first of a tie."""
    leasts = simd.filled(np.inf, _LANES)
    for start in range(0, count, _LANES):
        values = simd.load(row, start, _LANES) + simd.load(barred, start, _LANES)
        leasts = simd.where(values < leasts, values, leasts)
    least, nearest = simd.lowest(leasts), 0
    for start in range(0, count, _LANES):
        values = simd.load(row, start, _LANES) + simd.load(barred, start, _LANES)
        found = simd.bits(values == least)
        if found:
            nearest = start + simd.lowest_bit(found)
            break
    return nearest


@inline
def _merge(rule: int, clusters: _Clusters, count: int, step: int, kept: int, gone: int) -> None:
    """Both their rows are up to date."""
    sizes, row, other_row = (
        clusters.sizes,
        clusters.rows[_slot_of(clusters, kept)],
        clusters.rows[_slot_of(clusters, gone)],
    )
    pair = sizes[kept], sizes[gone], row[gone]
    if rule == SINGLE:
        for other in range(_padded(count)):
            row[other] = min(row[other], other_row[other])
    else:
        for other in range(_padded(count)):
            row[other] = updated(rule, pair, row[other], other_row[other], sizes[other])
    row[kept] = clusters.barred[gone] = np.inf
    sizes[kept] += sizes[gone]
    clusters.seen[kept] = clusters.made[clusters.turns[kept]] = step + 1
    clusters.nodes[kept] = count + step


@inline
def _release(clusters: _Clusters, gone: int, last: int) -> None:
    """The last of the owners takes the turn of the one that is gone."""
    turn, slots = clusters.turns[gone], clusters.slots
    slots[turn], slots[last] = slots[last], slots[turn]
    clusters.owners[turn], clusters.made[turn] = clusters.owners[last], clusters.made[last]
    clusters.turns[clusters.owners[turn]] = turn


@kernel
def _link(
    matrix: Floats,
    sizes: Floats,
    rule: int,
    counts: Indexes,
    clusters: _Clusters,
    refits: Refits,
    heights: Floats,
    first: int,
) -> None:
    """No height is below those beneath it. The distances must be far from overflowing."""
    chain, on_chain, nodes = clusters.chain, clusters.on_chain, clusters.nodes
    for fit in range(first, first + len(counts)):
        count = refits.leaves[fit] = list_drawn(counts[fit - first], clusters.drawn)
        clusters.barred[:count], clusters.barred[count:], clusters.seen[:] = 0.0, np.inf, -1
        for place in range(count):
            row = clusters.drawn[place]
            nodes[place] = clusters.slots[place] = refits.leaf_of[fit, row] = place
            clusters.sizes[place] = sizes[row]
        length = held = int64(0)
        for step in range(count - 1):
            if length == 0:
                chain[0], on_chain[0], length = 0, True, 1
            while True:
                top = int64(chain[length - 1])
                held = _catch_up(matrix, clusters, count, held, step, top)
                own = clusters.rows[_slot_of(clusters, top)]
                following = _nearest(own, clusters.barred, count)
                # A tie goes to the link that led here. Rounding alone can point further back.
                if length > 1 and (on_chain[following] or own[chain[length - 2]] <= own[following]):
                    break
                chain[length], on_chain[following] = following, True
                length += 1
            length -= 2
            previous = int64(chain[length])
            on_chain[top] = on_chain[previous] = False
            held = _catch_up(matrix, clusters, count, held, step, previous) - 1
            height = own[previous]
            for side, node in enumerate((nodes[top], nodes[previous])):
                refits.children[fit, step, side] = node
                height = max(height, heights[fit, node - count]) if node >= count else height
            heights[fit, step] = height
            _merge(rule, clusters, count, step, min(top, previous), max(top, previous))
            _release(clusters, max(top, previous), held)


@kernel
def _label(refits: Refits, heights: Floats, limits: Floats, k: int, labels: Indexes) -> None:
    """Undo the merges above each fit's limit, and the last ones at it until there are k parts."""
    for fit in range(len(limits)):
        leaves, limit, ties, made = refits.leaves[fit], limits[fit], k - 1, 0
        for step in range(leaves - 1):
            ties -= heights[fit, step] > limit
        labels[2 * leaves - 2] = 0
        for step in range(leaves - 2, -1, -1):
            first, second = refits.children[fit, step, 0], refits.children[fit, step, 1]
            labels[first] = labels[second] = labels[leaves + step]
            if heights[fit, step] > limit or (heights[fit, step] == limit and ties > 0):
                ties -= heights[fit, step] == limit
                made += 1
                labels[second] = made
        for row in range(refits.labels.shape[1]):
            leaf = refits.leaf_of[fit, row]
            refits.labels[fit, row] = labels[leaf] if leaf >= 0 else leaf
