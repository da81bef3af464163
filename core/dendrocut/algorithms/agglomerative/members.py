"""Clusters known by their rows, between which average and complete linkage are measured.

Rows are measured against a *strip*: `STRIP` other rows, transposed so that each has a lane.
A large cluster keeps its *totals*: the sum or the maximum of its rows' distances to every row. So
one that takes in row after row is not measured anew each time.
"""

from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.agglomerative.rules import COMPLETE
from dendrocut.distances.matrix import Triangle, zero_matrix
from dendrocut.distances.norms import EUCLIDEAN, accumulate, row_distance
from dendrocut.neighbors.exact.queries import NOBODY
from dendrocut.runtime import simd
from dendrocut.runtime.alignment import aligned_words
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64, kernel, subroutine
from dendrocut.runtime.parallel import map_ranges, map_tasks, rows_per_task
from dendrocut.runtime.simd import Vector

STRIP = 32
# With fewer pairs of rows, filling a strip takes longer than measuring them one by one.
_FEWEST_STRIP_PAIRS = 48
_ROWS_PER_TASK = 256
_FEWEST_TOTALLED_ROWS, _MOST_TOTALS = 128, 2**25


class Members(NamedTuple):
    """A cluster goes by its first row, from which `following` leads through the others."""

    rule: int
    norm: int
    points: Floats
    weights: Floats
    following: Indexes
    last: Indexes
    counts: Indexes
    sizes: Floats
    """These three are by cluster. A size is the sum of the rows' weights."""
    slots: Indexes
    """By cluster, its place in `totals`, or `NOBODY`."""
    totals: Floats


class Strip(NamedTuple):
    """One thread's scratch space."""

    columns: Floats
    lanes: Floats


def single_rows(points: Floats, weights: Floats, rule: int, norm: int) -> Members:
    rows = np.arange(len(points), dtype=np.int32)
    following, slots = np.full((2, len(rows)), NOBODY, np.int32)
    by_cluster = rows, np.ones_like(rows), weights.copy(), slots
    return Members(rule, norm, points, weights, following, *by_cluster, np.empty((0, 0)))


