"""Core distances, which turn distances into mutual reachabilities (Campello et al. 2015)."""

from typing import NamedTuple

import numpy as np

from dendrocut.neighbors.exact.queries import NOBODY, Search
from dendrocut.neighbors.exact.tree_search import TreeSearch
from dendrocut.runtime.arrays import Floats, Indexes, Longs

# Longer lists spare later searches, which cost least on the k-d tree.
_SHORTEST_LISTS = {"kd_tree": 6, "tiles": 6, "vp_tree": 8, "inverted_index": 12}


class Neighbourhoods(NamedTuple):
    cores: Floats
    """Each row's distance to its `min_samples`-th nearest row, counting itself."""
    neighbours: Indexes
    """`min_samples` - 1 other rows, nearest first, among them all that are nearer than the core.

    Identical rows may be listed by their first copy alone, and a row's own copies not at all.
    A list that runs out is filled up with -1.
    """
    distances: Floats


class Lists(NamedTuple):
    """Each position's nearest others, in order. Beyond `min_samples` - 1, the last may repeat."""

    neighbours: Indexes
    distances: Floats


def nearest_lists(search: Search, min_samples: int) -> Lists:
    length = max(_SHORTEST_LISTS[search.name], min_samples - 1)
    length = max(1, min(length, len(search.rows) - 1))
    if isinstance(search, TreeSearch):
        found = search.nearest(length, needed=min(length, max(1, min_samples - 1)))
    else:
        found = search.queries(length)
        search.run(found)
    return Lists(found.neighbours, found.distances)


def neighbourhoods(
    rows: Indexes, lists: Lists, min_samples: int, copies: Longs | None = None
) -> Neighbourhoods:
    """From a search's lists, by row in place of position. A row may stand for several `copies`."""
    listed = min(min_samples - 1, lists.neighbours.shape[1])
    neighbours = np.full((len(rows), min_samples - 1), NOBODY, np.int32)
    distances = np.full(neighbours.shape, np.inf)
    neighbours[rows, :listed] = np.append(rows, np.int32(NOBODY))[lists.neighbours[:, :listed]]
    distances[rows, :listed] = lists.distances[:, :listed]
    if copies is None:
        return Neighbourhoods(distances[:, -1].copy(), neighbours, distances)
    reached = copies[:, None] + np.cumsum(copies[neighbours], axis=1) >= min_samples
    cores = distances[np.arange(len(rows)), reached.argmax(axis=1)]
    return Neighbourhoods(np.where(copies >= min_samples, 0.0, cores), neighbours, distances)
