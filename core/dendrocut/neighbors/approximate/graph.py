"""The neighbour graph by the approximate search."""

from dataclasses import dataclass

import numpy as np

from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.distances.space import Space
from dendrocut.neighbors.approximate.buckets import Buckets, sampled
from dendrocut.neighbors.approximate.codes import decoded
from dendrocut.neighbors.approximate.index import BucketIndex, Plan
from dendrocut.neighbors.approximate.lists import Lists, gauge_within
from dendrocut.neighbors.approximate.planning import SAMPLE, cheapest_plan, true_lists
from dendrocut.neighbors.duplicates import first_copies_in, nodes_of
from dendrocut.neighbors.graph import NEIGHBOURS, NeighbourGraph
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.parallel import execution, map_tasks
from dendrocut.runtime.progress import progress_part
from dendrocut.runtime.shards import Arrays, Pass, map_shards

# Over the rows: to index them, to shortlist their neighbours, and to measure those.
_PASSES = 3


@dataclass(frozen=True)
class _Shortlisting(Pass):
    """The items are buckets. Their rows search as their codes, so a helper needs no data."""

    index: BucketIndex
    plan: Plan
    slots: Indexes
    errors: Floats

    def run(self, start: int, stop: int) -> None:
        index = self.index
        for home in range(start, stop):
            own = index.slots(home)
            found = index.shortlists(decoded(index.codes, home, index.sizes[home]), home, self.plan)
            self.slots[own] = found.slots
            self.errors[own] = np.maximum(found.errors, index.codes.errors[own])

    def results(self, start: int, stop: int) -> Arrays:
        own = slice(*self.index.codes.starts[[start, stop]])
        return [self.slots[own], self.errors[own]]


def approximate_graph(space: Space, neighbours: int = NEIGHBOURS, seed: int = 0) -> NeighbourGraph:
    """For a space that `can_approximate`. Every thread count gives the same graph."""
    plain, random = space.without_units(), np.random.default_rng(seed)
    with execution():
        distinct, node_of = nodes_of(first_copies_in(plain))
        length = min(neighbours, len(distinct))
        with progress_part(0, _PASSES):
            buckets = Buckets(plain, distinct, seed)
            index = BucketIndex.of(plain, buckets.all, buckets.scale)
            # The recall is measured on other rows than the plan is fitted to.
            fitted = true_lists(plain, index, sampled(distinct, SAMPLE, random), length)
            checked = true_lists(plain, index, sampled(distinct, SAMPLE, random), length)
        plan, slots = cheapest_plan(plain, index, fitted), len(index.rows)
        work = _Shortlisting(index, plan, np.zeros((slots, plan.depth), np.int32), np.zeros(slots))
        with progress_part(1, _PASSES):
            map_shards(work, len(index.sizes))
        with progress_part(2, _PASSES):
            nearest, distances = _measured(space, work, node_of, length)
    # One of a tie is as good as another.
    is_true = distances[node_of[checked.rows]] <= space.to_units(checked.lists.distances)[:, -1:]
    return NeighbourGraph(node_of, nearest, distances, float(is_true.mean()) if length > 1 else 1.0)


def warm_up() -> None:
    approximate_graph(norm_space(np.arange(1000.0).reshape(-1, 2), EUCLIDEAN))


def _measured(
    space: Space, work: _Shortlisting, node_of: Indexes, length: int
) -> tuple[Indexes, Floats]:
    """Each node's nearest others among its shortlist, and their distances in the space's units."""
    index, plain = work.index, space.without_units()
    nearest = np.empty((index.sizes.sum(), length - 1), np.int32)
    distances = np.empty(nearest.shape)

    def settle(home: int) -> None:
        own = index.slots(home)
        rows = index.rows[own]
        lists = Lists.empty(len(rows), length)
        lists.rows[:, 0], lists.distances[:, 0] = rows, 0
        found = work.slots[own], work.errors[own], gauge_within(plain, rows)
        index.settle(lambda askers: plain.coordinates(rows[askers]), home, work.plan, *found, lists)
        converted = space.to_units(lists.distances)
        if not np.isfinite(converted).all():
            raise InputError(OVERFLOW)
        nearest[node_of[rows]] = node_of[lists.rows[:, 1:]]
        distances[node_of[rows]] = converted[:, 1:]

    map_tasks(settle, len(index.sizes), tracked=True)
    return nearest, distances
