"""The passes over rows that a mixture of Gaussians needs, each in O(n k d^2) on all threads.

Rows are taken in blocks and turned on their side, so that the inner loops run along rows and
vectorise at any width. No array of n by k is held. Sums are gathered over fixed chunks of rows, so
they do not depend on the number of threads.
"""

import math
from typing import NamedTuple

import numpy as np

from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blocks import map_blocks
from dendrocut.runtime.jit import allocating, allocating_kernel, inline, reassociating, subroutine

CHUNK_ROWS = 4096
BLOCK_ROWS = 128
# A density this far below a row's highest, in logarithms, is lost in any sum with it.
_NEGLIGIBLE = -60.0


class Gaussians(NamedTuple):
    peaks: Floats
    """The logarithm of each component's share times its density at its mean, up to a constant."""
    means: Floats
    whiteners: Floats
    """For each component, a lower triangular W such that W (x - mean) has unit covariance."""


class Moments(NamedTuple):
    """Sums over rows, each counted by its posterior, of offsets from the components' means."""

    sizes: Floats
    pulls: Floats
    scatters: Floats
    likelihood: Floats
    """One number: the log-likelihood, up to a constant."""


class _Block(NamedTuple):
    """Each array has a column for each row of the block."""

    values: Floats
    offsets: Floats
    posteriors: Floats
    totals: Floats
    """The logarithm of the whole mixture's density."""
    spare: Floats


def moments(rows: Floats, gaussians: Gaussians, labels: Indexes | None = None) -> Moments:
    """With `labels`, each row counts wholly for that component, and only the means are read."""
    k, d = gaussians.means.shape
    given = np.empty(0, np.int32) if labels is None else labels

    def of_chunk(chunk: slice) -> Moments:
        sums = Moments(np.zeros(k), np.zeros((k, d)), np.zeros((k, d, d)), np.zeros(1))
        _add_moments(rows[chunk], gaussians, given[chunk], sums)
        return sums

    total, *others = map_blocks(of_chunk, len(rows), CHUNK_ROWS)
    for other in others:
        for whole, part in zip(total, other, strict=True):
            np.add(whole, part, out=whole)
    return total


def likeliest(rows: Floats, gaussians: Gaussians, groups: Indexes) -> tuple[Indexes, Floats]:
    """Each row's likeliest component, and the posterior of all that are in the same group as it.

    The posterior is NaN for a row that is too far to be measured.
    """
    components, posteriors = np.empty(len(rows), np.int32), np.empty(len(rows))

    def of_chunk(chunk: slice) -> None:
        _find_likeliest(rows[chunk], gaussians, groups, components[chunk], posteriors[chunk])

    map_blocks(of_chunk, len(rows), CHUNK_ROWS)
    return components, posteriors


@allocating
def _new_block(k: int, d: int) -> _Block:
    values, offsets = np.empty((d, BLOCK_ROWS)), np.empty((d, BLOCK_ROWS))
    posteriors = np.empty((k, BLOCK_ROWS))
    return _Block(values, offsets, posteriors, np.empty(BLOCK_ROWS), np.empty(BLOCK_ROWS))


@inline
def _load(block: _Block, rows: Floats, first: int) -> int:
    count = min(BLOCK_ROWS, len(rows) - first)
    for row in range(count):
        for column in range(rows.shape[1]):
            block.values[column, row] = rows[first + row, column]
    return count


@inline
def _centre(block: _Block, count: int, mean: Floats) -> None:
    for column in range(len(mean)):
        values, offsets, middle = block.values[column], block.offsets[column], mean[column]
        for row in range(count):
            offsets[row] = values[row] - middle


