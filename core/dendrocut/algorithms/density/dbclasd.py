"""DBCLASD (Xu, Ester, Kriegel and Sander 1998), as we read it: grow clusters while they look even.

In an even scatter, a row's *volume*, the d-th power of the distance to its nearest, is exponential.
A cluster takes in a nearby row if its volumes still pass a χ² test of that. d is the number of
dimensions that the rows fill, to which a constant or a derived column adds nothing. A try reads the
whole cluster, so the cost is O(n²).
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.neighbors.exact.box_tree import BoxTree
from dendrocut.neighbors.exact.point_index import PointIndex
from dendrocut.neighbors.exact.radius import DONE, RadiusSearch, next_leaf, square_to, start_walk
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.neighbors.nearest import nearest_points
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import raise_if_stopped
from dendrocut.runtime.progress import report_progress
from dendrocut.tree.partition import NOISE

_BINS = 6
_BIN_EDGES = tuple(-math.log1p(-edge / _BINS) for edge in range(1, _BINS))
# No real cluster is exactly even, so with enough rows every one would fail.
_MOST_EVIDENCE = 100
# On a line a single empty stretch stops a cluster, since there is no way around it.
_REACH, _REACH_ON_A_LINE, _FRINGE = 1.5, 3.0, 2
# Of the steps' widest extent. A thinner direction hardly changes a distance.
_LEAST_EXTENT = 0.01
# Its cube, summed over all rows, is still finite.
_LARGEST_SQUARE = 1e100


class _Cluster(NamedTuple):
    """Its members fill the first slots."""

    members: Indexes
    squares: Floats
    """Of the distance from each to its nearest fellow."""
    volumes: Floats
    trial_squares: Floats
    trial_volumes: Floats


def dbclasd(points: Floats, graph: NeighbourGraph, significance: float) -> tuple[Indexes, Floats]:
    """Each row's group or `NOISE`, and twice that group's reach. The graph's lists are the seeds.

    A row that no cluster took joins that of its nearest member, if it lies within that.
    """
    nodes = points[graph.first_rows]
    if len(nodes) == 1:
        return np.zeros(len(points), np.int32), np.zeros(len(points))
    search = RadiusSearch(nodes, float(np.median(graph.distances[:, 0])))
    critical = float(chdtri(_BINS - 2, significance))
    scaled = search.scaled(nodes)
    growth = _Growth(search, scaled, _dimension(scaled, graph), critical)
    groups = growth.groups
    found: list[float] = []
    for node in np.argsort(graph.distances[:, -1], kind="stable"):
        if groups[node] == NOISE and (groups[graph.neighbours[node]] == NOISE).all():
            seed = np.append(node, graph.neighbours[node]).astype(np.int32)
            found.append(growth.grow(seed, len(found)) / search.scale)
    reaches, is_left = _FRINGE * np.array([*found, 0.0]), groups == NOISE
    if is_left.any():
        nearest, distances = nearest_points(PointIndex(nodes[~is_left], EUCLIDEAN), nodes[is_left])
        joined = groups[~is_left][nearest]
        groups[is_left] = np.where(distances <= reaches[joined], joined, NOISE)
    return groups[graph.node_of], reaches[groups][graph.node_of]


def _dimension(nodes: Floats, graph: NeighbourGraph) -> int:
    """Of the flat that the steps from row to row lie in. Far clusters and rows do not tilt it."""
    steps = nodes[graph.neighbours[:, -1]] / 2 - nodes / 2
    steps /= np.abs(steps).max(axis=1, keepdims=True).clip(np.finfo(float).tiny)
    extents = np.linalg.svd(steps, compute_uv=False)
    return max(1, int(np.count_nonzero(extents > _LEAST_EXTENT * extents[0])))


class _Growth:
    def __init__(
        self, search: RadiusSearch, points: Floats, dimension: int, critical: float
    ) -> None:
        self._search, self._points = search, points
        self._dimension, self._critical = dimension, critical
        self._cluster = _Cluster(np.empty(len(points), np.int32), *np.empty((4, len(points))))
        self.groups = np.full(len(points), NOISE, np.int32)

    def grow(self, seed: Indexes, group: int) -> float:
        """Try the free rows in reach, nearest first, until none is taken. Returns the reach."""
        cluster, points, search = self._cluster, self._points, self._search
        try_rows = partial(_try_rows, points, self._dimension, cluster)
        size, last_size = try_rows(0, seed, math.inf), 0
        reach, factor = 0.0, _REACH if self._dimension > 1 else _REACH_ON_A_LINE
        while size > last_size:
            raise_if_stopped()
            members, last_size = cluster.members[:size], size
            self.groups[members] = group
            report_progress(int(np.count_nonzero(self.groups != NOISE)), len(points))
            volume = cluster.volumes[:size].mean() * math.log(size)
            reach = factor * float(volume) ** (1 / self._dimension)
            squares = np.full(len(points), np.inf)
            _measure_around(search.tree, points, members, reach**2, squares, search.stack())
            free = np.flatnonzero((squares < np.inf) & (self.groups == NOISE)).astype(np.int32)
            candidates = free[np.argsort(squares[free], kind="stable")]
            size = try_rows(size, candidates, self._critical)
        return reach


@kernel
def _measure_around(
    tree: BoxTree, points: Floats, members: Indexes, reach: float, squares: Floats, stack: Indexes
) -> None:
    """Lower `squares` to each row's squared distance from the members, where that is in `reach`."""
    for member in members:
        place = points[member]
        start_walk(stack)
        while True:
            leaf = next_leaf(tree, int64(EUCLIDEAN), place, reach, stack)
            if leaf == DONE:
                break
            for position in range(int64(tree.spans[leaf, 0]), int64(tree.spans[leaf, 1])):
                square, row = square_to(tree.points, position, place), tree.rows[position]
                if square <= reach and square < squares[row]:
                    squares[row] = square


@inline
def _misfit(volumes: Floats, size: int) -> float:
    """χ² for each row, against the exponential of the same mean, in equally likely bins."""
    total = 0.0
    for slot in range(size):
        total += volumes[slot]
    misfit, below = 0.0, 0
    for edge in _BIN_EDGES:
        limit, count = edge * total / size, 0
        for slot in range(size):
            count += volumes[slot] < limit
        misfit, below = misfit + ((count - below) / size) ** 2, count
    return _BINS * (misfit + ((size - below) / size) ** 2) - 1


@kernel
def _try_rows(
    points: Floats,
    dimension: int,
    cluster: _Cluster,
    size: int,
    candidates: Indexes,
    critical: float,
) -> int:
    """Take each candidate with which the cluster passes, or fits no worse. Returns the new size.

    Rows on a lattice are too even ever to pass, and grow by the second rule.
    """
    members, squares, volumes, trial_squares, trial_volumes = cluster
    exponent, misfit = dimension / 2, _misfit(volumes, size) if size else np.inf
    for candidate in candidates:
        place, own = points[candidate], _LARGEST_SQUARE
        for slot in range(size):
            square = square_to(points, int64(members[slot]), place)
            own = min(own, square)
            trial_squares[slot], trial_volumes[slot] = squares[slot], volumes[slot]
            if square < squares[slot]:
                trial_squares[slot], trial_volumes[slot] = square, square**exponent
        trial_squares[size], trial_volumes[size] = own, own**exponent
        trial = _misfit(trial_volumes, size + 1)
        if trial * min(size + 1, _MOST_EVIDENCE) <= critical or trial <= misfit:
            members[size], misfit = candidate, trial
            size += 1
            for slot in range(size):
                squares[slot], volumes[slot] = trial_squares[slot], trial_volumes[slot]
    return size
