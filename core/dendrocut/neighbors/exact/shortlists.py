"""Every row's nearest neighbours on a k-d tree, picked in float32 and proven in float64.

The rows of a leaf are the lanes of a vector. A candidate is measured against all of them at once,
and sinks into their sorted shortlists by minima and maxima, with no branch to mispredict. An entry
of a shortlist is a *key*: the leading bits of a power, then the candidate's serial number.

A shortlist has one key more than the list, and no row outside the list has a smaller power than
that key: the *horizon*. Listed rows that prove clearly nearer than it, when measured exactly, are
the row's nearest. If too few do, as at a tie, the row is left open for the exact search.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dendrocut.distances.norms import EUCLIDEAN, accumulate, row_distance
from dendrocut.neighbors.exact.box_tree import GROUP, BoxTree
from dendrocut.neighbors.exact.queries import CLOSED, NOBODY, Queries, set_limit
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes, Singles
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.simd import Vector

LONGEST = 24
"""A leaf's lists must leave most of its serials for candidates that are later displaced."""

SERIALS = 2**11
_NO_KEY = np.uint32(0xFF000000)  # Of an infinite power. A key has no sign bit.
_ROUNDING = 2.0**-22
_UNDERFLOW = 2.0**-55  # Below this distance, float32 squares may have lost their precision.


class _Scratch(NamedTuple):
    """Flat arrays of vectors. Coordinates count from the low corner of the asking leaf."""

    origin: Floats
    askers: Singles
    candidates: Singles
    keys: NDArray[np.uint32]
    reach: Singles
    """The power in each shortlist's last key."""
    holders: Indexes
    """The position that holds each serial."""
    nodes: Indexes
    mindists: Singles
    """With `nodes`, the stack of the walk."""


def fill_lists(tree: BoxTree, lists: Queries, leaves: Indexes, needed: int, serials: int) -> int:
    """Close each fresh query of these leaves whose first `needed` neighbours can be proven.

    The others get an empty list. The tree must have more rows than a list has places. Returns the
    number of pairs looked at.
    """
    width, length = tree.points.shape[1], lists.neighbours.shape[1]
    scratch = _Scratch(
        origin=np.empty(width),
        askers=np.empty(width * GROUP, np.float32),
        candidates=np.empty(width * GROUP, np.float32),
        keys=np.empty((length + 1) * GROUP, np.uint32),
        reach=np.empty(GROUP, np.float32),
        holders=np.empty(serials, np.int32),
        nodes=np.empty(tree.depth + 2, np.int32),
        mindists=np.empty((tree.depth + 2) * GROUP, np.float32),
    )
    pairs = _pick(lists.norm, tree, leaves, scratch, lists.neighbours, lists.limits)
    _prove(tree, lists, leaves, needed)
    return pairs


@inline
def _narrow(tree: BoxTree, leaf: int, origin: Floats, out: Singles) -> None:
    start, stop = int64(tree.spans[leaf, 0]), int64(tree.spans[leaf, 1])
    for column in range(len(origin)):
        values = simd.load(tree.columns, start * len(origin) + column * (stop - start), GROUP)
        simd.store(out, column * GROUP, simd.to_singles(values - origin[column]))


@inline
def _mindists(
    norm: int, tree: BoxTree, scratch: _Scratch, child: int, reach: Vector
) -> tuple[Vector, Vector]:
    """The powers to the boxes of two adjacent nodes, or infinity where they are out of reach.

    Rounding is monotone, so no row in a box gets a smaller power than the box.
    """
    left = right = simd.filled(np.float32(0), GROUP)
    for column in range(len(scratch.origin)):
        values, origin = simd.load(scratch.askers, column * GROUP, GROUP), scratch.origin[column]
        low, high = tree.low[child, column] - origin, tree.high[child, column] - origin
        left = accumulate(norm, left, values - simd.minimum(simd.maximum(values, low), high))
        low, high = tree.low[child + 1, column] - origin, tree.high[child + 1, column] - origin
        right = accumulate(norm, right, values - simd.minimum(simd.maximum(values, low), high))
    return simd.where(left < reach, left, np.inf), simd.where(right < reach, right, np.inf)


