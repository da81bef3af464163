"""The mean silhouette width (Rousseeuw, 1987), in any space and O(n) memory."""

import math
from typing import NamedTuple

import numpy as np

from dendrocut.distances.space import Ruler, Space, measure
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.groups import grouped
from dendrocut.runtime.jit import int64, kernel
from dendrocut.runtime.parallel import map_ranges, rows_per_task
from dendrocut.scores.errors import NoScoreError, require_contrast
from dendrocut.tree import Partition

EXACT_ROWS = 20_000
_SMALLEST_SAMPLE = 1_000


class Silhouette(NamedTuple):
    value: float
    rows: int
    """How many rows' widths were averaged."""
    exact: bool


def silhouette(
    space: Space, partition: Partition, *, seed: int = 0, exact_rows: int = EXACT_ROWS
) -> Silhouette:
    """Noise is left out. Raises `NoScoreError` for one cluster, or only single rows.

    Above `exact_rows`, a sample of the rows is measured against all of them. Each width is then
    still exact, so the mean is unbiased and no small cluster is missed.
    """
    require_contrast(partition)
    members, bounds = grouped(partition.labels)
    count = len(members)
    slots = np.arange(count)
    if count > exact_rows:
        size = max(exact_rows**2 // count, min(exact_rows, _SMALLEST_SAMPLE))
        # Drawn by row and not by cluster, so that rival partitions are judged on the same rows.
        slots = np.argsort(members)[np.random.default_rng(seed).choice(count, size, replace=False)]
    widths, ruler = np.empty(len(slots)), space.ruler

    def fill(start: int, stop: int) -> None:
        _fill_widths(ruler, members, bounds, slots[start:stop], np.empty(count), widths[start:stop])

    map_ranges(fill, len(slots), rows_per_task(count), tracked=True)
    if not math.isfinite(value := float(widths.mean())):
        raise NoScoreError("some distances are too large for a 64-bit float")
    return Silhouette(value, len(slots), exact=len(slots) == count)


@kernel
def _fill_widths(
    ruler: Ruler, members: Indexes, bounds: Longs, slots: Longs, distances: Floats, widths: Floats
) -> None:
    """The width (b - a) / max(a, b) of some rows, each measured against all. A lone row has 0.

    Cluster c is `members[bounds[c]:bounds[c + 1]]`; `slots` are places in `members`.
    """
    for index in range(len(slots)):
        slot = slots[index]
        measure(ruler, int64(members[slot]), members, distances)
        distances[slot] = 0.0
        own, nearest, is_alone = 0.0, np.inf, False
        for cluster in range(len(bounds) - 1):
            start, stop = bounds[cluster], bounds[cluster + 1]
            is_own = start <= slot < stop
            # Dividing each term keeps the sum from overflowing.
            share, mean = 1.0 / max(1, stop - start - is_own), 0.0
            for distance in distances[start:stop]:
                mean += share * distance
            if is_own:
                own, is_alone = mean, stop - start == 1
            else:
                nearest = min(nearest, mean)
        widths[index] = 0.0 if is_alone or own == nearest else (nearest - own) / max(own, nearest)
