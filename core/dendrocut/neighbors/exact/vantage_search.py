"""Search on a vantage-point tree (Yianilos 1993), for any distance with the triangle inequality.

Each node splits its rows at their median distance from one of them, the vantage point v. A row x
of a child is then at least |d(q, v) - d(x, v)| from a query q.
"""

from typing import NamedTuple

import numpy as np

from dendrocut.distances.space import Ruler, Space, measure
from dendrocut.neighbors.exact.box_tree import sole_components, split_until
from dendrocut.neighbors.exact.queries import (
    CLOSED,
    Queries,
    Search,
    offer_measured,
    tighten,
)
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import map_ranges

_LEAF_SIZE = 16
# The VP-tree is tried from this many rows, and taken if a search for one neighbour measures at
# most this share of them. A whole tree takes several searches, at a higher cost for each pair.
FEWEST_ROWS = 2000
_LARGEST_SHARE = 1 / 40
_ROWS_SAMPLED = 48
_FIRST_STRIDE = 12
# Computed distances obey the triangle inequality only up to their rounding.
_TOLERANCE = 1e-11


class _Tree(NamedTuple):
    rows: Indexes
    spans: Indexes
    children: Indexes
    vantages: Indexes
    """The original row that each branch measures from."""
    shells: Floats
    """For each node, the least and greatest distance of its rows from its parent's vantage."""
    radii: Floats
    """For each position, its distance from the vantage of its leaf's parent."""


class _Scratch(NamedTuple):
    nodes: Indexes
    parent_distances: Floats
    positions: Indexes
    targets: Indexes
    measured: Floats


class VantageSearch(Search):
    """With a `leaf_size` of n it is an exhaustive search, which suits any dissimilarity."""

    name = "vp_tree"

    def __init__(
        self, space: Space, leaf_size: int | None = None, among: Indexes | None = None
    ) -> None:
        """`among` lists the rows to search, if not all."""
        self._ruler = space.ruler
        self._leaf_size = leaf_size = leaf_size or _LEAF_SIZE
        self.rows = rows = np.arange(space.n, dtype=np.int32) if among is None else among.copy()
        radii = np.zeros(len(rows))
        splits: dict[tuple[int, int], tuple[int, Floats]] = {}

        def split(spans: Indexes, middles: Indexes, first: int, last: int) -> None:
            for span, (start, stop) in enumerate(spans[first:last].tolist(), first):
                # The row farthest from the last vantage lies in a corner, where it prunes best.
                vantage = int(rows[stop - 1])
                distances = space.distances(vantage, rows[start:stop])
                order = np.argsort(distances, kind="stable")
                rows[start:stop], radii[start:stop] = rows[start:stop][order], distances[order]
                middles[span] = middle = (start + stop) // 2
                splits[start, stop] = vantage, radii[[[start, middle - 1], [middle, stop - 1]]]

        self._nodes = nodes = split_until(leaf_size, len(rows), 1000, split)
        vantages, shells = np.zeros_like(nodes.children), np.zeros((len(nodes.spans), 2))
        for node in np.flatnonzero(nodes.children):
            child = nodes.children[node]
            vantages[node], shells[child : child + 2] = splits[tuple(nodes.spans[node])]
        self._tree = _Tree(rows, nodes.spans, nodes.children, vantages, shells, radii)
        self.pairs_measured = sum(stop - start for start, stop in splits)

    def prunes_well(self) -> bool:
        """Whether searches for one neighbour measure few enough of the rows, on average."""
        n = len(self.rows)
        sampled = np.arange(0, n, 1 + n // _ROWS_SAMPLED)
        most_pairs = self.pairs_measured + _LARGEST_SHARE * n * len(sampled)
        # A tree that prunes badly, where searches cost most, gives itself away in a few rows.
        for batch in sampled[::_FIRST_STRIDE], np.delete(sampled, np.s_[::_FIRST_STRIDE]):
            queries = self.queries(1)
            queries.reach[:] = CLOSED
            queries.reach[batch] = np.inf
            self.run(queries)
            if self.pairs_measured > most_pairs:
                return False
        return True

    def run(self, queries: Queries) -> None:
        sole = sole_components(self._nodes, queries.components)
        depth, size = self._nodes.depth + 1, self._leaf_size

        def task(start: int, stop: int) -> int:
            positions, targets = np.empty((2, size), np.int32)
            scratch = _Scratch(
                np.empty(depth, np.int32), np.empty(depth), positions, targets, np.empty(size)
            )
            return _search_rows(self._ruler, self._tree, queries, sole, scratch, start, stop)

        self.pairs_measured += sum(map_ranges(task, len(self.rows), 32, tracked=True))


def pays_to_prune(space: Space) -> bool:
    return space.is_metric and space.n >= FEWEST_ROWS and VantageSearch(space).prunes_well()


@inline
def _is_beyond(limit: float, distance: float, low: float, high: float) -> bool:
    """Whether all rows between `low` and `high` from a vantage at `distance` exceed the limit."""
    return max(low - distance, distance - high) - _TOLERANCE * (distance + high) > limit


@inline
def _scan(
    ruler: Ruler,
    tree: _Tree,
    queries: Queries,
    scratch: _Scratch,
    position: int,
    leaf: int,
    parent_distance: float,
) -> int:
    count = 0
    for other in range(tree.spans[leaf, 0], tree.spans[leaf, 1]):
        radius = tree.radii[other]
        if queries.components[other] != queries.components[position] and not _is_beyond(
            queries.limits[position], parent_distance, radius, radius
        ):
            scratch.positions[count], scratch.targets[count] = other, tree.rows[other]
            count += 1
    if count:
        measure(ruler, int64(tree.rows[position]), scratch.targets[:count], scratch.measured)
    for slot in range(count):
        other = int64(scratch.positions[slot])
        offer_measured(tree.rows, queries, position, other, scratch.measured[slot])
    return count


@kernel
def _search_rows(
    ruler: Ruler,
    tree: _Tree,
    queries: Queries,
    sole: Indexes,
    scratch: _Scratch,
    start: int,
    stop: int,
) -> int:
    """Answer the query of each open position, depth first and its own side of a vantage first.

    Skips shells beyond its limit and nodes within its component. Returns the pairs measured.
    """
    nodes, parent_distances, shells = scratch.nodes, scratch.parent_distances, tree.shells
    pairs = 0
    for position in range(start, stop):
        tighten(queries, position)
        nodes[0], parent_distances[0] = 0, 0.0
        pending = 0 if queries.reach[position] == CLOSED else 1
        while pending:
            pending -= 1
            node, distance = int64(nodes[pending]), parent_distances[pending]
            if sole[node] == queries.components[position] or _is_beyond(
                queries.limits[position], distance, shells[node, 0], shells[node, 1]
            ):
                continue
            child = tree.children[node]
            if not child:
                pairs += _scan(ruler, tree, queries, scratch, position, node, distance)
                continue
            vantage = tree.vantages[node : node + 1]
            measure(ruler, int64(tree.rows[position]), vantage, scratch.measured)
            pairs += 1
            is_inner = scratch.measured[0] < shells[child + 1, 0]
            nodes[pending], nodes[pending + 1] = child + is_inner, child + 1 - is_inner
            parent_distances[pending] = parent_distances[pending + 1] = scratch.measured[0]
            pending += 2
    return pairs
