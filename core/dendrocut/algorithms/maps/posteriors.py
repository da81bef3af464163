"""Rows' posteriors over many round Gaussians, a block of rows at a time.

The logarithm of a Gaussian's density is linear in a row's *moments*: its values, 1, and its squared
length. So one matrix product gives a block's logarithms. Most posteriors are too small to
count, and the sums that EM needs skip those. Blocks stay in the processor's cache, and their
bounds do not depend on the thread count.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Floats, Longs
from dendrocut.runtime.jit import inline, kernel
from dendrocut.runtime.parallel import map_tasks, raise_if_stopped
from dendrocut.runtime.powers import power_of_two
from dendrocut.runtime.simd import Vector

_MOST_TASKS, _ROWS_PER_TASK = 32, 1024
_LANES = 16
_ALL_LANES = 2**_LANES - 1
_BLOCK_VALUES, _FEWEST_BLOCK_ROWS = 2**16, 32
_NEVER = -1e300
# Against a row's likeliest Gaussian, one that is this many halvings less likely counts as 0.
_NEGLIGIBLE = -50.0

Result = TypeVar("Result")
Blocks = Iterator[tuple[slice, Floats, float]]


def moments_of(points: Floats) -> Floats:
    return np.column_stack([points, np.ones(len(points)), np.einsum("ij,ij->i", points, points)])


class Gaussians:
    def __init__(self, centres: Floats, variances: Floats, priors: Floats) -> None:
        self._count, d = centres.shape
        levels = np.log(priors) - d / 2 * np.log(2 * np.pi * variances)
        levels -= (centres**2).sum(axis=1) / (2 * variances)
        self._width = self._count + -self._count % _LANES
        factors = np.zeros((self._width, d + 2))
        factors[self._count :, d] = _NEVER
        in_nats = np.column_stack([centres / variances[:, None], levels, -0.5 / variances])
        factors[: self._count] = in_nats / math.log(2)
        self._panels = factors.reshape(-1, _LANES, d + 2).transpose(0, 2, 1).copy()

    def sums(self, moments: Floats, weights: Floats) -> tuple[Floats, float]:
        """For each Gaussian, its share of the weighted rows' moments; and their log-likelihood."""

        def task(blocks: Blocks) -> tuple[Floats, float]:
            sums, total = np.zeros_like(self._panels), 0.0
            listed = np.empty(block_rows(self._width), np.int64)
            for rows, posteriors, likelihood in blocks:
                _add_moments(posteriors, moments[rows], listed, sums)
                total += likelihood
            return sums, total

        sums, likelihoods = zip(*self._over_blocks(moments, weights, task), strict=True)
        by_gaussian = sum(sums[1:], sums[0]).transpose(0, 2, 1).reshape(-1, moments.shape[1])
        return by_gaussian[: self._count], sum(likelihoods)

    def expected(self, moments: Floats, values: Floats) -> Floats:
        """Each row's posterior mean of `values`, which has a row for each Gaussian."""
        means = np.empty((len(moments), values.shape[1]))

        def task(blocks: Blocks) -> None:
            for rows, posteriors, _ in blocks:
                means[rows] = posteriors[:, : self._count] @ values

        self._over_blocks(moments, np.ones(len(moments)), task)
        return means

    def _over_blocks(
        self, moments: Floats, weights: Floats, task: Callable[[Blocks], Result]
    ) -> list[Result]:
        n, width = len(moments), self._width
        tasks, height = task_count(n), block_rows(width)

        def blocks(start: int, stop: int) -> Blocks:
            room = np.empty((height, width))
            for first in range(start, stop, height):
                raise_if_stopped()
                rows = slice(first, min(first + height, stop))
                block = room[: rows.stop - first]
                _log_densities(moments[rows], self._panels, block)
                yield rows, block, _normalise(block, weights[rows])

        return map_tasks(lambda at: task(blocks(n * at // tasks, n * (at + 1) // tasks)), tasks)


def task_count(n: int) -> int:
    return min(_MOST_TASKS, -(-n // _ROWS_PER_TASK))


def block_rows(width: int) -> int:
    return max(_FEWEST_BLOCK_ROWS, _BLOCK_VALUES // width)


@kernel
def _log_densities(moments: Floats, panels: Floats, block: Floats) -> None:
    """Multiply the moments by the factors, four rows against a panel at a time, in registers.

    `panels` has the factors by panel of Gaussians, moment and lane.
    """
    last, length, width = len(moments) - 1, moments.shape[1], block.shape[1]
    for panel in range(len(panels)):
        for a in range(0, len(moments), 4):
            b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
            first = second = third = fourth = simd.filled(0.0, _LANES)
            for moment in range(length):
                factors = simd.load(panels, (panel * length + moment) * _LANES, _LANES)
                first = simd.multiply_add(factors, moments[a, moment], first)
                second = simd.multiply_add(factors, moments[b, moment], second)
                third = simd.multiply_add(factors, moments[c, moment], third)
                fourth = simd.multiply_add(factors, moments[d, moment], fourth)
            simd.store(block, a * width + panel * _LANES, first)
            simd.store(block, b * width + panel * _LANES, second)
            simd.store(block, c * width + panel * _LANES, third)
            simd.store(block, d * width + panel * _LANES, fourth)


@kernel
def _normalise(block: Floats, weights: Floats) -> float:
    """Turn each row's log2 densities into posteriors that sum to its weight.

    Returns the weighted log-likelihood. The block's width is a multiple of `_LANES`.
    """
    likelihood, width = 0.0, block.shape[1]
    for row in range(len(block)):
        offsets = range(row * width, (row + 1) * width, _LANES)
        peaks = simd.filled(-np.inf, _LANES)
        for offset in offsets:
            peaks = simd.maximum(peaks, simd.load(block, offset, _LANES))
        peak, totals = simd.highest(peaks), simd.filled(0.0, _LANES)
        for offset in offsets:
            logs = simd.load(block, offset, _LANES) - peak
            odds = simd.where(logs < _NEGLIGIBLE, 0.0, power_of_two(logs))
            simd.store(block, offset, odds)
            totals = totals + odds
        total = simd.total(totals)
        for offset in offsets:
            simd.store(block, offset, simd.load(block, offset, _LANES) * (weights[row] / total))
        likelihood += weights[row] * (peak * math.log(2) + math.log(total))
    return likelihood


@kernel
def _add_moments(posteriors: Floats, moments: Floats, listed: Longs, sums: Floats) -> None:
    """Add each row's moments to each Gaussian's sums, weighted by its posterior.

    `sums` is laid out as the panels are. A panel takes the rows that have a posterior
    in it four at a time, so that its sums are read and written a quarter as often.
    """
    width, length = posteriors.shape[1], moments.shape[1]
    for panel in range(len(sums)):
        start, count = panel * _LANES, 0
        for row in range(len(posteriors)):
            listed[count] = row
            count += (
                simd.bits(simd.load(posteriors, row * width + start, _LANES) == 0.0) != _ALL_LANES
            )
        for at in range(0, count, 4):
            a, first = _listed_row(posteriors, start, listed, at, count)
            b, second = _listed_row(posteriors, start, listed, at + 1, count)
            c, third = _listed_row(posteriors, start, listed, at + 2, count)
            d, fourth = _listed_row(posteriors, start, listed, at + 3, count)
            for moment in range(length):
                offset = (panel * length + moment) * _LANES
                total = simd.multiply_add(
                    first, moments[a, moment], simd.load(sums, offset, _LANES)
                )
                total = simd.multiply_add(second, moments[b, moment], total)
                total = simd.multiply_add(third, moments[c, moment], total)
                simd.store(sums, offset, simd.multiply_add(fourth, moments[d, moment], total))


@inline
def _listed_row(
    posteriors: Floats, start: int, listed: Longs, at: int, count: int
) -> tuple[int, Vector]:
    """A row and its posteriors in a panel. Past the list's end, they are 0."""
    row = listed[min(at, count - 1)]
    values = simd.load(posteriors, row * posteriors.shape[1] + start, _LANES)
    return row, values * (1.0 if at < count else 0.0)
