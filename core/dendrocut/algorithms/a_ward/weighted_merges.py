"""Ward's merges under the weighted Minkowski criterion, in O(n d) memory.

Two clusters cost a b / (a + b) times the sum over features of (their mean weight) ** beta *
|the difference of their centres| ** p. A union has new weights, so it may come nearer to others:
the linkage is not reducible, and the closest pair comes from a heap, as in
`agglomerative.heap`.

The criterion is from de Amorim, Makarenkov and Mirkin (2016). Among k clusters a search takes
O(k d). Each merge takes at least one, and fits the union anew from its rows.
"""

import heapq
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.a_ward.minkowski import (
    LANES,
    Columns,
    Exponents,
    fit_groups,
    fit_prototypes,
)
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.groups import rows_by_label
from dendrocut.runtime.jit import kernel
from dendrocut.runtime.parallel import map_ranges, rows_per_task
from dendrocut.runtime.powers import power
from dendrocut.runtime.progress import report_progress
from dendrocut.tree.hierarchy import Merges


class _Candidate(NamedTuple):
    cost: float
    cluster: int
    nearest: int
    rows: tuple[int, int]
    """The sizes of the two when the cost was found. A cluster that has merged has another."""


class _Table:
    """The clusters that are left, by column, in the first `count` slots."""

    def __init__(self, columns: Columns, labels: Indexes, exponents: Exponents) -> None:
        self._columns, self._exponents = columns, exponents
        centres, weights = fit_groups(columns, labels, exponents)
        sizes = np.bincount(labels)
        self.count = len(sizes)
        self.members = rows_by_label(labels)
        padding = (0, 0), (0, LANES)
        self._centres = np.ascontiguousarray(np.pad(centres.T, padding))
        self._weights = np.ascontiguousarray(np.pad(weights.T, padding))
        self._sizes = np.append(sizes, [1] * LANES).astype(np.float64)
        self._cluster_in, self._slot_of = list(range(self.count)), list(range(self.count))

    def nearest(self, cluster: int, among: int) -> _Candidate:
        """Of the others in the first `among` slots."""
        own, (p, beta) = self._slot_of[cluster], self._exponents

        def task(first: int, last: int) -> tuple[float, int]:
            span = first * LANES, min(last * LANES, among)
            return _nearest(self._centres, self._weights, self._sizes, p, beta or 0.0, own, *span)

        grain = rows_per_task(2 * LANES * len(self._centres))
        cost, slot = min(map_ranges(task, -(-among // LANES), grain))
        other = self._cluster_in[slot]
        return _Candidate(cost, cluster, other, self.sizes_of(cluster, other))

    def sizes_of(self, cluster: int, other: int) -> tuple[int, int]:
        return len(self.members[cluster]), len(self.members[other])

    def merge(self, kept: int, gone: int) -> None:
        rows = self.members[kept] = np.concatenate((self.members[kept], self.members[gone]))
        self.members[gone] = rows[:0].copy()
        union = fit_prototypes(self._columns, rows, np.array([0, len(rows)]), self._exponents)
        slot, freed = self._slot_of[kept], self._slot_of[gone]
        self.count = last = self.count - 1
        self._centres[:, slot], self._weights[:, slot] = union.centres[0], union.weights[0]
        self._sizes[slot] = len(rows)
        for table in (self._centres, self._weights, self._sizes):
            table[..., freed] = table[..., last]
        self._cluster_in[freed] = self._cluster_in[last]
        self._slot_of[self._cluster_in[freed]] = freed


def weighted_merges(columns: Columns, labels: Indexes, exponents: Exponents) -> Merges:
    """Merge the clusters 0, 1 and so on down to one. A height is (2 * cost) ** (1 / p)."""
    table = _Table(columns, labels, exponents)
    merges = table.count - 1
    pieces = map_ranges(
        lambda first, last: [table.nearest(c, among=c) for c in range(first + 1, last + 1)],
        merges,
        grain=256,
        tracked=True,
    )
    heap = sorted(candidate for piece in pieces for candidate in piece)
    pairs, costs = np.empty((merges, 2), np.int32), np.empty(merges)
    while table.count > 1:
        cost, cluster, nearest, rows = heapq.heappop(heap)
        current = table.sizes_of(cluster, nearest)
        if current[0] != rows[0]:
            continue
        if current[1] == rows[1]:
            step = merges + 1 - table.count
            cluster, gone = sorted((cluster, nearest))
            pairs[step], costs[step] = (cluster, gone), cost
            table.merge(cluster, gone)
            report_progress(merges**2 - (table.count - 1) ** 2, merges**2)
        if table.count > 1:
            heapq.heappush(heap, table.nearest(cluster, among=table.count))
    return Merges(pairs, (2 * costs) ** (1 / exponents.p))


@kernel
def _nearest(
    centres: Floats,
    weights: Floats,
    sizes: Floats,
    p: float,
    beta: float,
    own: int,
    start: int,
    stop: int,
) -> tuple[float, int]:
    """The least cost from slot `own` to another from `start` to `stop`, and its first slot.

    The cost is infinite if there is no other. The arrays have room for a vector to overrun.
    """
    least, best = np.inf, start
    for block in range(start, stop, LANES):
        totals = simd.filled(0.0, LANES)
        for feature in range(len(centres)):
            offset = feature * centres.shape[1] + block
            apart = simd.absolute(simd.load(centres, offset, LANES) - centres[feature, own])
            means = (simd.load(weights, offset, LANES) + weights[feature, own]) * 0.5
            totals += power(apart * means, p) if p == beta else power(apart, p) * power(means, beta)
        others = simd.load(sizes, block, LANES)
        costs = totals * (others * sizes[own] / (others + sizes[own]))
        present = (1 << min(LANES, stop - block)) - 1
        if block <= own < block + LANES:
            present &= ~(1 << own - block)
        costs = simd.where(simd.mask_of(present, LANES), costs, np.inf)
        if simd.lowest(costs) < least:
            least = simd.lowest(costs)
            best = block + simd.lowest_bit(simd.bits(costs == least))
    return least, best
