"""What each row is searching for, and the best that it has found so far.

A row looks for its nearest rows in other components. The invariant of every search: when it
ends, each outsider that is not in a row's list either weighs more than the row's limit or comes
after the whole list in the order (weight, distance, original row).
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from dendrocut.distances.norms import EUCLIDEAN, MANHATTAN, row_distance
from dendrocut.neighbors.exact.box_tree import GROUP, BoxTree
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64

NOBODY = -1
CLOSED = -1.0
"""The reach of a row that is not searching."""

PADDING = 2 * GROUP
"""Vectors run this far past the last position of `components`, `reach` and `spreads`."""


class Queries(NamedTuple):
    """Arrays by position in the tree. Threads write only the rows of their own leaves."""

    norm: int
    slack: float
    components: Indexes
    neighbours: Indexes
    """One list for each row, best first, filled up with `NOBODY`."""
    distances: Floats
    limits: Floats
    """The largest weight that a row still wants."""
    reach: Floats
    """The power of the limit, rounded up by `slack`."""
    cores: Floats
    """A pair weighs max(distance, both cores). Empty if it weighs its distance."""
    spreads: Floats
    """Ward's: a pair is at its distance over the root of the sum of their spreads. Or empty."""
    widest_spread: float
    """`reach` allows for a partner with this spread, which is at least any other."""
    bounds: Floats
    """For each component, the weight of some edge that leaves it. Empty if rows search alone.

    Threads race to lower these. Any value that wins is still such a weight, so a race may cost
    work but cannot change the component's best edge.
    """


def slack_for(width: int) -> float:
    """A factor that exceeds a filter's own float64 error."""
    return 1 + (width + 8) * 2.0**-51


def open_queries(count: int, list_length: int, norm: int = MANHATTAN, width: int = 0) -> Queries:
    """Every row on its own, looking for its nearest others. The norm and width set `reach`."""
    return Queries(
        norm,
        slack=slack_for(width),
        components=np.arange(count + PADDING, dtype=np.int32),
        neighbours=np.full((count, list_length), NOBODY, np.int32),
        distances=np.full((count, list_length), np.inf),
        limits=np.full(count, np.inf),
        reach=np.full(count + PADDING, np.inf),
        cores=np.empty(0),
        spreads=np.empty(0),
        widest_spread=0.0,
        bounds=np.empty(0),
    )


class Search(ABC):
    name: str
    rows: Indexes
    """The original row at each position."""
    pairs_measured = 0

    @abstractmethod
    def run(self, queries: Queries) -> None: ...

    def queries(self, list_length: int) -> Queries:
        return open_queries(len(self.rows), list_length)

    def nearest(self, list_length: int, needed: int) -> Queries:
        """Each position's nearest others. Past `needed` places, a list may repeat its last row."""
        queries = self.queries(list_length)
        if list_length:
            self.run(queries)
        return queries


@inline
def set_limit(queries: Queries, position: int, limit: float) -> None:
    queries.limits[position] = limit
    power = limit * limit if queries.norm == EUCLIDEAN else limit
    if len(queries.spreads):
        power *= queries.spreads[position] + queries.widest_spread
    queries.reach[position] = queries.slack * power


@inline
def weight_of(queries: Queries, position: int, other: int, distance: float) -> float:
    if len(queries.cores) == 0 or other == NOBODY:
        return distance
    return float(max(distance, queries.cores[position], queries.cores[other]))


@inline
def offer(tree: BoxTree, queries: Queries, position: int, other: int) -> None:
    """Measure a pair exactly, and put `other` in the list of `position` if it belongs there."""
    distance = row_distance(queries.norm, tree.points, position, other)
    if len(queries.spreads):
        distance /= math.sqrt(queries.spreads[position] + queries.spreads[other])
    offer_measured(tree.rows, queries, position, other, distance)


@inline
def offer_measured(
    rows: Indexes, queries: Queries, position: int, other: int, distance: float
) -> None:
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
                or (held_distance == distance and held != NOBODY and rows[held] < rows[other])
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
        set_limit(queries, position, worst)
    if len(queries.bounds) and weight < queries.bounds[queries.components[position]]:
        queries.bounds[queries.components[position]] = weight


@inline
def tighten(queries: Queries, position: int) -> None:
    """Lower a searching row's limit to the bound of its component."""
    if len(queries.bounds) and queries.reach[position] != CLOSED:
        bound = queries.bounds[queries.components[position]]
        if bound < queries.limits[position]:
            set_limit(queries, position, bound)


@inline
def widest_reach(tree: BoxTree, queries: Queries, leaf: int) -> float:
    """Tighten the leaf's limits, and return the largest reach."""
    widest = CLOSED
    for position in range(int64(tree.spans[leaf, 0]), int64(tree.spans[leaf, 1])):
        tighten(queries, position)
        widest = queries.reach[position] if queries.reach[position] > widest else widest
    return widest


class BoxSearch(Search):
    """What the searches under a norm share."""

    def __init__(self, tree: BoxTree, norm: int) -> None:
        self.tree, self.rows, self.norm = tree, tree.rows, norm

    def queries(self, list_length: int) -> Queries:
        return open_queries(len(self.rows), list_length, self.norm, self.tree.points.shape[1])