@inline
def _subtract_squares(block: _Block, count: int, whitener: Floats, logs: Floats) -> None:
    """Take half of each row's squared Mahalanobis distance from `logs`."""
    whitened = block.spare
    for axis in range(len(whitener)):
        for row in range(count):
            whitened[row] = 0.0
        for column in range(axis + 1):
            offsets, factor = block.offsets[column], whitener[axis, column]
            for row in range(count):
                whitened[row] += factor * offsets[row]
        for row in range(count):
            logs[row] -= 0.5 * whitened[row] * whitened[row]


@subroutine
def _expect(block: _Block, count: int, gaussians: Gaussians) -> None:
    """Fill in the block's `posteriors` and `totals`."""
    highest, sums = block.totals, block.spare
    for row in range(count):
        highest[row] = -np.inf
    for component in range(len(gaussians.peaks)):
        logs, peak = block.posteriors[component], gaussians.peaks[component]
        for row in range(count):
            logs[row] = peak
        _centre(block, count, gaussians.means[component])
        _subtract_squares(block, count, gaussians.whiteners[component], logs)
        for row in range(count):
            highest[row] = max(highest[row], logs[row])
    for row in range(count):
        sums[row] = 0.0
    for component in range(len(gaussians.peaks)):
        logs = block.posteriors[component]
        for row in range(count):
            below = logs[row] - highest[row]
            logs[row] = 0.0 if below < _NEGLIGIBLE else math.exp(below)
            sums[row] += logs[row]
    for component in range(len(gaussians.peaks)):
        posteriors = block.posteriors[component]
        for row in range(count):
            posteriors[row] /= sums[row]
    for row in range(count):
        block.totals[row] = highest[row] + math.log(sums[row])


@reassociating
def _sum(values: Floats, count: int) -> float:
    total = 0.0
    for row in range(count):
        total += values[row]
    return total


@reassociating
def _dot(first: Floats, second: Floats, count: int) -> float:
    total = 0.0
    for row in range(count):
        total += first[row] * second[row]
    return total


@inline
def _add_component(block: _Block, count: int, component: int, sums: Moments) -> None:
    """The block's offsets must be from this component's mean."""
    posteriors, weighted = block.posteriors[component], block.spare
    scatter = sums.scatters[component]
    sums.sizes[component] += _sum(posteriors, count)
    for column in range(len(scatter)):
        offsets = block.offsets[column]
        for row in range(count):
            weighted[row] = posteriors[row] * offsets[row]
        sums.pulls[component, column] += _sum(weighted, count)
        for other in range(column + 1):
            scatter[column, other] += _dot(weighted, block.offsets[other], count)
            scatter[other, column] = scatter[column, other]


@allocating_kernel
def _add_moments(rows: Floats, gaussians: Gaussians, labels: Indexes, sums: Moments) -> None:
    """Add these rows to the sums: by their posteriors, or by their `labels` if there are any."""
    k, d = gaussians.means.shape
    block = _new_block(k, d)
    for first in range(0, len(rows), BLOCK_ROWS):
        count = _load(block, rows, first)
        if len(labels):
            for component in range(k):
                for row in range(count):
                    block.posteriors[component, row] = labels[first + row] == component
        else:
            _expect(block, count, gaussians)
            sums.likelihood[0] += _sum(block.totals, count)
        for component in range(k):
            _centre(block, count, gaussians.means[component])
            _add_component(block, count, component, sums)


@allocating_kernel
def _find_likeliest(
    rows: Floats, gaussians: Gaussians, groups: Indexes, components: Indexes, posteriors: Floats
) -> None:
    """Fill in what `likeliest` returns. The first of a tie wins."""
    k, d = gaussians.means.shape
    block = _new_block(k, d)
    for first in range(0, len(rows), BLOCK_ROWS):
        count = _load(block, rows, first)
        _expect(block, count, gaussians)
        for row in range(count):
            best, total = 0, 0.0
            for component in range(k):
                if block.posteriors[component, row] > block.posteriors[best, row]:
                    best = component
            for component in range(k):
                if groups[component] == groups[best]:
                    total += block.posteriors[component, row]
            components[first + row], posteriors[first + row] = best, total
