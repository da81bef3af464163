"""The sizes of all clusters as they merge, and how unequal those sizes are.

Sizes are kept as counts: G(t) = `at_least[t]` clusters have t rows or more. Merging clusters of
a <= b rows changes 2a of the counts. A row is on the smaller side of at most log n merges, so
all the updates together take O(n log n).

With m clusters of n rows in all, L(t) = m - G(t), harmonic numbers H, and sums over t >= 1:

    Gini            1 - 2 sum C(G(t), 2) / ((m - 1) n)
    Bonferroni      m / (m - 1) * sum L(t) (H(m) - H(L(t))) / n
    de Vergottini   sum G(t) (H(m) - H(G(t))) / (n (H(m) - 1))

Gini's sum, the overlap, is updated with the counts. The terms of the other two all change with
m, but are constant between the sizes that occur, of which there are at most sqrt(2n).
"""

import math
from typing import Literal, NamedTuple, get_args

import numpy as np

from dendrocut.data.errors import InputError
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.jit import inline

Inequality = Literal["gini", "bonferroni", "de_vergottini"]

_GINI, _BONFERRONI = range(2)
_OVERLAP, _SMALLEST, _OCCURRING = range(3)
# An index that equals the threshold must not exceed it by the rounding of harmonic numbers.
_ROUNDING = 1e-12


class ClusterSizes(NamedTuple):
    rows: int
    inequality: int
    threshold: float
    at_least: Indexes
    occurring: Indexes
    """The distinct sizes, rising. Not kept up for the Gini index."""
    harmonic: Floats
    totals: Longs


def singleton_sizes(rows: int, inequality: Inequality, threshold: float) -> ClusterSizes:
    if not 0 <= threshold <= 1:
        raise InputError(f"gini_threshold is {threshold}, but it must be from 0 to 1.")
    if inequality not in get_args(Inequality):
        raise InputError(f"inequality must be one of {', '.join(get_args(Inequality))}.")
    at_least = np.zeros(rows + 2, np.int32)
    at_least[1] = rows
    return ClusterSizes(
        rows,
        get_args(Inequality).index(inequality),
        float(threshold),
        at_least,
        occurring=np.ones(math.isqrt(2 * rows) + 3, np.int32),
        harmonic=np.append(0, np.cumsum(1 / np.arange(1, 0 if inequality == "gini" else rows + 1))),
        totals=np.array([rows * (rows - 1) // 2, 1, 1], np.int64),
    )


@inline
def _update_occurring(sizes: ClusterSizes, merged: int) -> None:
    at_least, occurring = sizes.at_least, sizes.occurring
    count = 0
    for slot in range(sizes.totals[_OCCURRING]):
        size = occurring[count] = occurring[slot]
        count += size != merged and at_least[size] > at_least[size + 1]
    sizes.totals[_OCCURRING] = count + 1
    while count and occurring[count - 1] > merged:
        occurring[count] = occurring[count - 1]
        count -= 1
    occurring[count] = merged


@inline
def record_merge(sizes: ClusterSizes, first_size: int, second_size: int) -> None:
    at_least, totals = sizes.at_least, sizes.totals
    smaller, larger = min(first_size, second_size), max(first_size, second_size)
    overlap = totals[_OVERLAP]
    for size in range(1, smaller + 1):
        at_least[size] -= 1
        overlap += at_least[larger + size] - at_least[size]
        at_least[larger + size] += 1
    totals[_OVERLAP] = overlap
    while at_least[totals[_SMALLEST] + 1] == at_least[1]:
        totals[_SMALLEST] += 1
    if sizes.inequality != _GINI:
        _update_occurring(sizes, smaller + larger)


@inline
def smallest_size(sizes: ClusterSizes) -> int:
    return int(sizes.totals[_SMALLEST])


@inline
def too_unequal(sizes: ClusterSizes) -> bool:
    """Whether the index of two or more clusters is above the threshold."""
    clusters, harmonic = sizes.at_least[1], sizes.harmonic
    if sizes.inequality == _GINI:
        # Both sides are exact integers, so an index that equals the threshold rounds to it.
        most = (clusters - 1) * sizes.rows
        return bool((most - 2 * sizes.totals[_OVERLAP]) / most > sizes.threshold)

    is_bonferroni = sizes.inequality == _BONFERRONI
    total, previous = 0.0, 0
    for size in sizes.occurring[: sizes.totals[_OCCURRING]]:
        count = clusters - sizes.at_least[size] if is_bonferroni else sizes.at_least[size]
        total += (size - previous) * count * (harmonic[clusters] - harmonic[count])
        previous = size
    full = (clusters - 1) / clusters if is_bonferroni else harmonic[clusters] - 1
    return bool(total / (full * sizes.rows) > sizes.threshold + _ROUNDING)
