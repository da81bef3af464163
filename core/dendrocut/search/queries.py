"""What each row is searching for, and the best that it has found so far.

A row looks for its nearest rows in other components. The invariant of every search: when it
ends, each outsider that is not in a row's list either weighs more than the row's limit or comes
after the whole list in the order (weight, distance, original row).
"""

from typing import NamedTuple

import numpy as np

from dendrocut.arrays import Floats, Indexes
from dendrocut.distances.norms import EUCLIDEAN, row_distance
from dendrocut.jit import inline, int64
from dendrocut.search.box_tree import GROUP, BoxTree

NOBODY = -1
CLOSED = -1.0
"""The reach of a row that is not searching."""

PADDING = 2 * GROUP
"""Vectors run this far past the last position of `components` and `reach`."""


class Queries(NamedTuple):
    """Arrays by position in the tree. Threads write only the rows of their own leaves."""

    norm: int
    components: Indexes
    neighbours: Indexes
    """One list for each row, best first, filled up with `NOBODY`."""
    distances: Floats
    limits: Floats
    """The largest weight that a row still wants."""
    reach: Floats
    """The power of the limit, rounded up by more than a filter's own float64 error."""
    cores: Floats
    """A pair weighs max(distance, both cores). Empty if it weighs its distance."""
    bounds: Floats
    """For each component, the weight of some edge that leaves it. Empty if rows search alone.

    Threads race to lower these. Any value that wins is still such a weight, so a race may cost
    work but cannot change the component's best edge.
    """


def open_queries(norm: int, count: int, list_length: int) -> Queries:
    """Every row on its own, looking for its nearest others."""
    return Queries(
        norm,
        components=np.arange(count + PADDING, dtype=np.int32),
        neighbours=np.full((count, list_length), NOBODY, np.int32),
        distances=np.full((count, list_length), np.inf),
        limits=np.full(count, np.inf),
        reach=np.full(count + PADDING, np.inf),
        cores=np.empty(0),
        bounds=np.empty(0),
    )


@inline
def set_limit(queries: Queries, width: int, position: int, limit: float) -> None:
    queries.limits[position] = limit
    power = limit * limit if queries.norm == EUCLIDEAN else limit
    queries.reach[position] = power * (1 + (width + 8) * 2.0**-51)


@inline
def weight_of(queries: Queries, position: int, other: int, distance: float) -> float:
    if len(queries.cores) == 0 or other == NOBODY:
        return distance
    return float(max(distance, queries.cores[position], queries.cores[other]))


@inline
def offer(tree: BoxTree, queries: Queries, position: int, other: int) -> None:
    """Measure a pair exactly, and put `other` in the list of `position` if it belongs there."""
    distance = row_distance(queries.norm, tree.points, position, other)
    weight = weight_of(queries, position, other, distance)
    if weight > queries.limits[position]:
        return

    neighbours, distances = queries.neighbours[position], queries.distances[position]
    last = slot = len(neighbours) - 1
    while slot >= 0:
        held, held_distance = int64(neighbours[slot]), distances[slot]
        held_weight = weight_of(queries, position, held, held_distance)
        if held_weight < weight or (
            held_weight == weight
            and (
                held_distance < distance
                or (held_distance == distance and tree.rows[held] < tree.rows[other])
            )
        ):
            break
        if slot < last:
            neighbours[slot + 1], distances[slot + 1] = held, held_distance
        slot -= 1
    if slot == last:
        return
    neighbours[slot + 1], distances[slot + 1] = other, distance

    worst = weight_of(queries, position, int64(neighbours[last]), distances[last])
    if worst < queries.limits[position]:
        set_limit(queries, tree.points.shape[1], position, worst)
    if len(queries.bounds) and weight < queries.bounds[queries.components[position]]:
        queries.bounds[queries.components[position]] = weight


@inline
def widest_reach(tree: BoxTree, queries: Queries, leaf: int) -> float:
    """Tighten the leaf's limits to the bounds of their components, and return the largest reach."""
    widest = CLOSED
    for position in range(tree.spans[leaf, 0], tree.spans[leaf, 1]):
        if len(queries.bounds) and queries.reach[position] != CLOSED:
            bound = queries.bounds[queries.components[position]]
            if bound < queries.limits[position]:
                set_limit(queries, tree.points.shape[1], int64(position), bound)
        widest = queries.reach[position] if queries.reach[position] > widest else widest
    return widest
