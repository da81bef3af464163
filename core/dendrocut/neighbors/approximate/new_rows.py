"""The approximate search for rows that are not in the index."""

from functools import partial

import numpy as np

from dendrocut.distances.norms import norm_space
from dendrocut.distances.space import Space
from dendrocut.neighbors.approximate.buckets import Buckets, sampled
from dendrocut.neighbors.approximate.index import BucketIndex
from dendrocut.neighbors.approximate.lists import Lists, gauge_within
from dendrocut.neighbors.approximate.planning import SAMPLE, cheapest_plan, true_lists
from dendrocut.neighbors.duplicates import first_copies_in, nodes_of
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.groups import rows_by_label
from dendrocut.runtime.parallel import execution, map_tasks, rows_per_task

# The plan is fitted to lists this long: one neighbour a row would make too small a sample.
_PLANNED_LENGTH = 5
_MOST_ROWS_PER_TASK = 256


class ApproximateIndex:
    """Of a space that `can_approximate`. Any number of threads may search it at once."""

    def __init__(self, space: Space, seed: int = 0) -> None:
        self._space = space = space.without_units()
        with execution():
            distinct = nodes_of(first_copies_in(space))[0]
            self._buckets = Buckets(space, distinct, seed)
            self._index = BucketIndex.of(space, self._buckets.all, self._buckets.scale)
            sample = sampled(distinct, SAMPLE, np.random.default_rng(seed))
            truth = true_lists(space, self._index, sample, min(_PLANNED_LENGTH, len(distinct)))
            self._plan = cheapest_plan(space, self._index, truth)

    def nearest(self, new: Space) -> tuple[Indexes, Floats]:
        """For each new row a known one, nearly always the nearest, and its distance before units.

        A copy of a known row comes to that row's bucket, and so always finds it.
        """
        nearest, distances = np.empty(new.n, np.int32), np.empty(new.n)

        def search(task: int) -> None:
            home, rows = tasks[task]
            lists = self._search(new.coordinates(rows), home)
            nearest[rows], distances[rows] = lists.rows[:, 0], lists.distances[:, 0]

        with execution():
            tasks: list[tuple[int, Indexes]] = [
                (home, rows[start : start + _MOST_ROWS_PER_TASK])
                for home, rows in rows_by_label(self._buckets.homes(new)).items()
                for start in range(0, len(rows), _MOST_ROWS_PER_TASK)
            ]
            map_tasks(search, len(tasks))
        return nearest, distances

    def _search(self, points: Floats, home: int) -> Lists:
        found, lists = self._index.shortlists(points, home, self._plan), Lists.empty(len(points), 1)
        gauge = partial(self._measure, points)
        self._index.settle(
            points.__getitem__, home, self._plan, found.slots, found.errors, gauge, lists
        )
        return lists

    def _measure(self, points: Floats, askers: Indexes, rows: Indexes) -> Floats:
        distances, at_once = np.empty(len(rows)), rows_per_task(points.shape[1])
        for start in range(0, len(rows), at_once):
            part = slice(start, start + at_once)
            both = np.vstack((points, self._space.coordinates(rows[part])))
            new, known = np.split(np.arange(len(both), dtype=np.int32), [len(points)])
            gauge = gauge_within(norm_space(both, self._index.codes.norm), new)
            distances[part] = gauge(askers[part], known)
        return distances