@inline
def _powers(norm: int, rows: Singles, others: Singles, lane: int) -> Vector:
    """From all of the rows to one of the others."""
    powers = simd.filled(np.float32(0), GROUP)
    for column in range(len(rows) // GROUP):
        values = simd.load(rows, column * GROUP, GROUP)
        powers = accumulate(norm, powers, values - others[column * GROUP + (lane & GROUP - 1)])
    return powers


@inline
def _reached(norm: int, scratch: _Scratch, askers: int) -> int:
    """The candidates that any of these askers reaches. Askers are mostly few, so this is quick."""
    reached = 0
    while askers:
        lane = simd.lowest_bit(askers)
        powers = _powers(norm, scratch.candidates, scratch.askers, lane)
        reached |= simd.bits(powers < scratch.reach[lane])
        askers &= askers - 1
    return reached


@inline
def _admit(
    norm: int, scratch: _Scratch, start: int, entrants: int, is_own: bool, serial: int
) -> int:
    """Sort these candidates into the shortlists, and return the next free serial."""
    while entrants:
        lane = simd.lowest_bit(entrants)
        powers = _powers(norm, scratch.askers, scratch.candidates, lane)
        powers = simd.where(simd.mask_of(is_own << lane, GROUP), np.inf, powers)
        sinking = simd.as_words(powers) << 1 & -SERIALS | serial
        for rank in range(len(scratch.keys) // GROUP):
            held = simd.load(scratch.keys, rank * GROUP, GROUP)
            simd.store(scratch.keys, rank * GROUP, simd.minimum(held, sinking))
            sinking = simd.maximum(held, sinking)
        scratch.holders[serial] = start + lane
        serial += 1
        entrants &= entrants - 1
    return serial


@inline
def _update_reach(scratch: _Scratch) -> Vector:
    last = simd.load(scratch.keys, len(scratch.keys) - GROUP, GROUP)
    reach = simd.as_floats((last & -SERIALS) >> 1)
    simd.store(scratch.reach, 0, reach)
    return reach


@kernel
def _pick(
    norm: int,
    tree: BoxTree,
    leaves: Indexes,
    scratch: _Scratch,
    neighbours: Indexes,
    horizons: Floats,
) -> int:
    """Give each row its shortlist and its horizon's power, depth first and nearer child first."""
    spans, nodes, mindists = tree.spans, scratch.nodes, scratch.mindists
    pairs = 0
    for slot in range(len(leaves)):
        leaf = int64(leaves[slot])
        start, count = int64(spans[leaf, 0]), spans[leaf, 1] - spans[leaf, 0]
        for column in range(len(scratch.origin)):
            scratch.origin[column] = tree.low[leaf, column]
        _narrow(tree, leaf, scratch.origin, scratch.askers)
        # A lane that holds no row gets keys of 0, and so reaches nothing.
        blank = simd.where(simd.mask_of((1 << count) - 1, GROUP), simd.filled(_NO_KEY, GROUP), 0)
        for rank in range(neighbours.shape[1] + 1):
            simd.store(scratch.keys, rank * GROUP, blank)
        reach = _update_reach(scratch)

        nodes[0], pending, serial = 0, 1, int64(0)
        simd.store(mindists, 0, simd.filled(np.float32(0), GROUP))
        while pending and serial + GROUP <= len(scratch.holders):
            pending -= 1
            askers = simd.bits(simd.load(mindists, pending * GROUP, GROUP) < reach)
            node = int64(nodes[pending])
            child, first, stop = int64(tree.children[node]), int64(spans[node, 0]), spans[node, 1]
            if askers and child:
                left, right = _mindists(norm, tree, scratch, child, reach)
                least_left, least_right = simd.lowest(left), simd.lowest(right)
                is_left_nearer = least_left <= least_right
                if first <= start < stop:
                    is_left_nearer = start < spans[child, 1]
                # The nearer child lies on top, or in place of one that no lane reaches.
                lefts = simd.mask_of(-int64(is_left_nearer), GROUP)
                nodes[pending] = child + is_left_nearer
                simd.store(mindists, pending * GROUP, simd.where(lefts, right, left))
                pending += max(least_left, least_right) < np.inf
                nodes[pending] = child + 1 - is_left_nearer
                simd.store(mindists, pending * GROUP, simd.where(lefts, left, right))
                pending += 1
            elif askers:
                _narrow(tree, node, scratch.origin, scratch.candidates)
                entrants = (1 << stop - first) - 1
                if node != leaf:
                    entrants &= _reached(norm, scratch, askers)
                serial = _admit(norm, scratch, first, entrants, node == leaf, serial)
                reach = _update_reach(scratch)
                pairs += (stop - first) * simd.popcount(np.uint64(askers))

        for lane in range(count):
            # A walk that ran out of serials proves nothing.
            horizons[start + lane] = 0 if pending else scratch.reach[lane]
            for rank in range(neighbours.shape[1]):
                key = scratch.keys[rank * GROUP + lane]
                neighbours[start + lane, rank] = scratch.holders[key & SERIALS - 1]
    return pairs


@kernel
def _prove(tree: BoxTree, lists: Queries, leaves: Indexes, needed: int) -> None:
    """Measure the shortlists exactly and sort them. `limits` starts as the horizons' powers."""
    width, rows = tree.points.shape[1], tree.rows
    for slot in range(len(leaves)):
        leaf = leaves[slot]
        # Narrowing moves a pair by a share of its distance, and of the asker's from the origin.
        doubt = _UNDERFLOW
        for column in range(width):
            doubt += _ROUNDING * (tree.high[leaf, column] - tree.low[leaf, column])

        for position in range(int64(tree.spans[leaf, 0]), int64(tree.spans[leaf, 1])):
            listed, distances = lists.neighbours[position], lists.distances[position]
            power = lists.limits[position]
            horizon = math.sqrt(power) if lists.norm == EUCLIDEAN else power
            horizon = horizon * (1 - (width + 4) * _ROUNDING) - doubt
            proven = 0
            for rank in range(len(listed)):
                other = int64(listed[rank])
                distance = row_distance(lists.norm, tree.points, position, other)
                proven += distance < horizon
                place = rank
                while place and (
                    distance < distances[place - 1]
                    or (distance == distances[place - 1] and rows[other] < rows[listed[place - 1]])
                ):
                    listed[place], distances[place] = listed[place - 1], distances[place - 1]
                    place -= 1
                listed[place], distances[place] = other, distance

            if proven < needed:
                set_limit(lists, position, distances[-1])
                proven, last, distance = 0, NOBODY, np.inf
            else:
                last, distance = int64(listed[proven - 1]), distances[proven - 1]
                lists.limits[position], lists.reach[position] = distance, CLOSED
            for rank in range(proven, len(listed)):
                listed[rank], distances[rank] = last, distance
