"""Growing a hierarchy from the top, by the cheapest split first."""

import heapq
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.parallel import execution, map_tasks
from dendrocut.runtime.progress import report_progress
from dendrocut.tree.hierarchy import Hierarchy
from dendrocut.tree.partition import Partition

Split = tuple[float, Indexes, Indexes]
"""What it costs to split some rows, and the two sides."""


def split_cheapest_first(n: int, leaves: int, split: Callable[[Indexes], Split]) -> Hierarchy:
    """Each part is split once, and waits in a heap. Of equal costs, the lowest row's goes first.

    The heights are the costs, which the caller turns into its own.
    """
    groups = np.zeros(n, np.int32)
    pairs, costs = np.empty((leaves - 1, 2), np.int32), np.empty(leaves - 1)
    waiting: list[tuple[float, int, list[Indexes]]] = []
    fresh = [np.arange(n, dtype=np.int32)]
    with execution():
        for step in range(1, leaves):
            for cost, *sides in map_tasks(lambda part: split(fresh[part]), len(fresh)):
                heapq.heappush(waiting, (cost, min(side[0] for side in sides), sides))
            costs[-step], _, sides = heapq.heappop(waiting)
            groups[sides[1]], pairs[-step] = step, [side[0] for side in sides]
            fresh[:] = [side for side in sides if len(side) > 1]
            report_progress(step, leaves - 1)
    leaf_of = Partition.of(groups).labels
    return replace(Hierarchy.from_merges(leaf_of[pairs], costs), leaf_of=leaf_of)
