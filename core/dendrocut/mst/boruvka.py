"""Borůvka's algorithm over a neighbour search.

Each round joins components along their best outgoing edges. Every row remembers its nearest
outsider, which stands while it is still outside and is a lower bound afterwards. It is replaced
from the row's list of neighbours while that lasts. Only rows whose lower bound could still beat
their component's best edge are searched for.

Every edge taken is proven the first to leave its component in `edge_order`, so it is in the tree. A
round joins at least half of the components, so there are O(log n), of one search at most each.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.mst.edge_order import Edge, edge_precedes
from dendrocut.mst.neighbourhoods import Lists
from dendrocut.mst.spanning_tree import Edges
from dendrocut.neighbors.exact.queries import CLOSED, NOBODY, Queries, Search, set_limit, weight_of
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.disjoint_sets import find, singletons, unite
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import map_ranges, rows_per_task
from dendrocut.runtime.prefetch import prefetch
from dendrocut.runtime.progress import progress_part

# A round skips the search if at least this share of the components can move on without it.
_ENOUGH_PROVEN = 0.5
_AHEAD = 8


class _Forest(NamedTuple):
    """Arrays by position in the search's tree. `outsiders` holds one candidate for each row."""

    rows: Indexes
    lists: Lists
    outsiders: Queries
    floors: Floats
    """The weight of the row's nearest outsider if it is known, and a lower bound if not."""


class _Choices(NamedTuple):
    """By component: its best known edge's weight and row, and the least that another may weigh."""

    bounds: Floats
    positions: Indexes
    floors: Floats


def boruvka(search: Search, lists: Lists, cores: Floats) -> Edges:
    """The minimum spanning tree, given each position's nearest neighbours and core distance."""
    n = count = len(search.rows)
    outsiders = search.queries(1)._replace(cores=cores)
    # A row starts as its own outsider, so that `NOBODY` always means a list that has run out.
    outsiders.neighbours[:, 0] = outsiders.components[:n]
    forest = _Forest(search.rows, lists, outsiders, np.zeros(n))
    edges = Edges(np.empty((n - 1, 2), np.int32), np.empty(n - 1))
    grain = rows_per_task(8)

    while count > 1:
        map_ranges(partial(_replace_insiders, forest), n, grain)
        choices = _choose(forest, count)
        if np.count_nonzero(choices.bounds < choices.floors) < _ENOUGH_PROVEN * count:
            queries = outsiders._replace(bounds=choices.bounds)
            map_ranges(partial(_open_rows, forest, queries), n, grain)
            # A round with a search at least halves the components, so the halvings are counted.
            with progress_part(n.bit_length() - count.bit_length(), n.bit_length() - 1):
                search.run(queries)
            map_ranges(partial(_close_rows, forest), n, grain)
            choices = _choose(forest, count)
            if choices.bounds.max() == np.inf:
                raise InputError(OVERFLOW)
            choices.floors.fill(np.inf)
        renumbered = np.empty(count, np.int32)
        count = _join(forest, choices, singletons(count), renumbered, edges)
        map_ranges(partial(_renumber, outsiders.components, renumbered), n, grain)
    return edges


def _choose(forest: _Forest, count: int) -> _Choices:
    choices = _Choices(np.full(count, np.inf), np.empty(count, np.int32), np.full(count, np.inf))
    _choose_edges(forest, choices)
    return choices


def _replace_insiders(forest: _Forest, start: int, stop: int) -> None:
    stale = np.zeros(stop - start + _AHEAD, np.int32)
    _replace_from_lists(forest, stale, start, stop)


