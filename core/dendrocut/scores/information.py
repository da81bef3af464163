"""Entropy and mutual information, in nats."""

import math

import numpy as np

from dendrocut.runtime.arrays import Floats, Longs
from dendrocut.runtime.jit import inline, kernel
from dendrocut.scores.confusion import Confusion
from dendrocut.scores.errors import NoScoreError

_NEGLIGIBLE = 1e-18
# About a second's work, and more than any two labelings of a million rows need.
_MOST_TERMS = 2e8


def entropy(sizes: Longs) -> float:
    shares = sizes / sizes.sum()
    return float(-(shares * np.log(shares)).sum())


def mutual_information(table: Confusion) -> float:
    by_chance = table.row_totals[table.rows] * (table.column_totals[table.columns] / table.n)
    return max(0.0, float((table.counts * np.log(table.counts / by_chance)).sum()) / table.n)


def expected_mutual_information(table: Confusion) -> float:
    """The mean over all partitions with these cluster sizes (Vinh, Epps and Bailey, 2010).

    A cell's term depends only on its two totals, and n rows allow at most sqrt(2n) distinct ones.
    """
    heights, height_counts = np.unique(table.row_totals.astype(float), return_counts=True)
    widths, width_counts = np.unique(table.column_totals.astype(float), return_counts=True)
    deviations = np.sqrt(heights).sum() * np.sqrt(widths).sum() / math.sqrt(table.n)
    if 18 * deviations + 20 * len(heights) * len(widths) > _MOST_TERMS:
        raise NoScoreError(
            "its correction for chance would take too long with so many large counts"
        )
    return _sum_over_cells(heights, height_counts, widths, width_counts, float(table.n))


@inline
def _expected_term(height: float, width: float, n: float) -> float:
    """The mean of c/n log(c n / (height width)) over a cell's hypergeometric count c.

    Chances are taken relative to the mode's, outwards until they vanish. That needs no
    factorials, whose logarithms lose their digits at large n.
    """
    rest, by_chance = n - height - width, height * width / n
    mode = np.floor((height + 1) * (width + 1) / (n + 2))
    mode = max(min(mode, height, width), -rest)
    mass, total = 0.0, 0.0
    count, chance = mode, 1.0
    while chance > _NEGLIGIBLE:
        mass += chance
        total += chance * count * math.log(max(count, 1.0) / by_chance)
        chance *= (height - count) * (width - count) / ((count + 1) * (rest + count + 1))
        count += 1
    count, chance = mode, 1.0
    while chance > _NEGLIGIBLE:
        chance *= count * (rest + count) / ((height - count + 1) * (width - count + 1))
        count -= 1
        mass += chance
        total += chance * count * math.log(max(count, 1.0) / by_chance)
    return total / (mass * n)


@kernel
def _sum_over_cells(
    heights: Floats, height_counts: Longs, widths: Floats, width_counts: Longs, n: float
) -> float:
    """Sum `_expected_term` over the distinct row and column totals, times how often they occur."""
    total = 0.0
    for row in range(len(heights)):
        across = 0.0
        for column in range(len(widths)):
            across += width_counts[column] * _expected_term(heights[row], widths[column], n)
        total += height_counts[row] * across
    return total
