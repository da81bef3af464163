"""Measuring the pairs of rows that share enough keys, under any metric."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dendrocut.distances.space import Ruler, Space, measure
from dendrocut.neighbors.close.pairs import Collector
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.jit import int64, kernel
from dendrocut.runtime.parallel import map_ranges, raise_if_stopped

# A call of the kernel returns after about so many steps, so that the work can be stopped.
_STEPS_AT_ONCE = 2**20


class _Lists(NamedTuple):
    """Positions are places in `rows`."""

    rows: Indexes
    key_starts: Longs
    keys: Indexes
    holder_starts: Longs
    holders: Indexes
    """For each key, the rising positions that have it."""
    shared: int


class _Scratch(NamedTuple):
    tallies: Longs
    """By position: the last position that met it, times 2 ** 32, plus how often it did."""
    sources: Indexes
    targets: Indexes
    distances: Floats


def one_key_each(keys: Indexes) -> Any:
    return key_matrix(keys, np.arange(len(keys) + 1), int(keys.max(initial=0)) + 1)


def key_matrix(keys: Indexes, starts: Longs, width: int) -> Any:
    """Row i has `keys[starts[i] : starts[i + 1]]`, which are below `width`."""
    return csr_array((np.ones(len(keys), np.bool_), keys, starts), (len(starts) - 1, width))


def join(space: Space, rows: Indexes, keys: Any, shared: int, found: Collector) -> None:
    """Offer every pair of `rows` that has `shared` keys in common. `keys` has a line for each."""
    holders, ruler = keys.tocsc(), space.ruler
    lists = _Lists(
        rows,
        keys.indptr.astype(np.int64),
        keys.indices.astype(np.int32, copy=False),
        holders.indptr.astype(np.int64),
        holders.indices.astype(np.int32, copy=False),
        shared,
    )

    def task(start: int, stop: int) -> None:
        room = len(rows) + _STEPS_AT_ONCE
        sources, targets = np.empty((2, room), np.int32)
        scratch = _Scratch(np.full(len(rows), -1), sources, targets, np.empty(room))
        while start < stop:
            raise_if_stopped()
            start, count = _join_rows(ruler, lists, scratch, start, stop)
            found.offer(sources[:count], targets[:count], scratch.distances[:count])

    map_ranges(task, len(rows), 64, tracked=True)


@kernel
def _join_rows(
    ruler: Ruler, lists: _Lists, scratch: _Scratch, start: int, stop: int
) -> tuple[int, int]:
    """Measure each position to the later ones. Returns where to go on, and the number of pairs."""
    tallies, holders = scratch.tallies, lists.holders
    count = steps = 0
    for position in range(start, stop):
        first, stamp = count, int64(position) << 32
        for key in lists.keys[lists.key_starts[position] : lists.key_starts[position + 1]]:
            slot = lists.holder_starts[key + 1] - 1
            # The position is among the holders itself, which ends the walk.
            while holders[slot] > position:
                other = np.uint32(holders[slot])
                tally = tallies[other] = max(tallies[other], stamp) + 1
                if tally == stamp + lists.shared:
                    scratch.sources[count] = lists.rows[position]
                    scratch.targets[count] = lists.rows[other]
                    count += 1
                slot -= 1
                steps += 1
        if count > first:
            targets = scratch.targets[first:count]
            measure(ruler, int64(lists.rows[position]), targets, scratch.distances[first:])
        if steps >= _STEPS_AT_ONCE:
            return position + 1, count
    return stop, count
