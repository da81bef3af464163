"""Core distances, which turn distances into mutual reachabilities (Campello et al. 2015)."""

from typing import NamedTuple

import numpy as np

from dendrocut.neighbors.exact.queries import NOBODY, Search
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
    found = search.nearest(length, needed=min(length, max(1, min_samples - 1)))
    return Lists(found.neighbours, found.distances)


def by_row(rows: Indexes, lists: Lists, length: int) -> Lists:
    """The start of a search's lists, with rows in the place of its positions."""
    shape = lists.neighbours[:, :length].shape
    neighbours, distances = np.empty(shape, np.int32), np.empty(shape)
    neighbours[rows] = np.append(rows, np.int32(NOBODY))[lists.neighbours[:, :length]]
    distances[rows] = lists.distances[:, :length]
    return Lists(neighbours, distances)


def neighbourhoods(lists: Lists, min_samples: int, copies: Longs | None = None) -> Neighbourhoods:
    """From lists by row. A row may stand for several `copies`, and only then may they be short."""
    kept = np.s_[:, : min_samples - 1]
    neighbours, distances = lists.neighbours[kept], lists.distances[kept]
    if copies is None:
        return Neighbourhoods(distances[:, -1].copy(), neighbours, distances)
    cores = np.zeros(len(copies))
    if neighbours.size:
        reached = copies[:, None] + np.cumsum(copies[neighbours], axis=1) >= min_samples
        cores = distances[np.arange(len(copies)), reached.argmax(axis=1)]
    return Neighbourhoods(np.where(copies >= min_samples, 0.0, cores), neighbours, distances)
