"""The passes over rows that a mixture of Gaussians needs, each in O(n k d^2) on all threads.

Rows are taken in blocks and turned on their side, so that the inner loops run along rows and
vectorise at any width. No array of n by k is held. Sums are gathered over fixed chunks of rows, so
they do not depend on the number of threads.
"""

import math
from typing import NamedTuple

import numpy as np

from dendrocut.runtime import simd
from dendrocut.runtime.alignment import aligned_words
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blocks import map_blocks
from dendrocut.runtime.jit import inline, kernel, subroutine
from dendrocut.runtime.powers import power_of_two

CHUNK_ROWS = 4096
BLOCK_ROWS = 128
# The rows that are summed at once: enough registers that no addition waits for the last.
_LANES = 32
_LOG2_E = math.log2(math.e)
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
    """Each array has a column for each row of the block. The last row fills up its `_LANES`."""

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
        _add_moments(rows[chunk], gaussians, given[chunk], _new_block(k, d), sums)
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
        block = _new_block(*gaussians.means.shape)
        _find_likeliest(rows[chunk], gaussians, groups, block, components[chunk], posteriors[chunk])

    map_blocks(of_chunk, len(rows), CHUNK_ROWS)
    return components, posteriors


def _new_block(k: int, d: int) -> _Block:
    lines = aligned_words(2 * (2 * d + k + 2) * BLOCK_ROWS).view(np.float64).reshape(-1, BLOCK_ROWS)
    return _Block(lines[:d], lines[d : 2 * d], lines[2 * d : -2], lines[-2], lines[-1])


@inline
def _load(block: _Block, rows: Floats, first: int) -> int:
    count = min(BLOCK_ROWS, len(rows) - first)
    for row in range(count + -count % _LANES):
        source = first + min(row, count - 1)
        for column in range(rows.shape[1]):
            block.values[column, row] = rows[source, column]
    return count


@inline
def _lanes(lines: Floats, line: int, row: int) -> simd.Vector:
    return simd.load(lines, line * BLOCK_ROWS + row, _LANES)


@inline
def _centre(block: _Block, row: int, mean: Floats) -> None:
    for column in range(len(mean)):
        offsets = _lanes(block.values, column, row) - mean[column]
        simd.store(block.offsets, column * BLOCK_ROWS + row, offsets)


@inline
def _squares(block: _Block, row: int, whitener: Floats) -> simd.Vector:
    """The squared Mahalanobis distances of the offsets."""
    squares = simd.filled(0.0, _LANES)
    for axis in range(len(whitener)):
        whitened = simd.filled(0.0, _LANES)
        for column in range(axis + 1):
            offsets = _lanes(block.offsets, column, row)
            whitened = simd.multiply_add(offsets, whitener[axis, column], whitened)
        squares = simd.multiply_add(whitened, whitened, squares)
    return squares


@subroutine
def _expect(block: _Block, count: int, gaussians: Gaussians) -> None:
    """Fill in the block's `posteriors` and `totals`."""
    k, posteriors = len(gaussians.peaks), block.posteriors
    for row in range(0, count, _LANES):
        highest, sums = simd.filled(-np.inf, _LANES), simd.filled(0.0, _LANES)
        for component in range(k):
            _centre(block, row, gaussians.means[component])
            squares = _squares(block, row, gaussians.whiteners[component])
            logs = squares * -0.5 + gaussians.peaks[component]
            simd.store(posteriors, component * BLOCK_ROWS + row, logs)
            highest = simd.maximum(highest, logs)
        for component in range(k):
            below = _lanes(posteriors, component, row) - highest
            densities = simd.where(below < _NEGLIGIBLE, 0.0, power_of_two(below * _LOG2_E))
            simd.store(posteriors, component * BLOCK_ROWS + row, densities)
            sums += densities
        for component in range(k):
            shares = _lanes(posteriors, component, row) / sums
            simd.store(posteriors, component * BLOCK_ROWS + row, shares)
        simd.store(block.totals, row, highest)
        simd.store(block.spare, row, sums)
    for row in range(count):
        block.totals[row] += math.log(block.spare[row])


@inline
def _add_component(block: _Block, count: int, component: int, mean: Floats, sums: Moments) -> None:
    posteriors, weighted = block.posteriors[component], block.spare
    scatter, size = sums.scatters[component], simd.filled(0.0, _LANES)
    for row in range(count, BLOCK_ROWS):
        posteriors[row] = 0.0
    for row in range(0, count, _LANES):
        _centre(block, row, mean)
        size += simd.load(posteriors, row, _LANES)
    sums.sizes[component] += simd.total(size)
    for column in range(len(scatter)):
        pull = simd.filled(0.0, _LANES)
        for row in range(0, count, _LANES):
            pulls = simd.load(posteriors, row, _LANES) * _lanes(block.offsets, column, row)
            simd.store(weighted, row, pulls)
            pull += pulls
        sums.pulls[component, column] += simd.total(pull)
        for other in range(column + 1):
            products = simd.filled(0.0, _LANES)
            for row in range(0, count, _LANES):
                offsets = _lanes(block.offsets, other, row)
                products = simd.multiply_add(simd.load(weighted, row, _LANES), offsets, products)
            scatter[column, other] += simd.total(products)
            scatter[other, column] = scatter[column, other]


@kernel
def _add_moments(
    rows: Floats, gaussians: Gaussians, labels: Indexes, block: _Block, sums: Moments
) -> None:
    """Add these rows to the sums: by their posteriors, or by their `labels` if there are any."""
    k = len(gaussians.means)
    for first in range(0, len(rows), BLOCK_ROWS):
        count = _load(block, rows, first)
        if len(labels):
            for component in range(k):
                for row in range(count):
                    block.posteriors[component, row] = labels[first + row] == component
        else:
            _expect(block, count, gaussians)
            likelihood = 0.0
            for row in range(count):
                likelihood += block.totals[row]
            sums.likelihood[0] += likelihood
        for component in range(k):
            _add_component(block, count, component, gaussians.means[component], sums)


@kernel
def _find_likeliest(
    rows: Floats,
    gaussians: Gaussians,
    groups: Indexes,
    block: _Block,
    components: Indexes,
    posteriors: Floats,
) -> None:
    """Fill in what `likeliest` returns. The first of a tie wins."""
    k = len(gaussians.means)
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
