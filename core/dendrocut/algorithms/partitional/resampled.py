"""k-means of many draws of a small table: the starts and the steps of `kmeans`.

It keeps no bounds, which would cost more than they save here. A draw is held column by column, so
that a step measures a vector of rows at a time.
"""

from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.partitional.squares import LANES as TRIES
from dendrocut.algorithms.partitional.starts import SETTLED
from dendrocut.algorithms.resampling import Refits, first_counter, list_drawn
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64, kernel, subroutine
from dendrocut.runtime.random import uniform
from dendrocut.runtime.simd import Vector

_LANES = 32


class MeansTask(NamedTuple):
    points: Floats
    """Near the origin, and far from overflowing."""
    masses: Floats
    k: int
    starts: int
    most_steps: int
    seed: int


class _Draw(NamedTuple):
    """The rows are padded to whole vectors by some that have no mass."""

    rows: Indexes
    columns: Floats
    masses: Floats
    labels: Floats
    squares: Floats
    odds: Floats
    centres: Floats
    best_centres: Floats
    sums: Floats
    totals: Floats
    members: Indexes


def means_of_draws(task: MeansTask, counts: Indexes, fits: range) -> Refits:
    (n, d), k = task.points.shape, task.k
    padded, refits = n + -n % _LANES, Refits.empty(len(fits), n)
    by_row, by_centre = np.zeros((4, padded)), np.empty((3, k, d))
    rows, columns = np.empty(n, np.int32), np.zeros((d, padded))
    draw = _Draw._make([rows, columns, *by_row, *by_centre, np.empty(k), np.empty(k, np.int32)])
    _fit_all(task, counts, fits.start, draw, refits.labels)
    return refits


@inline
def _squares_to(draw: _Draw, start: int, centre: Floats) -> Vector:
    squares = simd.filled(0.0, _LANES)
    for column in range(len(centre)):
        offsets = (
            simd.load(draw.columns, column * len(draw.masses) + start, _LANES) - centre[column]
        )
        squares = simd.multiply_add(offsets, offsets, squares)
    return squares


@inline
def _row_at(odds: Floats, count: int, share: float) -> int:
    """The first row whose running sum passes this share of the last."""
    target, low = share * odds[count - 1], 0
    while count > 1:
        half = count // 2
        low += half * (odds[low + half - 1] <= target)
        count -= half
    return low


@inline
def _spread_centres(task: MeansTask, draw: _Draw, count: int, counter: int) -> int:
    """Greedy k-means++. Returns the number of centres, which the distinct rows may limit."""
    draw.squares[:] = np.inf
    for made in range(task.k):
        total = 0.0
        for place in range(count):
            total += draw.masses[place] * (draw.squares[place] if made else 1.0)
            draw.odds[place] = total
        if not total:
            return made
        best, least = 0, np.inf
        for attempt in range(TRIES if made else 1):
            row = draw.rows[_row_at(draw.odds, count, uniform(counter + made * TRIES + attempt))]
            errors = simd.filled(0.0, _LANES)
            for start in range(0, count, _LANES):
                squares = _squares_to(draw, start, task.points[row])
                squares = simd.minimum(squares, simd.load(draw.squares, start, _LANES))
                errors = simd.multiply_add(squares, simd.load(draw.masses, start, _LANES), errors)
            error = simd.total(errors)
            if error < least:
                best, least = row, error
        _copy(task.points[best], draw.centres[made])
        for start in range(0, count, _LANES):
            squares = _squares_to(draw, start, task.points[best])
            simd.store(
                draw.squares, start, simd.minimum(squares, simd.load(draw.squares, start, _LANES))
            )
    return task.k


@inline
def _copy(source: Floats, target: Floats) -> None:
    for slot in range(len(source)):
        target[slot] = source[slot]


@inline
def _count_in(task: MeansTask, draw: _Draw, place: int, label: int, sign: int) -> None:
    point, sums, mass = task.points[draw.rows[place]], draw.sums[label], sign * draw.masses[place]
    for column in range(len(point)):
        sums[column] += mass * point[column]
    draw.totals[label] += mass
    draw.members[label] += sign


@subroutine
def _lloyd(task: MeansTask, draw: _Draw, count: int, k: int, tolerance: float) -> float:
    """Move the centres until a step gains no more than this share of the first error, and return
    the last error. A centre that is left without rows stays where it is.
    """
    draw.labels[:], draw.sums[:], draw.totals[:], draw.members[:] = -1.0, 0.0, 0.0, 0
    error, least_gain = np.inf, 0.0
    for step in range(task.most_steps + 1):
        errors, has_moved = simd.filled(0.0, _LANES), False
        for start in range(0, count, _LANES):
            labels, least = simd.filled(0.0, _LANES), simd.filled(np.inf, _LANES)
            for label in range(k):
                squares = _squares_to(draw, start, draw.centres[label])
                labels = simd.where(squares < least, simd.filled(float(label), _LANES), labels)
                least = simd.minimum(squares, least)
            errors = simd.multiply_add(least, simd.load(draw.masses, start, _LANES), errors)
            moved = int64(simd.bits(labels != simd.load(draw.labels, start, _LANES)))
            moved &= (1 << min(_LANES, count - start)) - 1
            simd.store(draw.odds, start, simd.load(draw.labels, start, _LANES))
            simd.store(draw.labels, start, labels)
            while moved:
                place = start + int64(simd.lowest_bit(moved))
                if step:
                    _count_in(task, draw, place, int(draw.odds[place]), -1)
                _count_in(task, draw, place, int(draw.labels[place]), 1)
                moved, has_moved = moved & (moved - 1), True
        last_error, error = error, simd.total(errors)
        least_gain = least_gain if step else tolerance * error
        if not has_moved or last_error - error <= least_gain:
            break
        for label in range(k):
            if draw.members[label] and draw.totals[label] > 0:
                for column in range(draw.sums.shape[1]):
                    draw.centres[label, column] = draw.sums[label, column] / draw.totals[label]
    return error


@kernel
def _fit_all(task: MeansTask, counts: Indexes, first: int, draw: _Draw, labels: Indexes) -> None:
    """Of several starts, each runs until it settles, and only the best goes on to its end."""
    for fit in range(len(counts)):
        count = list_drawn(counts[fit], draw.rows)
        draw.masses[:] = 0.0
        for place in range(count):
            point, draw.masses[place] = task.points[draw.rows[place]], task.masses[draw.rows[place]]
            for column in range(len(point)):
                draw.columns[column, place] = point[column]
        counter = first_counter(task.seed, first + fit) + counts.shape[1]
        k, least = 0, np.inf
        for start in range(task.starts):
            k = _spread_centres(task, draw, count, counter + start * task.k * TRIES)
            error = _lloyd(task, draw, count, k, SETTLED) if task.starts > 1 else 0.0
            if error < least:
                least = error
                for label in range(k):
                    _copy(draw.centres[label], draw.best_centres[label])
        for label in range(k):
            _copy(draw.best_centres[label], draw.centres[label])
        _lloyd(task, draw, count, k, 0.0)
        for place in range(count):
            labels[fit, draw.rows[place]] = int(draw.labels[place])
