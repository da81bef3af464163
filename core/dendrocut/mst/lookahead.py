"""Distances from the rows that Prim's algorithm is likely to take next, measured before it asks.

Waking threads for every step can cost as much as the step. Here they wake once for many rows. A
row is measured against those that have not had their turn, so each pair is still measured once.
"""

from typing import NamedTuple

import numpy as np

from dendrocut.distances.space import Ruler, measure
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import inline, kernel
from dendrocut.runtime.parallel import map_tasks, thread_count

_ROWS_PER_BATCH = 32
_NONE = -1


class Lookahead(NamedTuple):
    places: Indexes
    """Each row's place in `distances`, once it has had its turn."""
    distances: Floats
    """A pair's distance is at the place of whichever row had its turn first."""


def empty_lookahead(n: int, room: int) -> Lookahead:
    return Lookahead(np.full(n, _NONE, np.int32), np.empty((min(n, 1 + room // n), n)))


def measure_ahead(ruler: Ruler, ahead: Lookahead, rows: Indexes, weights: Floats) -> None:
    """Give their turn to the last of `rows`, which is needed now, and to the lightest others.

    Rows that are no longer listed give up their places. The last row soon does, so one is free.
    """
    places = ahead.places[rows]
    is_free = np.ones(len(ahead.distances), bool)
    is_free[places[places != _NONE]] = False
    waiting = np.flatnonzero(places[:-1] == _NONE)
    taken = np.flatnonzero(is_free)[: min(_ROWS_PER_BATCH, len(waiting) + 1)]
    if len(taken) > 1:
        waiting = waiting[np.argpartition(-weights[waiting], 1 - len(taken))]
    queue = np.append(rows[waiting], rows[-1])
    ahead.places[queue[-len(taken) :]] = taken
    ahead.distances[taken] = _NONE

    parts, scratch = thread_count(), np.empty(len(queue))

    def measure_part(part: int) -> None:
        start, stop = len(queue) * part // parts, len(queue) * (part + 1) // parts
        _measure_last(ruler, ahead, queue, len(taken), start, scratch[start:stop])

    map_tasks(measure_part, parts)


@kernel
def _measure_last(
    ruler: Ruler, ahead: Lookahead, queue: Indexes, count: int, start: int, scratch: Floats
) -> None:
    """Measure the queue's last rows against those before them, in the part from `start`."""
    for slot in range(len(queue) - count, len(queue)):
        targets = queue[start : min(slot, start + len(scratch))]
        measure(ruler, queue[slot], targets, scratch)
        for index in range(len(targets)):
            ahead.distances[ahead.places[queue[slot]], targets[index]] = scratch[index]


@inline
def recall(ahead: Lookahead, source: int, targets: Indexes, out: Floats) -> bool:
    """Like `measure`, if the source has had its turn. Says whether it has."""
    places, distances = ahead
    if places[source] == _NONE:
        return False
    for index, target in enumerate(targets):
        distance = distances[places[source], target]
        out[index] = distances[places[target], source] if distance == _NONE else distance
    return True
