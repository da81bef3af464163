"""Complete linkage up to a height, from the pairs within that height alone.

Two clusters can merge only if all pairs between them are close. So a union's neighbours are those
that both of its parts have, lists only shrink, and the nearest-neighbour chain runs in place, in
O(m log m) time for m pairs.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dendrocut.neighbors.close.pairs import ClosePairs
from dendrocut.neighbors.duplicates import copy_pairs, nodes_of
from dendrocut.runtime.arrays import Flags, Floats, Indexes, Longs
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import raise_if_stopped
from dendrocut.runtime.progress import report_progress
from dendrocut.tree.hierarchy import Hierarchy, Merges, by_height

# A call of the kernel returns after about so many entries, so that the work can be stopped.
_ENTRIES_AT_ONCE = 2**22


class _Lists(NamedTuple):
    """Each cluster's rising neighbours. One that it can no longer join is infinitely far."""

    starts: Longs
    others: Indexes
    distances: Floats
    is_gone: Flags


def close_linkage(close: ClosePairs, height: float) -> Hierarchy:
    """The clusters that are left at `height` are tied together just above it."""
    n = len(close.firsts)
    starts = np.append(0, np.bincount(close.ends[:, 0], minlength=n))
    starts[1:] += np.bincount(close.ends[:, 1], minlength=n)
    starts, entries = starts.cumsum(), 2 * len(close.ends)
    lists = _Lists(starts, np.empty(entries, np.int32), np.empty(entries), np.zeros(n, np.bool_))
    _fill_lists(close.ends, close.distances, starts[:-1].copy(), lists)

    copies = copy_pairs(*nodes_of(close.firsts))
    merges = Merges(np.empty((n - 1, 2), np.int32), np.zeros(n - 1))
    merges.pairs[: len(copies)], lists.is_gone[copies[:, 1]] = copies, True
    chain, (row, length, count) = np.empty(n, np.int32), (0, 0, len(copies))
    while row < n:
        raise_if_stopped()
        row, length, count = _follow_chains(lists, merges, chain, row, length, count)
        report_progress(row, n)

    left = np.flatnonzero(~lists.is_gone)
    # Pairs, then pairs of pairs, so that the placeholders make no deep tree.
    steps = np.arange(1, len(left))
    steps = steps[np.argsort(steps & -steps, kind="stable")]
    merges.pairs[count:] = np.column_stack((left[steps & steps - 1], left[steps]))
    merges.values[count:] = np.nextafter(height, np.inf)
    tree = Hierarchy.from_merges(*by_height(merges), "distance")
    return replace(tree, known_up_to=height if len(left) > 1 else None)


@kernel
def _fill_lists(ends: Indexes, distances: Floats, cursors: Longs, lists: _Lists) -> None:
    """Rising pairs give rising lists."""
    for pair in range(len(ends)):
        for side in range(2):
            row = ends[pair, side]
            lists.others[cursors[row]] = ends[pair, 1 - side]
            lists.distances[cursors[row]] = distances[pair]
            cursors[row] += 1


@inline
def _slot_of(lists: _Lists, row: int, other: int) -> int:
    """Where `other` is in the row's list, which must have it."""
    low, high = int64(lists.starts[row]), int64(lists.starts[row + 1])
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if lists.others[middle] < other else (low, middle)
    return low


@inline
def _nearest(lists: _Lists, row: int, previous: int) -> tuple[int, float]:
    """Of a tie, the `previous` in the chain, or else the first. -1 if none is close."""
    nearest, least = int64(-1), np.inf
    for slot in range(lists.starts[row], lists.starts[row + 1]):
        other, distance = int64(lists.others[slot]), lists.distances[slot]
        if (distance < least or (distance == least and other == previous)) and not lists.is_gone[
            other
        ]:
            nearest, least = other, distance
    return nearest, least


@inline
def _merge(lists: _Lists, kept: int, gone: int) -> None:
    lists.is_gone[gone] = True
    cursor, stop = lists.starts[gone], lists.starts[gone + 1]
    for slot in range(lists.starts[kept], lists.starts[kept + 1]):
        other = int64(lists.others[slot])
        while cursor < stop and lists.others[cursor] < other:
            cursor += 1
        is_shared = cursor < stop and lists.others[cursor] == other
        distance = lists.distances[cursor] if is_shared else np.inf
        if distance > lists.distances[slot] and not lists.is_gone[other]:
            lists.distances[slot] = lists.distances[_slot_of(lists, other, kept)] = distance


@kernel
def _follow_chains(
    lists: _Lists, merges: Merges, chain: Indexes, row: int, length: int, count: int
) -> tuple[int, int, int]:
    """Start chains at `row` until nothing is close to it, and then at the next.

    Returns where to go on: the row, the length of its chain, and the number of merges.
    """
    entries = 0
    while row < len(chain) and entries < _ENTRIES_AT_ONCE:
        if not length:
            chain[0], length = row, 1
        last = int64(chain[length - 1])
        previous = int64(chain[length - 2]) if length > 1 else int64(-1)
        nearest, distance = _nearest(lists, last, previous)
        entries += 1 + lists.starts[last + 1] - lists.starts[last]
        if nearest < 0 or lists.is_gone[last]:
            length -= 1
            row += length == 0
        elif nearest == previous:
            kept, gone = min(last, previous), max(last, previous)
            merges.pairs[count, 0], merges.pairs[count, 1] = kept, gone
            merges.values[count] = distance
            _merge(lists, kept, gone)
            count, length = count + 1, length - 2
        else:
            chain[length] = nearest
            length += 1
    return row, length, count
