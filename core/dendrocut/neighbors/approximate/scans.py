"""Three ways to pass rows over buckets of codes: for all powers, for the least, and within a reach.

`asks` has a line for each of the given buckets, which marks the rows that search it.
"""

from collections.abc import Iterator

import numpy as np

from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.neighbors.approximate.codes import (
    LINES,
    PANEL,
    Codes,
    Tile,
    empty_tile,
    encode,
    fill_tile,
)
from dendrocut.neighbors.approximate.vectors import last_lane, shifted_up
from dendrocut.runtime import simd
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.runtime.jit import inline, int64, kernel
from dendrocut.runtime.parallel import raise_if_stopped
from dendrocut.runtime.simd import Vector

_LANES = 8
# So many entries of a shortlist are held in registers at once.
_RUN = 5 * _LANES
_SLOT_BITS = np.uint64(2**32 - 1)
_LEAST_POWER = 1e-300
_PAIRS_AT_ONCE, _MOST_PAIRS = 4096, 2**19
_BUCKETS_AT_ONCE = 64


def all_powers(codes: Codes, points: Floats, count: int) -> Floats:
    """From each point to the first `count` rows of a single bucket."""
    powers = np.empty((len(points), count))
    _copy_powers(codes, points, empty_tile(codes), powers)
    return powers


