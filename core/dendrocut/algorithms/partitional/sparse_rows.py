"""k-means of sparse rows, by Hartigan's steps: each row in turn goes where the error is least.

Lloyd's steps soon stall on such rows, since a row is nearest to whichever centre holds its own rare
columns. Hartigan's rule measures it against the others' mean. A step takes O(k (entries + d)), as
a square is |x|² - 2 x·c + |c|² and only the middle term reads the row.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from dendrocut.algorithms.partitional.hartigan import added_error, may_leave, row_runs
from dendrocut.algorithms.partitional.squares import LANES, SLACK, Nearest
from dendrocut.algorithms.partitional.starts import SETTLED, fill_empty
from dendrocut.data import SparsePoints
from dendrocut.data.points import ColumnFactors
from dendrocut.features.rescaling import exact_frame
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import map_ranges, rows_per_task
from dendrocut.runtime.progress import report_progress

# Squares of sums of all rows stay finite, and those of the lightest row stay above zero.
_LARGEST_EXPONENT = 400
_FARTHEST = 2.0**560
# As a share of |x|² + |c|², a smaller square is the rounding error of their difference.
_LEAST_SQUARE = 2.0**-46


class _Rows(NamedTuple):
    offsets: Longs
    columns: Indexes
    values: Floats
    sizes: Floats
    """The sum of each row's squares."""


class _Clusters(NamedTuple):
    sums: Floats
    """Of their weighted rows, by column and then by cluster, padded to whole vectors."""
    sizes: Floats
    """The sum of the squares of each one's `sums`."""
    totals: Floats


@dataclass(frozen=True, eq=False)
class SparseTable:
    points: SparsePoints
    masses: Floats

    @classmethod
    def framed(cls, points: SparsePoints, masses: Floats) -> tuple[Self, ColumnFactors]:
        """A copy in the points' `exact_frame`, which shifts only the columns that have no zero."""
        low, high = np.full(points.d, np.inf), np.full(points.d, -np.inf)
        np.minimum.at(low, points.columns, points.values)
        np.maximum.at(high, points.columns, points.values)
        has_zero = np.bincount(points.columns, minlength=points.d) < points.n
        extremes = np.where(has_zero, [low.clip(max=0), high.clip(min=0)], [low, high])
        frame = exact_frame(extremes, _LARGEST_EXPONENT)
        values = (points.values - frame.mean[points.columns]) / frame.divisor
        local = SparsePoints(points.shape, points.offsets, points.columns, values)
        return cls(local, masses), frame

    @cached_property
    def _rows(self) -> _Rows:
        points = self.points
        squares = csr_array((points.values**2, points.columns, points.offsets), points.shape)
        return _Rows(points.offsets, points.columns, points.values, squares @ np.ones(points.d))

    @property
    def entries(self) -> int:
        return len(self.points.values)

    def take(self, rows: Longs, masses: Floats) -> Self:
        return type(self)(self.points.take(rows), masses)

    def dense(self, rows: Longs) -> Floats:
        found: Floats = self.points.matrix()[rows].toarray()
        return found

    def cap(self, rows: Longs, caps: Floats, out: Floats) -> None:
        offsets, columns, values, _ = self._rows
        panel = np.zeros((self.points.d, LANES))
        for lane, row in enumerate(rows):
            own = slice(offsets[row], offsets[row + 1])
            panel[columns[own], lane] = values[own]
        _measure(self._rows, panel, self._rows.sizes[rows], 0, out)
        np.minimum(out, caps[:, None], out=out)

    def assign(self, centres: Floats) -> Nearest:
        n, k, rows = self.points.n, len(centres), self._rows
        nearest, panel = Nearest(np.empty(n, np.int64), *np.zeros((2, n))), _by_column(centres)
        sizes, step = np.einsum("ij,ij->j", panel, panel), rows_per_task(k)

        def task(start: int, stop: int) -> None:
            for first in range(start, stop, step):
                own = slice(first, min(first + step, stop))
                squares = np.empty((own.stop - first, len(sizes)))
                _measure(rows, panel, sizes, first, squares)
                labels = nearest.labels[own] = squares[:, :k].argmin(axis=1)
                nearest.squares[own] = squares[np.arange(len(labels)), labels]

        map_ranges(task, n, step)
        return nearest

    def descend(self, centres: Floats, max_iter: int, tolerance: float) -> tuple[Nearest, int]:
        nearest, steps, n = fill_empty(self, centres), 0, self.points.n
        error = (self.masses * nearest.squares).sum()
        if not (max_iter and error):
            return nearest, 0
        labels, products = nearest.labels, np.empty(len(centres) + LANES)
        clusters = self._clusters(labels, len(centres))
        while steps < max_iter:
            report_progress(steps, max_iter)
            steps, gain = steps + 1, 0.0
            for own in row_runs(n):
                gain += _move(
                    self._rows, self.masses, labels, clusters, products, own.start, own.stop
                )
            if gain <= tolerance * error:
                break
        # Rounding builds up in running sums.
        sums, _, totals = self._clusters(labels, len(centres))
        centres[:] = (sums[:, : len(centres)] / totals).T
        return fill_empty(self, centres), steps

    def refine(self, centres: Floats, max_iter: int) -> Nearest:
        return self.descend(centres, max_iter, SETTLED)[0]

    def _clusters(self, labels: Longs, k: int) -> _Clusters:
        sums = np.zeros((self.points.d, k + -k % LANES))
        _add_all(self._rows, self.masses, labels, sums)
        sizes = np.einsum("ij,ij->j", sums, sums)
        return _Clusters(sums, sizes, np.bincount(labels, self.masses, k).astype(np.float64))