@kernel
def _replace_from_lists(forest: _Forest, stale: Indexes, start: int, stop: int) -> None:
    """Replace each outsider that has come inside by the best listed, if no other can beat it.

    Otherwise the row has `NOBODY`, and its floor is at least what an unlisted row must weigh.
    """
    (listed, distances), outsiders = forest.lists, forest.outsiders
    components, length = outsiders.components, listed.shape[1]
    count = 0
    for position in range(start, stop):
        held = outsiders.neighbours[position, 0]
        stale[count] = position
        count += (held != NOBODY) & (components[held] == components[position])

    for index in range(count):
        prefetch(listed, stale[index + _AHEAD] * length)
        prefetch(distances, stale[index + _AHEAD] * length + length - 1)
        position = int64(stale[index])
        # Every row that is not listed weighs at least this, and comes later if it ties.
        horizon = weight_of(outsiders, position, position, distances[position, length - 1])
        best, found, found_distance = np.inf, NOBODY, np.inf
        for slot in range(length if forest.floors[position] <= horizon else 0):
            other = int64(listed[position, slot])
            if components[other] == components[position]:
                continue
            distance = distances[position, slot]
            weight = weight_of(outsiders, position, other, distance)
            if weight < best and weight <= horizon:
                best, found, found_distance = weight, other, distance
            # No later row weighs less than its distance, or than this row's own core.
            if weight_of(outsiders, position, position, distance) >= best:
                break
        outsiders.neighbours[position, 0], outsiders.distances[position, 0] = found, found_distance
        forest.floors[position] = max(forest.floors[position], min(best, horizon))


@inline
def _edge_from(forest: _Forest, position: int) -> Edge:
    other = forest.outsiders.neighbours[position, 0]
    distance = forest.outsiders.distances[position, 0]
    return forest.floors[position], distance, forest.rows[position], forest.rows[other]


@kernel
def _choose_edges(forest: _Forest, choices: _Choices) -> None:
    """For each component, find its best known edge and the least floor of its rows that know none.

    The edge is proven best if it is below that floor. The weights in `choices` start infinite.
    """
    for position in range(len(forest.rows)):
        component, weight = forest.outsiders.components[position], forest.floors[position]
        if forest.outsiders.neighbours[position, 0] == NOBODY:
            if weight < choices.floors[component]:
                choices.floors[component] = weight
        elif weight < choices.bounds[component] or (
            weight == choices.bounds[component] < np.inf
            and edge_precedes(
                _edge_from(forest, position),
                _edge_from(forest, int64(choices.positions[component])),
            )
        ):
            choices.bounds[component], choices.positions[component] = weight, position


@kernel
def _open_rows(forest: _Forest, queries: Queries, start: int, stop: int) -> None:
    """Let a row search, up to its component's bound, if it lacks an outsider and may reach that."""
    for position in range(start, stop):
        bound = queries.bounds[queries.components[position]]
        if queries.neighbours[position, 0] == NOBODY and forest.floors[position] <= bound:
            queries.distances[position, 0] = np.inf
            set_limit(queries, position, bound)
        else:
            queries.reach[position] = CLOSED


@kernel
def _close_rows(forest: _Forest, start: int, stop: int) -> None:
    """After a search, raise each open row's floor to its limit, and drop a find beyond that."""
    queries = forest.outsiders
    for position in range(start, stop):
        if queries.reach[position] != CLOSED:
            limit, found = queries.limits[position], int64(queries.neighbours[position, 0])
            # Once the component's bound fell below this find, nearer rows were passed over.
            if weight_of(queries, position, found, queries.distances[position, 0]) > limit:
                queries.neighbours[position, 0] = NOBODY
            forest.floors[position] = max(forest.floors[position], limit)


@kernel
def _join(
    forest: _Forest, choices: _Choices, sets: Indexes, renumbered: Indexes, edges: Edges
) -> int:
    """Take every edge that is proven best, number the new components and count them."""
    taken = len(forest.rows) - len(sets)
    for component in range(len(sets)):
        if choices.bounds[component] < choices.floors[component]:
            position = choices.positions[component]
            other = forest.outsiders.neighbours[position, 0]
            root = find(sets, component)
            other_root = find(sets, int64(forest.outsiders.components[other]))
            if root != other_root:
                unite(sets, root, other_root)
                edges.ends[taken, 0], edges.ends[taken, 1] = (
                    forest.rows[position],
                    forest.rows[other],
                )
                edges.weights[taken] = choices.bounds[component]
                taken += 1
    count = 0
    for component in range(len(sets)):
        if sets[component] < 0:
            renumbered[component] = count
            count += 1
    for component in range(len(sets)):
        renumbered[component] = renumbered[find(sets, component)]
    return count


@kernel
def _renumber(components: Indexes, renumbered: Indexes, start: int, stop: int) -> None:
    """Move each position from its component to the union that `_join` made of it."""
    for position in range(start, stop):
        components[position] = renumbered[components[position]]
