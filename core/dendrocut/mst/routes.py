"""The ways from a space to its minimum spanning tree. All work in the kernel's own values."""

from typing import NamedTuple

import numpy as np

from dendrocut.distances.metrics.pairs import PairSpace
from dendrocut.distances.metrics.sparse import SparseSpace
from dendrocut.distances.norms import SMALLEST_SAFE_DISTANCE
from dendrocut.distances.space import Space
from dendrocut.mst.boruvka import boruvka
from dendrocut.mst.kruskal import kruskal
from dendrocut.mst.neighbourhoods import Lists, Neighbourhoods, nearest_lists, neighbourhoods
from dendrocut.mst.prim import prim
from dendrocut.mst.spanning_tree import Edges
from dendrocut.neighbors.duplicates import first_copies, first_sparse_copies
from dendrocut.neighbors.exact.choice import choose_search, working_scale
from dendrocut.neighbors.exact.index_search import IndexSearch
from dendrocut.neighbors.exact.listed import fill_with_strangers, listed_neighbours
from dendrocut.neighbors.exact.queries import NOBODY, Search
from dendrocut.neighbors.exact.vantage_search import VantageSearch
from dendrocut.runtime.arrays import Floats, Indexes, Longs


class Found(NamedTuple):
    edges: Edges
    around: Neighbourhoods | None
    algorithm: str
    pairs_measured: int


def by_prim(space: Space, min_samples: int) -> Found:
    pairs = space.n * (space.n - 1) // 2
    if min_samples == 1:
        return Found(prim(space, np.zeros(space.n)), None, "prim", pairs)
    exhaustive = VantageSearch(space, leaf_size=space.n)
    lists = nearest_lists(exhaustive, min_samples)
    around = neighbourhoods(exhaustive.rows, lists, min_samples)
    return Found(prim(space, around.cores), around, "prim", pairs + exhaustive.pairs_measured)


def by_search(search: Search, min_samples: int, copies: Longs | None = None) -> Found:
    lists = nearest_lists(search, min_samples)
    return _from_lists(search, lists, min_samples, copies)


def by_norm(points: Floats, norm: int, algorithm: str, min_samples: int) -> Found | None:
    """The tuned path. Gives up if distances span so many magnitudes that squares underflow."""
    firsts = first_copies(points)
    distinct, copies = _distinct(firsts)
    scale = working_scale(points)
    search = choose_search(points if copies is None else points[distinct], scale, norm, algorithm)
    lists = nearest_lists(search, min_samples)
    if lists.distances[:, 0].min() < SMALLEST_SAFE_DISTANCE:
        return None

    found = _from_lists(search, lists, min_samples, copies)
    around = found.around
    with np.errstate(over="ignore"):
        for lengths in (found.edges.weights, *((around.cores, around.distances) if around else ())):
            lengths /= scale
    return found if copies is None else _with_copies(found, firsts, distinct)


def by_index(space: SparseSpace, min_samples: int) -> Found:
    firsts = first_sparse_copies(space.matrix())
    distinct, copies = _distinct(firsts)
    found = by_search(IndexSearch(space, distinct), min_samples, copies)
    return found if copies is None else _with_copies(found, firsts, distinct)


def by_kruskal(space: PairSpace, min_samples: int) -> Found:
    around = None
    if min_samples > 1:
        nearest, distances = listed_neighbours(space, min_samples - 1, below=space.farthest)
        fill_with_strangers(nearest)
        around = Neighbourhoods(distances[:, -1].copy(), nearest, distances)
    edges = kruskal(space, around.cores if around else None)
    return Found(edges, around, "kruskal", space.operands.values.size // 2)


def _distinct(firsts: Indexes) -> tuple[Indexes, Longs | None]:
    """The rows that are their own first copies and, if there are others, the copies of each."""
    distinct = np.flatnonzero(firsts == np.arange(len(firsts))).astype(np.int32)
    return distinct, np.bincount(firsts)[distinct] if len(distinct) < len(firsts) else None


def _from_lists(
    search: Search, lists: Lists, min_samples: int, copies: Longs | None = None
) -> Found:
    around = neighbourhoods(search.rows, lists, min_samples, copies) if min_samples > 1 else None
    edges = boruvka(search, lists, around.cores[search.rows] if around else np.empty(0))
    return Found(edges, around, search.name, search.pairs_measured)


def _with_copies(found: Found, firsts: Indexes, distinct: Indexes) -> Found:
    """Extend a tree of the distinct rows: no edge of a copy precedes the one to its first."""
    later = np.flatnonzero(firsts != np.arange(len(firsts))).astype(np.int32)
    ends = np.vstack((distinct[found.edges.ends], np.column_stack((firsts[later], later))))
    around = found.around
    if around:
        slots = np.searchsorted(distinct, firsts)
        neighbours = np.append(distinct, np.int32(NOBODY))[around.neighbours[slots]]
        around = Neighbourhoods(around.cores[slots], neighbours, around.distances[slots])
    weights = np.append(
        found.edges.weights, around.cores[later] if around else np.zeros(len(later))
    )
    return found._replace(edges=Edges(ends, weights), around=around)
