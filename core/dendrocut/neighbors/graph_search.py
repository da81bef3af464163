"""Finding the neighbour graph exactly, which costs what the spanning tree's first round does."""

import math

import numpy as np

from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.distances.metrics.pairs import PairSpace
from dendrocut.distances.metrics.sparse import SparseSpace
from dendrocut.distances.norms import SMALLEST_SAFE_DISTANCE
from dendrocut.distances.space import Space
from dendrocut.neighbors.duplicates import first_copies, first_sparse_copies, nodes_of
from dendrocut.neighbors.exact.choice import choose_search, working_scale
from dendrocut.neighbors.exact.index_search import IndexSearch
from dendrocut.neighbors.exact.listed import listed_neighbours
from dendrocut.neighbors.exact.queries import NOBODY, Search
from dendrocut.neighbors.exact.vantage_search import VantageSearch, pays_to_prune
from dendrocut.neighbors.graph import NEIGHBOURS, NeighbourGraph
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.parallel import execution


def neighbour_graph(
    space: Space, neighbours: int = NEIGHBOURS, among: Indexes | None = None
) -> NeighbourGraph:
    """Every thread count gives the same graph.

    With `among`, it is that of these rising rows, as if there were no others.
    """
    plain = space.without_units()
    rows = np.arange(space.n, dtype=np.int32) if among is None else among
    with execution():
        if isinstance(plain, PairSpace) and among is None:
            return _of_pairs(plain, neighbours)
        if isinstance(plain, SparseSpace):
            distinct, node_of = nodes_of(first_sparse_copies(plain.matrix()[rows]))
            graph = NeighbourGraph(node_of, *_lists(IndexSearch(plain, rows[distinct]), neighbours))
        else:
            graph = _under_norm(plain, neighbours, rows) or _under_any_metric(
                plain, neighbours, rows
            )
    distances = space.to_units(graph.distances)
    if not np.isfinite(distances).all():
        raise InputError(OVERFLOW)
    return NeighbourGraph(graph.node_of, graph.neighbours, distances)


def _of_pairs(space: PairSpace, neighbours: int) -> NeighbourGraph:
    """A pair at the farthest distance is like an absent one, unless all pairs are that far."""
    below = space.farthest if (space.operands.values < space.farthest).any() else math.inf
    lists = listed_neighbours(space, min(neighbours, space.n) - 1, below)
    return NeighbourGraph(np.arange(space.n, dtype=np.int32), *lists)


def _under_norm(space: Space, neighbours: int, among: Indexes) -> NeighbourGraph | None:
    """Gives up if distances span so many magnitudes that squares underflow."""
    if space.norm is None:
        return None
    points = space.coordinates() if len(among) == space.n else space.coordinates(among)
    scale = working_scale(points)
    distinct, node_of = nodes_of(first_copies(points))
    nodes = points if len(distinct) == len(points) else points[distinct]
    nearest, distances = _lists(choose_search(nodes, scale, space.norm), neighbours)
    if distances.min(initial=np.inf) < SMALLEST_SAFE_DISTANCE:
        return None
    with np.errstate(over="ignore"):
        return NeighbourGraph(node_of, nearest, distances / scale)


def _under_any_metric(space: Space, neighbours: int, among: Indexes) -> NeighbourGraph:
    """Copies show only as distances of 0, so where there are any it searches twice."""
    leaf_size = None if pays_to_prune(space) else space.n
    rows = np.arange(len(among), dtype=np.int32)
    nearest, distances = _lists(VantageSearch(space, leaf_size, among), neighbours)
    if distances.all():
        return NeighbourGraph(rows, nearest, distances)
    firsts = np.where(distances[:, 0] == 0, np.minimum(rows, nearest[:, 0]), rows)
    while (firsts != firsts[firsts]).any():
        firsts = firsts[firsts]
    distinct, node_of = nodes_of(firsts)
    search = VantageSearch(space, leaf_size, among[distinct])
    return NeighbourGraph(node_of, *_lists(search, neighbours))


def _lists(search: Search, neighbours: int) -> tuple[Indexes, Floats]:
    """The searched rows' nearest others, by their rank among those rows."""
    listed = min(neighbours, len(search.rows)) - 1
    queries = search.nearest(listed, needed=listed)
    if (queries.neighbours == NOBODY).any():
        raise InputError(OVERFLOW)
    position_of = np.argsort(search.rows)
    rank_at = np.argsort(position_of).astype(np.int32)
    return rank_at[queries.neighbours[position_of]], queries.distances[position_of]
