"""The sizes of all clusters as they merge, and the Gini index of those sizes.

Sizes are kept as counts: `at_least[t]` clusters have t rows or more. Merging clusters of a <= b
rows changes 2a of the counts. A row is on the smaller side of at most log n merges, so all the
updates together take O(n log n).

With m clusters of n rows in all, and |x - y| = x + y - 2 min(x, y),

    the sum of |x - y| over all pairs of sizes = (m - 1) n - 2 overlap,

where the overlap, the sum of min(x, y) over all pairs, is the sum of C(at_least[t], 2) over t.
"""

from typing import NamedTuple

import numpy as np

from dendrocut.arrays import Indexes, Longs
from dendrocut.jit import inline

_OVERLAP, _SMALLEST = range(2)


class ClusterSizes(NamedTuple):
    rows: int
    at_least: Indexes
    totals: Longs


def singleton_sizes(rows: int) -> ClusterSizes:
    at_least = np.zeros(rows + 2, np.int32)
    at_least[1] = rows
    return ClusterSizes(rows, at_least, np.array([rows * (rows - 1) // 2, 1], np.int64))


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


@inline
def smallest_size(sizes: ClusterSizes) -> int:
    return int(sizes.totals[_SMALLEST])


@inline
def too_unequal(sizes: ClusterSizes, threshold: float) -> bool:
    """Whether the index of two or more clusters is above the threshold."""
    # Both sides are exact integers, so an index that equals the threshold rounds to it.
    most = (sizes.at_least[1] - 1) * sizes.rows
    return bool((most - 2 * sizes.totals[_OVERLAP]) / most > threshold)
