"""Average and complete linkage under a norm, with a matrix of only the last few clusters.

A norm is convex, so both linkages are at least the distance between the clusters' means (as in
ParChain: Yu et al. 2021). The greatest Euclidean distance is also at least the root of the mean
square, which adds both scatters. So a search over the means leaves few clusters to be measured row
by row, and `centre_rounds` merges the reciprocal ones until `matrix_rounds` can take over.
"""

from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.agglomerative.centre_rounds import in_rounds
from dendrocut.algorithms.agglomerative.matrix_rounds import merge_in_rounds
from dendrocut.algorithms.agglomerative.members import (
    STRIP,
    Members,
    Strip,
    empty_strip,
    join,
    linkage_between,
    matrix_between,
    powers_to_strip,
    single_rows,
    totals_shape,
    zero_strips,
)
from dendrocut.algorithms.agglomerative.moments import Moments, moments_of_rows, unite
from dendrocut.algorithms.agglomerative.rules import AVERAGE, COMPLETE
from dendrocut.distances.norms import EUCLIDEAN, SMALLEST_SAFE_DISTANCE, accumulate
from dendrocut.neighbors.duplicates import copy_pairs, first_copies, nodes_of
from dendrocut.neighbors.exact.bisection import bisection_order
from dendrocut.neighbors.exact.choice import working_scale
from dendrocut.neighbors.exact.kd_tree import build_kd_tree
from dendrocut.neighbors.exact.queries import NOBODY
from dendrocut.neighbors.exact.tile_search import WIDEST_BOXED
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import map_ranges
from dendrocut.tree.hierarchy import Merges, by_height

MOST_MATRIX_ROWS = 10_000
"""The largest matrix that these linkages hold under a norm, which takes 400 MB."""

# The fewer the columns, the better the means prune, and the longer a round is cheaper without one.
_MATRIX_ROWS_PER_COLUMN = 1000
_REPACKED_SHARE = 0.8
_ASKERS_PER_TASK = 8
_SEARCHES_PER_MERGE = 8
# A bound holds for exact means. This share of their magnitude leaves room for rounded ones.
_ROUNDING = 2.0**-40


def member_merges(points: Floats, sizes: Floats, rule: int, norm: int, most_rows: int) -> Merges:
    """The merges and their heights, with a matrix of at most `most_rows` clusters."""
    distinct, node_of = nodes_of(first_copies(points))
    copies, scale = copy_pairs(distinct, node_of), working_scale(points)
    # Ties go to the first. In the order of a grid, that would leave one pair in each round.
    order = np.random.default_rng(0).permutation(len(distinct))
    distinct, weights = distinct[order], np.bincount(node_of, sizes).astype(np.float64)[order]
    members = single_rows(points.take(distinct, axis=0), weights, rule, norm)
    np.multiply(members.points, scale, out=members.points)

    left, pairs, values = _merge_down(members, most_rows)
    rest = merge_in_rounds(matrix_between(members, left), members.sizes[left], rule)
    found = distinct[np.concatenate([*pairs, left[rest.pairs]])]
    heights = np.concatenate([np.zeros(len(copies)), *values, rest.values]) / scale
    return by_height(Merges(np.vstack((copies, found)), heights))


def _merge_down(members: Members, most_rows: int) -> tuple[Indexes, list[Indexes], list[Floats]]:
    """The clusters that are left, with near ones together, and each round's pairs and values."""
    count, width = members.points.shape
    left, fewest = np.arange(count, dtype=np.int32), min(most_rows, _MATRIX_ROWS_PER_COLUMN * width)
    if count <= fewest:
        return left, [], []
    search = _ByMembers(members, most_rows)
    left, pairs = in_rounds(search, left, fewest)
    return search.in_order(left), pairs, search.values


class _Means(NamedTuple):
    """The clusters' means at *positions*, in strips of near ones."""

    clusters: Indexes
    strips: Floats
    terms: Floats
    """What a cluster adds to the power of a bound. Infinite where the position is vacant."""
    low: Floats
    high: Floats
    """The corners of each strip's box, themselves in strips. Such a strip stands for a *block*."""


