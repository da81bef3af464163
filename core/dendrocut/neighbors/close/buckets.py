"""Close pairs under a norm, by scanning buckets of codes, whose error bounds let none slip by.

The exact search visits every bucket that could hold a close row. The approximate one visits those
that are likely to, by a plan that is fitted to *probes*: places at the radius from sampled rows,
towards and away from their nearest neighbours. Close pairs may be far too rare to be sampled.
"""

import math

import numpy as np

from dendrocut.distances.norms import CHEBYSHEV, norm_space
from dendrocut.distances.space import Space
from dendrocut.neighbors.approximate.buckets import Buckets, sampled
from dendrocut.neighbors.approximate.centres import squares_to_centres
from dendrocut.neighbors.approximate.index import BucketIndex, Plan
from dendrocut.neighbors.approximate.lists import gauge_within
from dendrocut.neighbors.approximate.planning import plan_within, true_lists
from dendrocut.neighbors.approximate.scans import pairs_within
from dendrocut.neighbors.close.pairs import Collector
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.runtime.parallel import map_tasks
from dendrocut.runtime.progress import progress_part

# Half of the probed rows fit the plan, and the others estimate its recall.
_PROBED_ROWS, _PROBED_NEIGHBOURS = 1536, 6
_COVERED = 0.997
_ROUNDING = 1 + 1e-9
# Below this, squares of distances between centres may have lost their digits.
_UNDERFLOW = 1e-140
_PASSES = 2


class BucketScan:
    def __init__(self, space: Space, rows: Indexes, radius: float, seed: int) -> None:
        """`rows` are distinct, and `radius` is in the kernel's units."""
        self._space, self._plain, self._rows = space, space.without_units(), rows
        self._radius, self._seed = radius, seed
        with progress_part(0, _PASSES):
            self._buckets = Buckets(self._plain, rows, seed)
            self._index = BucketIndex.of(self._plain, self._buckets.all, self._buckets.scale)

    def exactly(self, found: Collector) -> None:
        """Each pair is sought from the earlier of its buckets."""
        codes, count = self._index.codes, len(self._index.sizes)
        # Buckets are balls under the Euclidean norm, whatever the space's own.
        reach = self._radius * codes.scale
        reach *= math.sqrt(self._plain.width) if codes.norm == CHEBYSHEV else 1

        def lengths(points: Floats, buckets: Indexes) -> Floats:
            return np.sqrt(squares_to_centres(codes, points, buckets))

        def are_within(lengths: Floats, spans: Floats) -> Flags:
            return ~np.isfinite(lengths) | (lengths <= (spans + reach) * _ROUNDING + _UNDERFLOW)

        def scan(home: int) -> None:
            points, later = self._points(home), numbers[home:]
            between = lengths(codes.centres[home : home + 1], later)[:, 0]
            is_met = are_within(between, spans[home] + spans[later])
            buckets, asks = later[is_met], np.ones((is_met.sum(), len(points)), np.bool_)
            # Where a bucket reaches the home's centre, few of the home's rows are out of its reach.
            is_far = ~are_within(between[is_met], spans[buckets])
            far = buckets[is_far]
            asks[is_far] = are_within(lengths(points, far), spans[far, None])
            self._scan(home, points, buckets, asks, found)

        numbers = np.arange(count, dtype=np.int32)
        spans = np.array(
            map_tasks(lambda at: lengths(self._points(at), numbers[at : at + 1]).max(), count)
        )
        with progress_part(1, _PASSES):
            map_tasks(scan, count, tracked=True)

    def approximately(self, found: Collector) -> float:
        """Each pair is sought from both of its rows. Returns the recall of one of them."""
        plan, recall = self._plan()
        reach = self._radius * self._index.codes.scale

        def scan(home: int) -> None:
            points = self._points(home)
            visits = self._index.visits(points, home, plan, np.full(len(points), reach))
            self._scan(home, points, *visits, found)

        with progress_part(1, _PASSES):
            map_tasks(scan, len(self._index.sizes), tracked=True)
        return recall

    def _points(self, home: int) -> Floats:
        return self._plain.coordinates(self._index.rows[self._index.slots(home)])

    def _scan(
        self, home: int, points: Floats, buckets: Indexes, asks: Flags, found: Collector
    ) -> None:
        index, own = self._index, self._index.slots(home)
        rows, reaches = index.rows[own], np.full(len(points), self._radius)
        gauge = gauge_within(self._space, rows)
        for askers, slots in pairs_within(index.codes, points, buckets, asks, reaches):
            is_new = (slots < own.start) | (slots > own.start + askers)
            askers, others = askers[is_new], index.rows[slots[is_new]]
            found.offer(rows[askers], others, gauge(askers, others))

    def _plan(self) -> tuple[Plan, float]:
        plain, index = self._plain, self._index
        rows = sampled(self._rows, _PROBED_ROWS, np.random.default_rng(self._seed))
        lists = true_lists(plain, index, rows, min(1 + _PROBED_NEIGHBOURS, len(self._rows))).lists
        points = plain.coordinates(rows)

        def homes_of_probes(turn: int) -> Indexes:
            rank, sign = 1 + turn // 2, (-1) ** turn
            with np.errstate(all="ignore"):
                steps = plain.coordinates(lists.rows[:, rank]) - points
                probes = points + steps / lists.distances[:, rank, None] * (sign * self._radius)
            return self._buckets.homes(norm_space(np.nan_to_num(probes), index.codes.norm))

        homes = np.column_stack(map_tasks(homes_of_probes, 2 * (lists.rows.shape[1] - 1)))
        return plan_within(plain, index, rows, homes, self._radius, _COVERED)
