"""The minimum spanning tree of points under a norm: the tuned path."""

import numpy as np

from dendrocut.arrays import Floats
from dendrocut.distances.norms import SMALLEST_SAFE_DISTANCE
from dendrocut.mst.boruvka import boruvka
from dendrocut.mst.spanning_tree import Edges
from dendrocut.parallel import progress_span
from dendrocut.search.choice import choose_search, working_scale
from dendrocut.search.duplicates import first_copies
from dendrocut.search.queries import open_queries

# Longer lists spare later searches, which cost more on tiles than on the tree.
_LIST_LENGTHS = {"kd_tree": 3, "tiles": 6}


def norm_tree(points: Floats, norm: int, algorithm: str) -> tuple[Edges, str] | None:
    """The edges and the search that found them.

    Returns None if the distances span so many orders of magnitude that squares underflow.
    """
    firsts = first_copies(points)
    is_first = firsts == np.arange(len(points))
    distinct, copies = np.flatnonzero(is_first), np.flatnonzero(~is_first)
    scale = working_scale(points)
    search = choose_search(points[distinct] if len(copies) else points, scale, norm, algorithm)

    lists = open_queries(
        norm, len(distinct), max(1, min(_LIST_LENGTHS[search.name], len(distinct) - 1))
    )
    with progress_span(0.05, 0.6):
        search.run(lists)
    if lists.distances[:, 0].min() < SMALLEST_SAFE_DISTANCE:
        return None
    with progress_span(0.6, 1):
        ends, weights = boruvka(search, lists, np.empty(0))
    with np.errstate(over="ignore"):
        weights /= scale

    if len(copies):
        ends = np.vstack((distinct[ends], np.column_stack((firsts[copies], copies))))
        weights = np.append(weights, np.zeros(len(copies)))
    return Edges(ends.astype(np.int32, copy=False), weights), search.name