class _ByMembers:
    def __init__(self, members: Members, most_rows: int) -> None:
        count = len(members.points)
        self._members = members._replace(totals=np.empty(totals_shape(count)))
        self._most_rows, self._searches_left = most_rows, 2 * count
        self._unions = np.empty(0, np.int32)
        self._moments = moments_of_rows(members.points.copy(), members.weights.copy(), AVERAGE)
        self._positions, self._least = np.empty(count, np.int32), np.empty(count)
        self._means: _Means | None = None
        self.nearest = np.full(count, NOBODY, np.int32)
        self.values: list[Floats] = []

    def find_nearest(self, left: Indexes) -> None:
        if self._means is None or len(left) < _REPACKED_SHARE * len(self._means.clusters):
            self._means = None  # Freed before the next is made.
            self._means = self._packed(left)
        askers = left[self.nearest[left] == NOBODY]
        if len(askers) <= self._searches_left or not len(self._unions):
            self._searches_left -= len(askers)
            self._ask(askers)
            return
        # Many lose their nearest to few merges when one cluster is the nearest of all. Until merges
        # have paid for their searches, only the chains of neighbours from the unions are followed.
        ends, is_seen = self._unions, np.zeros(len(self.nearest), np.bool_)
        while len(ends):
            self._ask(ends[self.nearest[ends] == NOBODY])
            is_seen[ends] = True
            ends = np.unique(self.nearest[ends])
            ends = ends[~is_seen[ends]]

    def merge(self, kept: Indexes, gone: Indexes) -> None:
        assert self._means is not None
        self.values.append(self._least[kept])
        self._unions = kept
        self._searches_left += _SEARCHES_PER_MERGE * len(kept)
        join(self._members, kept, gone)
        unite(self._moments, kept, gone)
        self._means.terms[self._positions[gone]] = np.inf
        _place(self._members, self._moments, self._means, self._positions[kept])
        if not len(kept):
            # Rounding has let a union come nearer than its parts, and left a cycle of neighbours.
            self.nearest[:] = NOBODY

    def goes_on(self, merges: int, left: int) -> bool:
        return left > self._most_rows

    def in_order(self, clusters: Indexes) -> Indexes:
        return clusters[np.argsort(self._positions[clusters])]

    def _ask(self, clusters: Indexes) -> None:
        assert self._means is not None
        askers = np.sort(self._positions[clusters])
        known = self._members, self._moments.centres, self._means

        def task(first: int, last: int) -> None:
            strip = empty_strip(self._members)
            _search(*known, askers[first:last], self.nearest, self._least, strip)

        map_ranges(task, len(askers), _ASKERS_PER_TASK, tracked=True)

    def _packed(self, left: Indexes) -> _Means:
        centres = self._moments.centres.take(left, axis=0)
        count, width = centres.shape
        if width <= WIDEST_BOXED:
            clusters = left[build_kd_tree(centres, 1.0, STRIP, packed=True).rows]
        else:
            clusters = left[bisection_order(centres, 1.0, STRIP)]
        del centres
        strips, blocks = -(-count // STRIP), -(-count // STRIP**2)
        low = np.full((blocks, width, STRIP), np.inf)
        terms = np.full(strips * STRIP, np.inf)
        means = _Means(clusters, zero_strips(strips, width), terms, low, -low)
        self._positions[clusters] = positions = np.arange(count, dtype=np.int32)
        _place(self._members, self._moments, means, positions)
        return means


@kernel
def _place(members: Members, moments: Moments, means: _Means, positions: Indexes) -> None:
    """Write the means of the clusters at these positions, and widen their boxes to hold them."""
    adds_scatter = members.rule == COMPLETE and members.norm == EUCLIDEAN
    for position in positions:
        cluster, strip = means.clusters[position], position // STRIP
        means.terms[position] = moments.scatters[cluster] if adds_scatter else 0.0
        for column in range(moments.centres.shape[1]):
            value, corner = (
                moments.centres[cluster, column],
                (strip // STRIP, column, strip % STRIP),
            )
            means.strips[strip, column, position % STRIP] = value
            means.low[corner] = min(means.low[corner], value)
            means.high[corner] = max(means.high[corner], value)


@inline
def _reach(norm: int, least: float, magnitude: float) -> float:
    """The power below which a bound may belong to a value of at most `least`."""
    reach = least + _ROUNDING * (least + magnitude) + SMALLEST_SAFE_DISTANCE
    return reach * reach if norm == EUCLIDEAN else reach


@kernel
def _search(
    members: Members,
    centres: Floats,
    means: _Means,
    askers: Indexes,
    nearest: Indexes,
    least: Floats,
    scratch: Strip,
) -> None:
    """Find the nearest of the clusters at the positions `askers`. Ties go to the first.

    Each looks in its own block first, from its own strip on, to start with a short reach. Then
    they take the other blocks together, so that each block is read from memory once.
    """
    norm = members.norm
    for turn in range(-1, len(means.low)):
        for position in askers:
            cluster, home = int64(means.clusters[position]), position // STRIP**2
            if turn == home:
                continue
            if turn < 0:
                least[cluster] = np.inf
            block, centre, term = (
                home if turn < 0 else turn,
                centres[cluster],
                means.terms[position],
            )
            boxes, magnitude = simd.filled(0.0, STRIP), 0.0
            for column in range(len(centre)):
                at = (block * len(centre) + column) * STRIP
                below = simd.load(means.low, at, STRIP) - centre[column]
                above = centre[column] - simd.load(means.high, at, STRIP)
                boxes = accumulate(norm, boxes, simd.maximum(simd.maximum(below, above), 0.0))
                magnitude += abs(centre[column])
            reach = _reach(norm, least[cluster], magnitude)
            strips = simd.bits(boxes + term < reach)
            own = 1 << position // STRIP % STRIP if turn < 0 else 0
            while strips:
                slot = simd.lowest_bit(strips & own or strips)
                strips ^= 1 << slot
                strip = block * STRIP + slot
                bounds = powers_to_strip(norm, centre, means.strips[strip])
                bounds += simd.load(means.terms, strip * STRIP, STRIP) + term
                passing = simd.bits(bounds < reach)
                while passing:
                    other = int64(means.clusters[strip * STRIP + simd.lowest_bit(passing)])
                    passing &= passing - 1
                    if other == cluster:
                        continue
                    best = least[cluster]
                    value = linkage_between(members, cluster, other, best, scratch)
                    if value < best or (value == best and other < nearest[cluster]):
                        nearest[cluster], least[cluster] = other, value
                        reach = _reach(norm, value, magnitude)
                        passing &= simd.bits(bounds < reach)
                        strips &= simd.bits(boxes + term < reach)
