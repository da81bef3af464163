"""Prim's algorithm for any space (Gagolewski, Bartoszuk and Cena 2016, Figure 6).

Each row outside the tree holds its best edge into it. The best of those joins, and only the new
row is measured against the rest. So each pair is measured exactly once, in O(n) memory.
"""

import time
from typing import NamedTuple

import numpy as np

from dendrocut.distances.space import Ruler, Space, measure
from dendrocut.mst.edge_order import edge_precedes
from dendrocut.mst.lookahead import Lookahead, empty_lookahead, measure_ahead, recall
from dendrocut.mst.spanning_tree import Edges
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import map_tasks, thread_count
from dendrocut.runtime.progress import report_progress

_STEPS_PER_BATCH = 64
# The first step's time may include loading the kernels.
_STEPS_TO_SETTLE = 2


class _Frontier(NamedTuple):
    """The rows outside the tree fill the first slots, each with its best edge into the tree.

    A row that joins moves to the slot just past them, so the slots end up holding the edges.
    """

    rows: Indexes
    partners: Indexes
    weights: Floats
    distances: Floats
    measured: Floats
    cores: Floats


class Sharing(NamedTuple):
    """When and how the steps are shared among threads. The tree is the same in any case."""

    least_step_seconds: float = 200e-6
    """A step is shared only while it takes much longer than waking the threads."""
    slow_pair_seconds: float = 100e-9
    """From here, measuring is nearly all of a step, so the threads measure ahead."""
    room_ahead: int = 2**20
    """The distances that may be kept for that."""


_USUAL_SHARING = Sharing()


def prim(space: Space, cores: Floats, sharing: Sharing = _USUAL_SHARING) -> Edges:
    """The minimum spanning tree under max(distance, the core distances of both ends)."""
    n, ruler, frontier = space.n, space.ruler, _first_frontier(cores)
    outside = n - 1
    seconds_per_pair = np.inf
    while outside:
        if seconds_per_pair * outside <= sharing.least_step_seconds:
            steps = min(outside, _STEPS_PER_BATCH)
            started = time.thread_time()
            _steps(ruler, frontier, outside, steps)
            seconds_per_pair = (time.thread_time() - started) / (steps * outside)
            outside -= steps
        elif seconds_per_pair < sharing.slow_pair_seconds or n - outside <= _STEPS_TO_SETTLE:
            seconds_per_pair = _shared_step(ruler, frontier, outside) / outside
            outside -= 1
        else:
            _finish_looking_ahead(ruler, frontier, outside, sharing.room_ahead)
            outside = 0
        report_progress(n**2 - outside**2, n**2)
    ends = np.column_stack((frontier.rows[:-1], frontier.partners[:-1]))
    return Edges(ends, frontier.weights[:-1])


def warm_up(space: Space) -> None:
    """Take each kind of step, since timings decide which of them a tree takes."""
    frontier = _first_frontier(np.zeros(space.n))
    _shared_step(space.ruler, frontier, space.n - 1)
    _steps(space.ruler, frontier, space.n - 2, 1)
    _finish_looking_ahead(space.ruler, frontier, space.n - 3, _USUAL_SHARING.room_ahead)


def _first_frontier(cores: Floats) -> _Frontier:
    n = len(cores)
    return _Frontier(
        rows=np.arange(n, dtype=np.int32),
        partners=np.full(n, n - 1, np.int32),
        weights=np.full(n, np.inf),
        distances=np.full(n, np.inf),
        measured=np.empty(n),
        cores=cores,
    )


def _shared_step(ruler: Ruler, frontier: _Frontier, outside: int) -> float:
    """Add one row to the tree on all threads. Returns the seconds of work that it took."""
    parts = min(thread_count(), outside)

    def relax(part: int) -> tuple[int, float]:
        started = time.thread_time()
        start, stop = outside * part // parts, outside * (part + 1) // parts
        return _relax(ruler, frontier, outside, start, stop), time.thread_time() - started

    best_slots, seconds = zip(*map_tasks(relax, parts), strict=True)
    _join_best(frontier, outside, np.array(best_slots, np.int32))
    return sum(seconds)


def _finish_looking_ahead(ruler: Ruler, frontier: _Frontier, outside: int, room: int) -> None:
    n = len(frontier.rows)
    ahead = empty_lookahead(n, room)
    while outside:
        measure_ahead(ruler, ahead, frontier.rows[: outside + 1], frontier.weights)
        outside = _recalled_steps(ahead, frontier, outside)
        report_progress(n**2 - outside**2, n**2)


@inline
def _slot_precedes(frontier: _Frontier, slot: int, other: int) -> bool:
    rows, partners, weights, distances = frontier[:4]
    return edge_precedes(
        (weights[slot], distances[slot], rows[slot], partners[slot]),
        (weights[other], distances[other], rows[other], partners[other]),
    )


@kernel
def _relax(ruler: Ruler, frontier: _Frontier, outside: int, start: int, stop: int) -> int:
    """Offer the newest row of the tree to some slots, and return the best of them."""
    rows = frontier.rows
    measure(ruler, rows[outside], rows[start:stop], frontier.measured[start:stop])
    return _offer(frontier, rows[outside], start, stop)


@inline
def _offer(frontier: _Frontier, newest: int, start: int, stop: int) -> int:
    rows, partners, weights, distances, measured, cores = frontier
    best = start
    for slot in range(start, stop):
        distance, row = measured[slot], rows[slot]
        if distance <= weights[slot]:
            weight = max(distance, cores[row], cores[newest])
            held = (weights[slot], distances[slot], row, partners[slot])
            if edge_precedes((weight, distance, row, newest), held):
                weights[slot], distances[slot], partners[slot] = weight, distance, newest
        if weights[slot] <= weights[best] and _slot_precedes(frontier, slot, best):
            best = slot
    return best


@inline
def _join(frontier: _Frontier, outside: int, slot: int) -> None:
    rows, partners, weights, distances = frontier[:4]
    last = outside - 1
    rows[slot], rows[last] = rows[last], rows[slot]
    partners[slot], partners[last] = partners[last], partners[slot]
    weights[slot], weights[last] = weights[last], weights[slot]
    distances[slot], distances[last] = distances[last], distances[slot]


@kernel
def _join_best(frontier: _Frontier, outside: int, slots: Indexes) -> None:
    """End a shared step: of the `slots` that the threads propose, add the best to the tree."""
    best = slots[0]
    for slot in slots:
        if _slot_precedes(frontier, slot, best):
            best = slot
    _join(frontier, outside, best)


@kernel
def _steps(ruler: Ruler, frontier: _Frontier, outside: int, steps: int) -> None:
    """Add `steps` rows to the tree on one thread, each measured against all that are outside."""
    for left in range(outside, outside - steps, -1):
        _join(frontier, left, _relax(ruler, frontier, left, int64(0), left))


@kernel
def _recalled_steps(ahead: Lookahead, frontier: _Frontier, outside: int) -> int:
    """Add rows until the newest has not been measured. Returns how many are then outside."""
    rows = frontier.rows
    while outside and recall(ahead, rows[outside], rows[:outside], frontier.measured):
        _join(frontier, outside, _offer(frontier, rows[outside], int64(0), outside))
        outside -= 1
    return outside