class SparseFinder:
    """Gives sparse rows their nearest centres, in O(k) for each entry."""

    def __init__(self, centres: Floats) -> None:
        frame = exact_frame(centres, _LARGEST_EXPONENT)
        local, self._unit = frame.apply(centres), frame.divisor
        # All terms of a square that differ among the centres, but for the row's product with each.
        self._terms = np.einsum("ij,ij->i", local, local + 2 * (frame.mean / self._unit))
        self._panel = np.ascontiguousarray(local.T)

    def nearest(self, points: SparsePoints) -> Longs:
        with np.errstate(over="ignore"):
            values = (points.values / self._unit).clip(-_FARTHEST, _FARTHEST)
        rows = csr_array((values, points.columns, points.offsets), points.shape)
        step = rows_per_task(len(self._terms))
        blocks = (rows[start : start + step] for start in range(0, points.n, step))
        return np.concatenate(
            [(self._terms - 2 * (block @ self._panel)).argmin(axis=1) for block in blocks]
        )


def _by_column(centres: Floats) -> Floats:
    count, width = centres.shape
    panel = np.zeros((width, count + -count % LANES))
    panel[:, :count] = centres.T
    return panel


@inline
def _multiply(rows: _Rows, row: int, panel: Floats, out: Floats) -> None:
    """The row's product with each of the panel's columns."""
    for lane in range(0, panel.shape[1], LANES):
        sums = simd.filled(0.0, LANES)
        for slot in range(rows.offsets[row], rows.offsets[row + 1]):
            at = np.uint64(slot)
            values = simd.load(panel, int64(rows.columns[at]) * panel.shape[1] + lane, LANES)
            sums = simd.multiply_add(values, rows.values[at], sums)
        simd.store(out, lane, sums)


@inline
def _square(size: float, product: float, other_size: float) -> float:
    square = size + other_size - 2 * product
    return square if square > _LEAST_SQUARE * (size + other_size) else 0.0


@inline
def _add(rows: _Rows, row: int, mass: float, label: int, sums: Floats) -> None:
    for slot in range(rows.offsets[row], rows.offsets[row + 1]):
        sums[rows.columns[slot], label] += mass * rows.values[slot]


@kernel
def _add_all(rows: _Rows, masses: Floats, labels: Longs, sums: Floats) -> None:
    """Add each weighted row to the sums of its cluster, in O(entries)."""
    for row in range(len(labels)):
        _add(rows, row, masses[row], labels[row], sums)


@kernel
def _measure(rows: _Rows, panel: Floats, sizes: Floats, first: int, out: Floats) -> None:
    """Fill `out` with the squares to each centre, of the rows from the `first` on."""
    for slot in range(len(out)):
        squares = out[slot]
        _multiply(rows, first + slot, panel, squares)
        for label in range(len(squares)):
            squares[label] = _square(rows.sizes[first + slot], squares[label], sizes[label])


@kernel
def _move(
    rows: _Rows,
    masses: Floats,
    labels: Longs,
    clusters: _Clusters,
    products: Floats,
    start: int,
    stop: int,
) -> float:
    """Move each row of a range to where it adds the least error, and return the error's fall."""
    sums, sizes, totals = clusters
    gain = 0.0
    for row in range(start, stop):
        own, mass, size = labels[row], masses[row], rows.sizes[row]
        if not may_leave(totals[own], mass):
            continue
        _multiply(rows, row, sums, products)
        best, least, staying = own, np.inf, 0.0
        for label in range(len(totals)):
            total = totals[label]
            square = _square(size, products[label] / total, sizes[label] / (total * total))
            cost = added_error(square, total, -mass if label == own else mass)
            if label == own:
                staying = cost
            elif cost < least:
                best, least = label, cost
        if least < staying * (1 - SLACK):
            for label, change in (own, -mass), (best, mass):
                _add(rows, row, change, label, sums)
                sizes[label] += change * (2 * products[label] + change * size)
                totals[label] += change
            labels[row] = best
            gain += mass * (staying - least)
    return gain