class Shortlists:
    """For each point, the slots with the least powers so far.

    An entry is a power whose low 32 bits are replaced by the slot, so one comparison sorts both.
    """

    def __init__(self, codes: Codes, points: Floats, length: int) -> None:
        self._codes, self._points, self._length = codes, points, length
        self._tile = empty_tile(codes)
        self._entries = np.full((len(points), -(-length // _RUN) * _RUN), np.inf)
        self.errors = np.zeros(len(points))
        """Of each point's code in the bucket that last changed its list."""

    def scan(self, buckets: Indexes, asks: Flags) -> None:
        askers, pending = np.empty(LINES, np.int32), np.empty(2 * PANEL)
        state = pending, self._length, self._entries, self.errors
        for first in range(0, len(buckets), _BUCKETS_AT_ONCE):
            raise_if_stopped()
            part = slice(first, first + _BUCKETS_AT_ONCE)
            _shorten(
                self._codes, self._points, buckets[part], asks[part], self._tile, askers, *state
            )

    @property
    def slots(self) -> Indexes:
        return self._entries[:, : self._length].view(np.uint64).astype(np.int32)

    @property
    def reaches(self) -> Floats:
        """About the distance to the last on each list, or the codes' error if that is larger."""
        powers = self._entries[:, self._length - 1]
        distances = np.sqrt(powers) if self._codes.norm == EUCLIDEAN else powers
        return np.asarray(np.maximum(distances, self.errors))


def pairs_within(
    codes: Codes, points: Floats, buckets: Indexes, asks: Flags, reaches: Floats
) -> Iterator[tuple[Indexes, Indexes]]:
    """Batches of points and slots, among them every pair whose true distance is within the reach.

    The reaches may be lowered between batches.
    """
    tile, askers = empty_tile(codes), np.empty(LINES, np.int32)
    slots = tile.powers.shape[1]
    at_once = min(len(points), LINES + _MOST_PAIRS // slots)
    pairs = np.empty((2, _PAIRS_AT_ONCE + at_once * slots), np.int32)
    for first in range(0, len(points), at_once):
        own, done = slice(first, first + at_once), 0
        while done < len(buckets):
            raise_if_stopped()
            part = slice(done, done + _BUCKETS_AT_ONCE)
            visits = buckets[part], np.ascontiguousarray(asks[part, own])
            scanned, count = _gather(codes, points[own], *visits, tile, askers, reaches[own], pairs)
            done += scanned
            if count:
                yield first + pairs[0, :count], pairs[1, :count]


@kernel
def _copy_powers(codes: Codes, points: Floats, tile: Tile, out: Floats) -> None:
    for first in range(0, len(points), LINES):
        count = min(LINES, len(points) - first)
        for line in range(count):
            encode(codes, int64(0), points[first + line], tile, line)
        fill_tile(codes, int64(0), tile)
        for line in range(count):
            source, target = tile.powers[line], out[first + line]
            for slot in range(len(target)):
                target[slot] = source[slot]


@inline
def _next_tile(
    codes: Codes, points: Floats, bucket: int, asks: Flags, point: int, tile: Tile, askers: Indexes
) -> tuple[int, int]:
    """Fill the tile for the next askers from `point` on. Returns how many, and where to go on."""
    count = int64(0)
    while count < LINES and point < len(points):
        askers[count] = point
        count += asks[point]
        point += 1
    for line in range(count):
        encode(codes, bucket, points[askers[line]], tile, line)
    if count:
        fill_tile(codes, bucket, tile)
    return count, point


@inline
def _entry(power: float, slot: int) -> float:
    word = np.float64(max(power, _LEAST_POWER)).view(np.uint64) & ~_SLOT_BITS | np.uint64(slot)
    return float(np.uint64(word).view(np.float64))


@inline
def _with_entry(below: Vector, entries: Vector, entry: float) -> Vector:
    """Without a branch: each place takes the middle one of itself, the one before and the new."""
    return simd.maximum(simd.minimum(entries, entry), shifted_up(below, entries))


@inline
def _insert(entries: Floats, pending: Floats, count: int) -> None:
    """What falls off the end of one run is pending for the next."""
    for first in range(0, len(entries), _RUN):
        run, zeros = entries[first:], simd.filled(0.0, _LANES)
        a, b = simd.load(run, 0, _LANES), simd.load(run, _LANES, _LANES)
        c, d = simd.load(run, 2 * _LANES, _LANES), simd.load(run, 3 * _LANES, _LANES)
        e = simd.load(run, 4 * _LANES, _LANES)
        for turn in range(count):
            entry = pending[turn]
            pending[turn] = max(entry, last_lane(e))
            e, d, c = _with_entry(d, e, entry), _with_entry(c, d, entry), _with_entry(b, c, entry)
            b, a = _with_entry(a, b, entry), _with_entry(zeros, a, entry)
        for part, lanes in enumerate((a, b, c, d, e)):
            simd.store(run, part * _LANES, lanes)


@inline
def _offer(entries: Floats, length: int, powers: Floats, start: int, pending: Floats) -> None:
    """Offer one list the slots from `start` on."""
    count = int64(0)
    for panel in range(0, len(powers), PANEL):
        wanted = simd.bits(simd.load(powers, panel, PANEL) < entries[length - 1])
        while wanted:
            at = panel + simd.lowest_bit(wanted)
            pending[count] = _entry(powers[at], start + at)
            count += 1
            wanted &= wanted - 1
        if count >= PANEL:
            _insert(entries, pending, count)
            count = 0
    if count:
        _insert(entries, pending, count)


@kernel
def _shorten(
    codes: Codes,
    points: Floats,
    buckets: Indexes,
    asks: Flags,
    tile: Tile,
    askers: Indexes,
    pending: Floats,
    length: int,
    entries: Floats,
    errors: Floats,
) -> None:
    for turn in range(len(buckets)):
        bucket, point = int64(buckets[turn]), int64(0)
        start, stop = codes.starts[bucket], codes.starts[bucket + 1]
        while point < len(points):
            count, point = _next_tile(codes, points, bucket, asks[turn], point, tile, askers)
            for line in range(count):
                own = entries[askers[line]]
                before = own[length - 1]
                _offer(own, length, tile.powers[line, : stop - start], start, pending)
                if own[length - 1] < before:
                    errors[askers[line]] = tile.errors[line]


@kernel
def _gather(
    codes: Codes,
    points: Floats,
    buckets: Indexes,
    asks: Flags,
    tile: Tile,
    askers: Indexes,
    reaches: Floats,
    pairs: Indexes,
) -> tuple[int, int]:
    """Stops after the bucket that completes a batch. Returns the numbers of buckets and pairs."""
    found = 0
    for turn in range(len(buckets)):
        bucket, point = int64(buckets[turn]), int64(0)
        start, stop = codes.starts[bucket], codes.starts[bucket + 1]
        while point < len(points):
            count, point = _next_tile(codes, points, bucket, asks[turn], point, tile, askers)
            for line in range(count):
                reach = reaches[askers[line]] * codes.scale * (1 + 1e-9) + tile.errors[line]
                for panel in range(start, stop, PANEL):
                    limits = simd.load(codes.errors, panel, PANEL) + reach
                    if codes.norm == EUCLIDEAN:
                        limits *= limits
                    wanted = simd.bits(simd.load(tile.powers[line], panel - start, PANEL) < limits)
                    while wanted:
                        pairs[0, found] = askers[line]
                        pairs[1, found] = panel + simd.lowest_bit(wanted)
                        found += 1
                        wanted &= wanted - 1
        if found >= _PAIRS_AT_ONCE:
            return turn + 1, found
    return len(buckets), found
