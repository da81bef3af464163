"""The ways from a space to its minimum spanning tree. All work in the kernel's own values."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dendrocut.distances.metrics.pairs import PairSpace
from dendrocut.distances.metrics.sparse import SparseSpace
from dendrocut.distances.norms import SMALLEST_SAFE_DISTANCE
from dendrocut.distances.space import Space
from dendrocut.mst.boruvka import boruvka
from dendrocut.mst.kruskal import kruskal
from dendrocut.mst.neighbourhoods import (
    Lists,
    Neighbourhoods,
    by_row,
    nearest_lists,
    neighbourhoods,
)
from dendrocut.mst.prim import prim
from dendrocut.mst.spanning_tree import Edges, SpanningTree
from dendrocut.neighbors.duplicates import copy_pairs, first_copies, first_sparse_copies, nodes_of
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

    def tree(self, to_units: Callable[[Floats], Floats] = np.asarray) -> SpanningTree:
        tree = SpanningTree.of(self.edges.ends, to_units(self.edges.weights), self.algorithm)
        if around := self.around:
            tree = replace(
                tree,
                cores=to_units(around.cores),
                neighbours=around.neighbours,
                neighbour_distances=to_units(around.distances),
            )
        return replace(tree, distance_evaluations=self.pairs_measured)

    def with_copies(self, first_rows: Indexes, node_of: Indexes, min_samples: int) -> "Found":
        """Extend a tree of the distinct rows: no edge of a copy precedes the one to its first."""
        copies, around = copy_pairs(first_rows, node_of), self.around
        if around:
            neighbours = np.full((len(node_of), min_samples - 1), NOBODY, np.int32)
            distances, listed = np.full(neighbours.shape, np.inf), around.neighbours.shape[1]
            rows = np.append(first_rows, np.int32(NOBODY))
            neighbours[:, :listed] = rows[around.neighbours][node_of]
            distances[:, :listed] = around.distances[node_of]
            around = Neighbourhoods(around.cores[node_of], neighbours, distances)
        weights = around.cores[copies[:, 1]] if around else np.zeros(len(copies))
        ends = np.vstack((first_rows[self.edges.ends], copies))
        return self._replace(
            edges=Edges(ends, np.append(self.edges.weights, weights)), around=around
        )


def by_prim(space: Space, min_samples: int) -> Found:
    pairs = space.n * (space.n - 1) // 2
    if min_samples == 1:
        return Found(prim(space, np.zeros(space.n)), None, "prim", pairs)
    exhaustive = VantageSearch(space, leaf_size=space.n)
    lists = nearest_lists(exhaustive, min_samples)
    around = neighbourhoods(by_row(exhaustive.rows, lists, min_samples - 1), min_samples)
    return Found(prim(space, around.cores), around, "prim", pairs + exhaustive.pairs_measured)


def by_search(search: Search, min_samples: int, copies: Longs | None = None) -> Found:
    lists = nearest_lists(search, min_samples)
    return _from_lists(search, lists, min_samples, copies)


def by_norm(points: Floats, norm: int, algorithm: str, min_samples: int) -> Found | None:
    """The tuned path. Gives up if distances span so many magnitudes that squares underflow."""
    distinct, node_of = nodes_of(first_copies(points))
    copies = np.bincount(node_of) if len(distinct) < len(points) else None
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
    return found if copies is None else found.with_copies(distinct, node_of, min_samples)


def by_index(space: SparseSpace, min_samples: int) -> Found:
    distinct, node_of = nodes_of(first_sparse_copies(space.matrix()))
    copies = np.bincount(node_of) if len(distinct) < space.n else None
    found = by_search(IndexSearch(space, distinct), min_samples, copies)
    return found if copies is None else found.with_copies(distinct, node_of, min_samples)


def by_kruskal(space: PairSpace, min_samples: int) -> Found:
    around = None
    if min_samples > 1:
        nearest, distances = listed_neighbours(space, min_samples - 1, below=space.farthest)
        fill_with_strangers(nearest)
        around = Neighbourhoods(distances[:, -1].copy(), nearest, distances)
    edges = kruskal(space, around.cores if around else None)
    return Found(edges, around, "kruskal", space.operands.values.size // 2)


def _from_lists(
    search: Search, lists: Lists, min_samples: int, copies: Longs | None = None
) -> Found:
    around = None
    if min_samples > 1:
        around = neighbourhoods(by_row(search.rows, lists, min_samples - 1), min_samples, copies)
    edges = boruvka(search, lists, around.cores[search.rows] if around else np.empty(0))
    return Found(edges, around, search.name, search.pairs_measured)
