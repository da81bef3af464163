"""An inverted file: the coded rows of each bucket, and the search of the buckets around a home.

The points of one home search together. They scan the home first, which tells each how far its
neighbours are at most. A point then visits another bucket if its centre is not much farther
than the home's, compared with this distance. What the codes put first is measured exactly.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dendrocut.distances.space import Space
from dendrocut.neighbors.approximate.buckets import Bucket
from dendrocut.neighbors.approximate.codes import (
    WIDEST,
    Codes,
    empty_codes,
    fill_bucket,
    one_bucket,
)
from dendrocut.neighbors.approximate.lists import Gauge, Lists
from dendrocut.neighbors.approximate.scans import Shortlists, all_powers, pairs_within
from dendrocut.runtime.arrays import Flags, Floats, Indexes, Longs
from dendrocut.runtime.parallel import map_tasks

# Codes cannot be trusted to rank rows that are nearer than this many times their error.
_BLUR = 12


def can_approximate(space: Space) -> bool:
    return space.norm is not None and space.width <= WIDEST


class Plan(NamedTuple):
    """How far a search goes."""

    depth: int
    """The length of a shortlist."""
    around: Indexes
    """For each home, the buckets nearest to it. They hold `depth` rows or more."""
    considered: int
    """How many of those a point may visit."""
    margin: float
    """The largest `excess` at which it does."""


class BucketIndex(NamedTuple):
    """Any number of threads may search it at once."""

    codes: Codes
    sizes: Longs
    rows: Indexes
    """By slot."""

    @classmethod
    def of(cls, space: Space, buckets: list[Bucket], scale: float) -> "BucketIndex":
        assert space.norm is not None
        sizes = np.array([len(bucket.rows) for bucket in buckets])
        codes = empty_codes(
            space.norm, scale, np.array([bucket.centre for bucket in buckets]), sizes
        )
        index = cls(codes, sizes, np.zeros(codes.starts[-1], np.int32))

        def fill(bucket: int) -> None:
            index.rows[index.slots(bucket)] = buckets[bucket].rows
            fill_bucket(codes, bucket, space.coordinates(buckets[bucket].rows))

        map_tasks(fill, len(buckets), tracked=True)
        return index

    def slots(self, bucket: int) -> slice:
        start = self.codes.starts[bucket]
        return slice(start, start + self.sizes[bucket])

    def homes(self, count: int) -> Indexes:
        """The bucket of each indexed row, among the space's `count`."""
        homes = np.zeros(count, np.int32)
        buckets = np.arange(len(self.sizes), dtype=np.int32).repeat(self.sizes)
        homes[self.rows[self.codes.squares < np.inf]] = buckets
        return homes

    def start(self, points: Floats, around: Indexes, depth: int) -> tuple[Shortlists, int]:
        """Full shortlists from the fewest buckets around a home, and how many buckets that is."""
        scanned = int(np.searchsorted(self.sizes[around[:depth]].cumsum(), depth)) + 1
        shortlists = Shortlists(self.codes, points, depth)
        shortlists.scan(around[:scanned], np.ones((scanned, len(points)), bool))
        return shortlists, scanned

    def shortlists(self, points: Floats, home: int, plan: Plan) -> Shortlists:
        shortlists, scanned = self.start(points, plan.around[home], plan.depth)
        buckets, asks = self.visits(points, home, plan, shortlists.reaches)
        shortlists.scan(buckets[scanned:], asks[scanned:])
        return shortlists

    def settle(
        self,
        points_of: Callable[[Indexes], Floats],
        home: int,
        plan: Plan,
        slots: Indexes,
        errors: Floats,
        gauge: Gauge,
        lists: Lists,
    ) -> None:
        """Offer the lists their shortlists' `slots`. Where the codes were too coarse to choose
        those, as within a tight crowd, search the same buckets again exactly."""
        askers = np.arange(len(slots), dtype=np.int32)
        lists.offer(askers.repeat(plan.depth), self.rows[slots.ravel()], gauge)
        with np.errstate(over="ignore"):
            reaches = lists.distances[:, -1] * self.codes.scale
        if len(blurred := askers[reaches < _BLUR * errors]):
            points, own = points_of(blurred), Lists(lists.rows[blurred], lists.distances[blurred])
            buckets, asks = self.visits(points, home, plan, (reaches + errors)[blurred])
            self.search_exactly(
                points, buckets, asks, lambda at, rows: gauge(blurred[at], rows), own
            )
            lists.rows[blurred], lists.distances[blurred] = own

    def search_exactly(
        self, points: Floats, buckets: Indexes, asks: Flags, gauge: Gauge, lists: Lists
    ) -> None:
        """Offer the lists every row of the asked buckets that could enter them."""
        reaches = lists.distances[:, -1].copy()
        for askers, slots in pairs_within(self.codes, points, buckets, asks, reaches):
            lists.offer(askers, self.rows[slots], gauge)
            reaches[:] = lists.distances[:, -1]

    def visits(
        self, points: Floats, home: int, plan: Plan, reaches: Floats
    ) -> tuple[Indexes, Flags]:
        """The buckets that the plan considers, and the points that ask each."""
        codes, buckets = self.codes, plan.around[home, : plan.considered]
        centres = one_bucket(codes.centres[buckets], codes.centres[home], codes.scale)
        asks = excess(all_powers(centres, points, len(buckets)).T, reaches) <= plan.margin
        return buckets, np.ascontiguousarray(asks)


def excess(squares: Floats, reaches: Floats) -> Floats:
    """By bucket and point: by how much the square of the distance to the centre exceeds that to the
    first, in squares of the point's reach. Where squares overflow, any bucket may be nearest."""
    with np.errstate(all="ignore"):
        shares = (squares - squares[0]) / reaches**2
    return np.where(np.isnan(shares), 0.0, shares)
