"""Reducible linkages on a matrix: all reciprocal nearest neighbours at once, round after round.

One merge at a time reads columns, where every entry is a cache miss. A round instead streams
through the rows on all threads, and leaves a smaller matrix. When rounds stop paying, the
nearest-neighbour chain finishes the work.

Such a pair merges whatever else happens (de Rham 1980), so the tree is the classical one. A round
on m clusters takes O(m^2) and removes a fixed share at least, so all take O(n^2), in place.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.agglomerative.active_clusters import clusters_of_matrix
from dendrocut.algorithms.agglomerative.chain import merge_by_chain
from dendrocut.algorithms.agglomerative.rules import updated
from dendrocut.distances.matrix import Triangle
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, kernel
from dendrocut.runtime.parallel import map_ranges, map_tasks, thread_count
from dendrocut.runtime.progress import report_progress
from dendrocut.tree.hierarchy import Merges

# A round costs as much as the chain takes to merge this share of the clusters.
_BREAK_EVEN_SHARE = 0.01
_FEWEST_CLUSTERS = 64
_LANES = 16


class _Round(NamedTuple):
    """By a cluster's index before the round."""

    rule: int
    sizes: Floats
    partners: Indexes
    """Whom it merges with, or itself."""
    between: Floats
    kept: Indexes
    """The clusters that take in a later one."""
    left: Indexes
    """Those, and the clusters that stay as they are."""


def merge_in_rounds(matrix: Triangle, sizes: Floats, rule: int) -> Merges:
    n = len(sizes)
    rows = np.arange(n, dtype=np.int32)
    pairs, values = [], []
    nearest, between = _shrink(matrix, _Round(rule, sizes, rows, np.zeros(n), rows[:0], rows))
    while len(rows) > _FEWEST_CLUSTERS:
        indexes = np.arange(len(rows), dtype=np.int32)
        partners = np.where(nearest[nearest] == indexes, nearest, indexes)
        kept, left = indexes[partners > indexes], indexes[partners >= indexes]
        if len(kept) < _BREAK_EVEN_SHARE * len(rows):
            break
        pairs.append(np.column_stack((rows[kept], rows[partners[kept]])))
        values.append(between[kept])

        current = _Round(rule, sizes, partners, between, kept, left)
        map_ranges(partial(_fold_rows, matrix, current), len(kept), 16)
        nearest, between = _shrink(matrix, current)
        matrix = Triangle(matrix.values, matrix.origins[left] + left - np.arange(len(left)))
        rows, sizes = rows[left], (sizes + sizes[partners] * (partners > indexes))[left]
        report_progress(n**2 - len(rows) ** 2, n**2)
    rest = merge_by_chain(clusters_of_matrix(matrix, sizes, rule))
    return Merges(
        np.concatenate([*pairs, rows[rest.pairs]]), np.concatenate([*values, rest.values])
    )


def _shrink(matrix: Triangle, current: _Round) -> tuple[Indexes, Floats]:
    """Finish the round's merges, and find each new cluster's nearest. Ties go to the first."""
    count = len(current.left)
    tasks = min(thread_count(), 1 + count // 256)
    nearest, values = np.zeros((tasks, count), np.int32), np.full((tasks, count), np.inf)
    map_tasks(
        lambda task: _fold_columns(matrix, current, task, tasks, nearest[task], values[task]), tasks
    )
    least = values.min(axis=0)
    return np.where(values == least, nearest, count).min(axis=0), least


@kernel
def _fold_rows(matrix: Triangle, current: _Round, first: int, last: int) -> None:
    """Give each union its distances to the clusters, not yet merged, of all later unions.

    No other union writes the entries that this reads, so the unions can go in any order.
    """
    rule, sizes, partners, between = current[:4]
    values, origins = matrix
    for row in current.kept[first:last]:
        gone = partners[row]
        pair = sizes[row], sizes[gone], between[row]
        own = values[origins[row] + row + 1 :]
        # Selecting, not branching, keeps many of the column's cache misses in flight.
        for slot in range(gone - row - 1):
            other = row + 1 + slot
            value = updated(rule, pair, own[slot], values[origins[other] + gone], sizes[other])
            own[slot] = value if partners[other] > row else own[slot]
        own, taken_in = values[origins[row] + gone + 1 :], values[origins[gone] + gone + 1 :]
        later_sizes, later_partners = sizes[gone + 1 :], partners[gone + 1 :]
        for slot in range(len(later_sizes)):
            value = updated(rule, pair, own[slot], taken_in[slot], later_sizes[slot])
            own[slot] = value if later_partners[slot] > row else own[slot]


@kernel
def _fold_columns(
    matrix: Triangle, current: _Round, task: int, tasks: int, nearest: Indexes, least: Floats
) -> None:
    """Merge the columns of every `tasks`-th row that is left, and move its entries together."""
    rule, sizes, partners, between, kept, left = current
    values = matrix.values
    passed = 0
    for new_row in range(task, len(left) - 1, tasks):
        row = left[new_row]
        origin = matrix.origins[row]
        size = sizes[row] + (sizes[partners[row]] if partners[row] != row else 0.0)
        while passed < len(kept) and kept[passed] <= row:
            passed += 1
        for other in kept[passed:]:
            gone = partners[other]
            pair = sizes[other], sizes[gone], between[other]
            value = updated(rule, pair, values[origin + other], values[origin + gone], size)
            values[origin + other] = value

        later = left[new_row + 1 :]
        own = values[origin + row + 1 :][: len(later)]
        for slot in range(len(later)):
            own[slot] = values[np.uint64(origin + later[slot])]
        _note_nearest(new_row, own, nearest, least)


@inline
def _note_nearest(row: int, own: Floats, nearest: Indexes, least: Floats) -> None:
    """Offer the pairs of one row to both their ends."""
    for start in range(0, len(own), _LANES):
        if start + _LANES <= len(own):
            wanted = simd.maximum(simd.load(least, row + 1 + start, _LANES), least[row])
            if not simd.bits(simd.load(own, start, _LANES) < wanted):
                continue
        for slot in range(start, min(start + _LANES, len(own))):
            other, value = row + 1 + slot, own[slot]
            if value < least[row]:
                nearest[row], least[row] = other, value
            if value < least[other]:
                nearest[other], least[other] = row, value
