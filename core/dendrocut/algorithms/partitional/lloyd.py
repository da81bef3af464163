"""Lloyd's steps on dense rows.

A step takes O(n k d) at most. It measures only the rows whose nearest centre may have changed, by
Hamerly's bound (2010), and moves the centres by the rows that did change.
"""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from dendrocut.algorithms.partitional.hartigan import LISTED, hartigan, shortlists
from dendrocut.algorithms.partitional.relocation import relocate
from dendrocut.algorithms.partitional.squares import (
    SLACK,
    Nearest,
    capped_squares,
    nearest_centres,
    update_nearest,
)
from dendrocut.algorithms.partitional.starts import LEAST_MASS, SETTLED, fill_empty
from dendrocut.data.points import ColumnFactors
from dendrocut.features.rescaling import exact_frame
from dendrocut.runtime.arrays import Floats, Longs
from dendrocut.runtime.blas import serial_blas
from dendrocut.runtime.jit import kernel
from dendrocut.runtime.parallel import map_ranges, map_tasks, rows_per_task
from dendrocut.runtime.progress import report_progress

# As high as lets a sum of all squares stay finite, to leave room for short distances.
_LARGEST_EXPONENT = 480
# Sums are split by the data's size alone, so that no thread count changes how they round.
_CELLS_PER_SUM, _MOST_SUMS = 2**20, 8
# With fewer centres or columns, bounds spare more work than shortlists do.
_FEWEST_LISTED_CENTRES, _FEWEST_LISTED_COLUMNS = 4 * LISTED, 16
# The early turns are rough, since the next relocation undoes their fine work.
_TOLERANCES = 100 * SETTLED, 10 * SETTLED, SETTLED
_MOST_RELOCATIONS = 3


@dataclass(frozen=True, eq=False)
class DenseTable:
    points: Floats
    masses: Floats

    @classmethod
    def framed(cls, points: Floats, masses: Floats) -> tuple[Self, ColumnFactors]:
        """A copy in the points' `exact_frame`, made on all threads."""
        points = np.require(points, np.float64, ["C", "W"])
        n, grain = len(points), rows_per_task(points.shape[1])

        def extremes(start: int, stop: int) -> Floats:
            found = points[[start, start]]
            _widen(points[start:stop], found[0], found[1])
            return found

        frame = exact_frame(np.vstack(map_ranges(extremes, n, grain)), _LARGEST_EXPONENT)
        local = np.empty(points.shape)
        map_ranges(partial(_shift, points, frame.mean, 1 / frame.divisor[0], local), n, grain)
        return cls(local, masses), frame

    @property
    def entries(self) -> int:
        return self.points.size

    def take(self, rows: Longs, masses: Floats) -> Self:
        return type(self)(self.points[rows], masses)

    def dense(self, rows: Longs) -> Floats:
        return self.points[rows]

    def cap(self, rows: Longs, caps: Floats, out: Floats) -> None:
        capped_squares(self.points, self.points[rows], caps, out)

    def assign(self, centres: Floats) -> Nearest:
        return nearest_centres(self.points, centres)

    def descend(self, centres: Floats, max_iter: int, tolerance: float) -> tuple[Nearest, int]:
        return lloyd(self.points, self.masses, centres, max_iter, tolerance)

    def refine(self, centres: Floats, max_iter: int) -> Nearest:
        k, d = centres.shape
        if not is_rearranged(k, d):
            # Lloyd's steps can cross a long plateau, the more so with many centres and columns.
            return self.descend(centres, max_iter, SETTLED / (k * d))[0]
        with serial_blas():
            steps = self._rearrange(centres, max_iter)
        return self.descend(centres, max_iter - steps, SETTLED)[0]

    def _rearrange(self, centres: Floats, max_iter: int) -> int:
        """Relocate centres and take Hartigan's steps by turns, and count those."""
        points, masses, steps = self.points, self.masses, 0
        labels, squares, _ = fill_empty(self, centres)
        error = (masses * squares).sum()
        if not error:
            return 0

        def centre() -> Floats:
            pulls, totals = _pulls(points, masses, np.arange(len(points)), labels, centres)
            centres[:] += pulls / totals[:, None]
            return totals

        for turn, tolerance in enumerate(_TOLERANCES):
            report_progress(turn, len(_TOLERANCES))
            for _ in range(_MOST_RELOCATIONS):
                totals = centre()
                neighbours = shortlists(centres, totals, centres, totals)
                if not relocate(points, masses, labels, centres, neighbours):
                    break
            centre()
            steps += hartigan(points, masses, labels, centres, max_iter - steps, tolerance * error)
        return steps