def totals_shape(n: int) -> tuple[int, int]:
    """Room for all clusters that are large, at any one time."""
    return min(n // _FEWEST_TOTALLED_ROWS, _MOST_TOTALS // n), n


def join(members: Members, kept: Indexes, gone: Indexes) -> None:
    united = members.counts[kept] + members.counts[gone]
    is_large = united > len(members.points) // (len(members.totals) + 1)
    for pair in np.column_stack((kept, gone))[is_large]:
        _unite_totals(members, pair)
    members.following[members.last[kept]] = gone
    members.last[kept] = members.last[gone]
    members.counts[kept] += members.counts[gone]
    members.sizes[kept] += members.sizes[gone]


def _unite_totals(members: Members, pair: Indexes) -> None:
    slots, totals = members.slots, members.totals
    parts, held = pair[slots[pair] == NOBODY], slots[pair][slots[pair] != NOBODY]
    slot = held[0] if len(held) else np.setdiff1d(np.arange(len(totals)), slots)[0]
    if len(held) == 2:
        combine = np.maximum if members.rule == COMPLETE else np.add
        combine(totals[slot], totals[held[1]], out=totals[slot])
    else:
        if not len(held):
            totals[slot] = 0

        def task(first: int, last: int) -> None:
            _add_totals(members, parts, totals[slot], first, last, empty_strip(members))

        work = members.points.shape[1] * int(members.counts[parts].sum())
        map_ranges(task, len(members.points), max(8 * STRIP, rows_per_task(work)))
    slots[pair] = slot, NOBODY


def zero_strips(count: int, width: int) -> Floats:
    return aligned_words(2 * count * width * STRIP).view(np.float64).reshape(count, width, STRIP)


def empty_strip(members: Members) -> Strip:
    return Strip(zero_strips(1, members.points.shape[1])[0], np.zeros(STRIP))


def matrix_between(members: Members, clusters: Indexes) -> Triangle:
    """The linkage's matrix of all clusters, in this order, from one pass over the pairs of rows."""
    matrix, rows = zero_matrix(len(clusters)), np.empty(len(members.points), np.int32)
    _list_rows(members, clusters, rows)
    owners = np.repeat(np.arange(len(clusters), dtype=np.int32), members.counts[clusters])
    shares = members.weights[rows] / members.sizes[clusters][owners]
    ends = np.append(np.unique(owners[::_ROWS_PER_TASK]), len(clusters)).tolist()

    def task(index: int) -> None:
        span = ends[index], ends[index + 1]
        _fill(members, clusters, rows, owners, shares, matrix, span, empty_strip(members))

    map_tasks(task, len(ends) - 1, tracked=True)
    return matrix


@inline
def powers_to_strip(norm: int, point: Floats, columns: Floats) -> Vector:
    powers = simd.filled(0.0, STRIP)
    for column in range(len(point)):
        powers = accumulate(norm, powers, simd.load(columns, column * STRIP, STRIP) - point[column])
    return powers


@inline
def _put(members: Members, row: int, strip: Strip, lane: int) -> None:
    for column in range(members.points.shape[1]):
        strip.columns[column, lane] = members.points[row, column]


@inline
def _to_strip(members: Members, cluster: int, strip: Strip, limit: float) -> Vector:
    """The linkage between a cluster and each row of a strip. A maximum may stop above `limit`."""
    values, row = simd.filled(0.0, STRIP), cluster
    is_squared = members.norm == EUCLIDEAN
    largest_power = limit * limit * (1 + 2.0**-40) if is_squared else limit
    while row != NOBODY:
        powers = powers_to_strip(members.norm, members.points[row], strip.columns)
        if members.rule == COMPLETE:
            values = simd.maximum(values, powers)
            if simd.bits(largest_power < values):
                break
        else:
            values += (simd.sqrt(powers) if is_squared else powers) * members.weights[row]
        row = int64(members.following[row])
    if members.rule == COMPLETE:
        return simd.sqrt(values) if is_squared else values
    return values * (1 / members.sizes[cluster])


@inline
def _from_totals(members: Members, cluster: int, large: int) -> float:
    value, row, totals = 0.0, cluster, members.totals[members.slots[large]]
    while row != NOBODY:
        if members.rule == COMPLETE:
            value = max(value, totals[row])
        else:
            value += totals[row] / members.sizes[large] * members.weights[row]
        row = int64(members.following[row])
    return value if members.rule == COMPLETE else float(value / members.sizes[cluster])


@subroutine
def linkage_between(members: Members, one: int, two: int, limit: float, strip: Strip) -> float:
    """The same bits whichever comes first. Above `limit`, it may be any value that is above."""
    counts, is_complete = members.counts, members.rule == COMPLETE
    if counts[one] > counts[two] or (counts[one] == counts[two] and one > two):
        one, two = two, one
    if members.slots[two] != NOBODY:
        return _from_totals(members, one, two)
    is_small = int64(counts[one]) * counts[two] < _FEWEST_STRIP_PAIRS
    value, row = 0.0, two
    while row != NOBODY and value <= limit:
        if is_small:
            other, share = one, members.weights[row] / members.sizes[two] / members.sizes[one]
            while other != NOBODY and value <= limit:
                distance = row_distance(members.norm, members.points, row, other)
                weight = share * members.weights[other]
                value = max(value, distance) if is_complete else value + weight * distance
                other = int64(members.following[other])
            row = int64(members.following[row])
            continue
        # Lanes past the last row repeat it, with no weight.
        last = row
        for lane in range(STRIP):
            strip.lanes[lane] = 0.0
            if row != NOBODY:
                strip.lanes[lane] = members.weights[row]
                last, row = row, int64(members.following[row])
            _put(members, last, strip, int64(lane))
        values = _to_strip(members, one, strip, limit)
        if is_complete:
            value = max(value, simd.highest(values))
        else:
            value += simd.total(values * simd.load(strip.lanes, 0, STRIP)) / members.sizes[two]
    return value


@kernel
def _add_totals(
    members: Members, parts: Indexes, totals: Floats, first: int, last: int, strip: Strip
) -> None:
    """Take these clusters into the totals of the rows `first` to `last` - 1."""
    for start in range(first, last, STRIP):
        own = totals[start : min(start + STRIP, last)]
        for lane in range(len(own)):
            _put(members, start + lane, strip, int64(lane))
        for part in parts:
            simd.store(strip.lanes, 0, _to_strip(members, int64(part), strip, np.inf))
            for lane in range(len(own)):
                if members.rule == COMPLETE:
                    own[lane] = max(own[lane], strip.lanes[lane])
                else:
                    own[lane] += members.sizes[part] * strip.lanes[lane]


@kernel
def _list_rows(members: Members, clusters: Indexes, rows: Indexes) -> None:
    slot = 0
    for cluster in clusters:
        row = cluster
        while row != NOBODY:
            rows[slot], row = row, members.following[row]
            slot += 1


@kernel
def _fill(
    members: Members,
    clusters: Indexes,
    rows: Indexes,
    owners: Indexes,
    shares: Floats,
    matrix: Triangle,
    span: tuple[int, int],
    strip: Strip,
) -> None:
    """Fill a span of the matrix's rows. `rows`, `owners` and `shares` go cluster by cluster."""
    first, last = span
    for start in range(0, len(rows), STRIP):
        count = min(STRIP, len(rows) - start)
        latest = int64(owners[start + count - 1])
        if latest <= first:
            continue
        for lane in range(count):
            _put(members, int64(rows[start + lane]), strip, int64(lane))
        for own in range(first, min(last, latest)):
            simd.store(strip.lanes, 0, _to_strip(members, int64(clusters[own]), strip, np.inf))
            for lane in range(count):
                if owners[start + lane] > own:
                    index, value = matrix.origins[own] + owners[start + lane], strip.lanes[lane]
                    if members.rule == COMPLETE:
                        matrix.values[index] = max(matrix.values[index], value)
                    else:
                        matrix.values[index] += shares[start + lane] * value
