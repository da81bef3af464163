"""Disjoint sets in one array: an entry is its item's parent or, at a root, minus the set's size."""

import numpy as np

from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.jit import inline, int64


def singletons(count: int) -> Indexes:
    return np.full(count, -1, np.int32)


@inline
def find(sets: Indexes, item: int) -> int:
    """The root of the item's set. Halves the path on the way."""
    current = int64(item)
    while sets[current] >= 0:
        parent = int64(sets[current])
        if sets[parent] < 0:
            return parent
        sets[current] = sets[parent]
        current = int64(sets[parent])
    return current


@inline
def unite(sets: Indexes, first_root: int, second_root: int) -> int:
    """Join two different sets, and return the root of the union."""
    if sets[first_root] > sets[second_root]:
        first_root, second_root = second_root, first_root
    sets[first_root] += sets[second_root]
    sets[second_root] = first_root
    return first_root