def is_rearranged(k: int, d: int) -> bool:
    """Whether a sample's centres are relocated, and refined by Hartigan's steps."""
    return k >= _FEWEST_LISTED_CENTRES and d >= _FEWEST_LISTED_COLUMNS


def lloyd(
    points: Floats, masses: Floats, centres: Floats, max_iter: int, tolerance: float = 0.0
) -> tuple[Nearest, int]:
    """Move the centres in place until they are their rows' means, and count the steps.

    It stops sooner at `max_iter`, or when a move gains less than `tolerance` times the first error.
    """
    nearest, everyone = nearest_centres(points, centres), np.arange(len(points))
    least_gain = tolerance * (masses * nearest.squares).sum()
    pulls, totals = _pulls(points, masses, everyone, nearest.labels, centres)
    table, is_afresh, steps = DenseTable(points, masses), True, 0
    while steps < max_iter:
        report_progress(steps, max_iter)
        steps += 1
        if not totals.all():
            nearest = fill_empty(table, centres)
            pulls, totals = _pulls(points, masses, everyone, nearest.labels, centres)
        old_centres = centres.copy()
        centres += pulls / np.maximum(totals, LEAST_MASS)[:, None]
        shifts = np.linalg.norm(centres - old_centres, axis=1)
        if (totals * shifts**2).sum() < least_gain:
            break
        moved, old_labels = update_nearest(points, centres, _losses(shifts), nearest)
        if is_afresh and not len(moved):
            break
        pulls, gained = _pulls(points, masses, moved, nearest.labels[moved], centres)
        pushes, lost = _pulls(points, masses, moved, old_labels, centres)
        # Rounding builds up in a running mean, and is magnified when most of its mass leaves.
        is_afresh = not len(moved) or bool((lost > totals / 2).any())
        if is_afresh:
            pulls, totals = _pulls(points, masses, everyone, nearest.labels, centres)
        else:
            pulls, totals = pulls - pushes, totals + gained - lost
    return fill_empty(table, centres), steps


def _losses(shifts: Floats) -> Floats:
    """The most that a row's margin can fall: its centre's shift, plus the longest of the others."""
    lengths = shifts * (1 + SLACK)
    second, longest = np.sort(np.append(lengths, 0.0))[-2:]
    losses: Floats = lengths + np.where(lengths == longest, second, longest)
    return losses


def _pulls(
    points: Floats, masses: Floats, rows: Longs, labels: Longs, centres: Floats
) -> tuple[Floats, Floats]:
    """For each centre, the weighted offsets and the mass of those rows that have its label."""
    parts = min(1 + len(rows) * points.shape[1] // _CELLS_PER_SUM, _MOST_SUMS)

    def task(part: int) -> tuple[Floats, Floats]:
        own = slice(len(rows) * part // parts, len(rows) * (part + 1) // parts)
        pulls, totals = np.zeros_like(centres), np.zeros(len(centres))
        _add_pulls(points, masses, rows[own], labels[own], centres, pulls, totals)
        return pulls, totals

    (pulls, totals), *others = map_tasks(task, parts)
    for more_pulls, more_totals in others:
        pulls += more_pulls
        totals += more_totals
    return pulls, totals


@kernel
def _add_pulls(
    points: Floats,
    masses: Floats,
    rows: Longs,
    labels: Longs,
    centres: Floats,
    pulls: Floats,
    totals: Floats,
) -> None:
    """Add each row's weighted offset from its centre to that centre's pull, in O(d)."""
    for slot in range(len(rows)):
        label, mass = labels[slot], masses[rows[slot]]
        point, centre, pull = points[rows[slot]], centres[label], pulls[label]
        totals[label] += mass
        for column in range(len(point)):
            pull[column] += mass * (point[column] - centre[column])


@kernel
def _widen(points: Floats, low: Floats, high: Floats) -> None:
    """Extend each column's range to hold the points."""
    for row in range(len(points)):
        for column in range(len(low)):
            low[column] = min(low[column], points[row, column])
            high[column] = max(high[column], points[row, column])


@kernel
def _shift(
    points: Floats, origin: Floats, factor: float, out: Floats, start: int, stop: int
) -> None:
    """Write a range of rows from the origin, and times the factor."""
    for row in range(start, stop):
        for column in range(len(origin)):
            out[row, column] = (points[row, column] - origin[column]) * factor + 0.0
