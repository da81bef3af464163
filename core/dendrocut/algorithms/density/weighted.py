"""DBSCAN on weighted rows (Sander, Ester, Kriegel and Xu 1998), under any metric.

Weights may be fractions, so no list of a fixed length shows which rows are core. Each row adds up
its neighbours until it has enough. Under a norm in few dimensions a k-d tree finds them, and all of
it takes near O(n log n). Otherwise it takes O(n²).
"""

import math
from functools import partial

import numpy as np

from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.distances.space import ARC, SQUARE, Ruler, Space, Units, measure
from dendrocut.mst import minimum_spanning_tree
from dendrocut.mst.prim import prim
from dendrocut.neighbors.exact.box_tree import BoxTree
from dendrocut.neighbors.exact.radius import DONE, RadiusSearch, next_leaf, start_walk
from dendrocut.neighbors.nearest import nearest_among
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.runtime.components import components
from dendrocut.runtime.jit import int64, kernel
from dendrocut.runtime.parallel import map_tasks
from dendrocut.tree.partition import NOISE

_WIDEST_SEARCHED = 16
# Ten weights of 0.1 must make 1, in whatever order they are added.
_ROUNDING = 1e-12
_SAMPLED_ROWS = 50


def weighted_dbscan(
    space: Space, weights: Floats, eps: float, least: float
) -> tuple[Indexes, Flags]:
    """Each row's group or `NOISE`, and whether it is core: has a weight of `least` within `eps`.

    Any other row joins its nearest core row within `eps`, the first of a tie.
    """
    is_core = _core_rows(space, weights, eps, least * (1 - _ROUNDING))
    core, others = (np.flatnonzero(flags).astype(np.int32) for flags in (is_core, ~is_core))
    if not len(core):
        return np.full(space.n, NOISE, np.int32), is_core
    if space.norm is None:
        ends, lengths = prim(space, np.where(is_core, 0, math.nextafter(eps, math.inf)))
    else:
        cores = norm_space(space.coordinates(core), space.norm, space.units)
        tree = minimum_spanning_tree(cores)
        ends, lengths = core[tree.ends], tree.weights
    groups = components(space.n, ends[lengths <= eps])
    if len(others):
        nearest, distances = nearest_among(space, others, core)
        groups[others] = np.where(distances <= eps, groups[nearest], NOISE)
    return groups, is_core


def sampled_cores(space: Space, weights: Floats, least: float) -> Floats:
    """For some of the rows, the radius that holds a weight of `least`, or else all rows."""
    rows = np.arange(space.n, dtype=np.int32)
    sample = np.random.default_rng(0).choice(rows, min(space.n, _SAMPLED_ROWS), replace=False)

    def core(slot: int) -> float:
        distances = space.distances(int(sample[slot]), rows)
        order = distances.argsort()
        return float(distances[order[np.searchsorted(weights[order][:-1].cumsum(), least)]])

    return np.array(map_tasks(core, len(sample)))


def _core_rows(space: Space, weights: Floats, eps: float, least: float) -> Flags:
    is_core = np.zeros(space.n, np.bool_)
    if weights.sum() < least:
        return is_core
    if space.norm is not None and space.width <= _WIDEST_SEARCHED:
        points, norm, radius = space.coordinates(), space.norm, _bound(space.units, eps)
    else:  # With all rows in one place, a walk passes over none.
        points, norm, radius = np.zeros((space.n, 1)), EUCLIDEAN, 1.0
    search = RadiusSearch(points, radius)
    power = (radius * search.scale) ** (2 if norm == EUCLIDEAN else 1)
    room = int(np.diff(search.tree.spans[search.tree.leaves]).max())
    mark = partial(_mark_cores, search.tree, norm, power, space.ruler, weights, eps, least, is_core)
    search.in_batches(lambda *batch: mark(np.empty(room), *batch), space.n)
    return is_core


def _bound(units: Units, eps: float) -> float:
    """A little more than the norm that the metric turns into `eps`."""
    value = eps / units.factor
    if units.curve == SQUARE:
        value = math.sqrt(value)
    elif units.curve == ARC and value >= math.pi:
        value = 4.0
    # An arc is never shorter than its chord.
    return min(value * (1 + 1e-9), float(np.finfo(float).max))


@kernel
def _mark_cores(
    tree: BoxTree,
    norm: int,
    power: float,
    ruler: Ruler,
    weights: Floats,
    eps: float,
    least: float,
    is_core: Flags,
    distances: Floats,
    stack: Indexes,
    start: int,
    stop: int,
) -> None:
    """The tree only filters. The metric itself decides, as it does for rows without weights."""
    for position in range(start, stop):
        row, total = int64(tree.rows[position]), 0.0
        start_walk(stack)
        while total < least:
            leaf = next_leaf(tree, norm, tree.points[position], power, stack)
            if leaf == DONE:
                break
            others = tree.rows[tree.spans[leaf, 0] : tree.spans[leaf, 1]]
            measure(ruler, row, others, distances)
            for slot in range(len(others)):
                if distances[slot] <= eps or others[slot] == row:
                    total += weights[others[slot]]
        is_core[row] = total >= least
