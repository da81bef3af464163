"""Fitting the search to the data, by the true neighbours of a sample of rows."""

from typing import NamedTuple

import numpy as np

from dendrocut.distances.space import Space
from dendrocut.neighbors.approximate.centres import buckets_around, squares_to_centres
from dendrocut.neighbors.approximate.index import BucketIndex, Plan, excess
from dendrocut.neighbors.approximate.lists import Lists, gauge_within
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.blocks import map_blocks
from dendrocut.runtime.groups import rows_by_label

SAMPLE = 384
"""So many rows have a recall within about 0.01 of that of all."""

# Above the 0.95 that is aimed at, by what the codes and the sample's luck may lose.
_COVERED = 0.968
_ROWS_PER_TASK = 96
# Coding a row for a visit, and measuring it to a centre, cost as much as this many codes scanned.
_VISIT_COST, _CENTRE_COST = 100, 3


class Truth(NamedTuple):
    """Some rows, each with its exact list, which starts with itself."""

    rows: Indexes
    lists: Lists


def true_lists(space: Space, index: BucketIndex, rows: Indexes, length: int) -> Truth:
    """Codes rule out only what their error bounds allow, so nothing is missed."""
    lists, homes = Lists.empty(len(rows), length), index.homes(space.n)[rows]
    buckets = np.arange(len(index.sizes), dtype=np.int32)

    def search(part: slice) -> None:
        points, gauge = space.coordinates(rows[part]), gauge_within(space, rows[part])
        own = Lists(lists.rows[part], lists.distances[part])
        nearby = np.unique(homes[part])
        index.search_exactly(points, nearby, nearby[:, None] == homes[part], gauge, own)
        index.search_exactly(points, buckets, buckets[:, None] != homes[part], gauge, own)

    map_blocks(search, len(rows), _ROWS_PER_TASK, tracked=True)
    return Truth(rows, lists)


class _Survey(NamedTuple):
    """By bucket, in each sampled row's own order, and by row."""

    excesses: Floats
    costs: Longs
    held: Longs
    """How many of the places that the row seeks are there."""


def cheapest_plan(space: Space, index: BucketIndex, truth: Truth) -> Plan:
    """Of those by which the sample visits the buckets of enough of its true neighbours."""
    length, points = truth.lists.rows.shape[1], space.coordinates(truth.rows)
    depth = min(length + max(3, length // 8), int(index.sizes.sum()))
    homes = index.homes(space.n)
    around = buckets_around(index.codes, homes[truth.rows], len(index.sizes))
    reaches, scanned = np.empty(len(points)), np.empty(len(points), int)
    for part in rows_by_label(homes[truth.rows]).values():
        shortlists, scanned[part] = index.start(points[part], around[part[0]], depth)
        reaches[part] = shortlists.reaches
    survey = _survey(index, points, around, reaches, homes[truth.lists.rows[:, 1:]])
    survey.excesses[np.arange(len(index.sizes))[:, None] < scanned] = 0
    return _cheapest(index, survey, _COVERED, depth)


def plan_within(
    space: Space, index: BucketIndex, rows: Indexes, sought: Indexes, radius: float, share: float
) -> tuple[Plan, float]:
    """For a fixed reach: the cheapest plan by which half of these rows visit a `share` of the
    buckets that each has `sought`, and the share that the other half then visits."""
    around = buckets_around(index.codes, index.homes(space.n)[rows], len(index.sizes))
    reaches = np.full(len(rows), radius * index.codes.scale)
    survey = _survey(index, space.coordinates(rows), around, reaches, sought)
    fitted, checked = (_Survey._make(each[:, half::2] for each in survey) for half in range(2))
    plan = _cheapest(index, fitted, share, depth=1)
    is_visited = checked.excesses[: plan.considered] <= plan.margin
    return plan, float(checked.held[: plan.considered][is_visited].sum() / checked.held.sum())


def _cheapest(index: BucketIndex, survey: _Survey, share: float, depth: int) -> Plan:
    count, (excesses, costs, held) = len(index.sizes), survey
    needed, options = int(np.ceil(share * held.sum())), []
    for buckets in np.unique(np.geomspace(1, count, 24).round().astype(int)).tolist():
        wanted = excesses[:buckets].ravel().repeat(held[:buckets].ravel())
        if len(wanted) >= needed:
            margin = float(np.sort(wanted)[:needed].max(initial=0))
            cost = costs[:buckets][excesses[:buckets] <= margin].sum() / costs.shape[1]
            options.append((cost + _CENTRE_COST * buckets, buckets, margin))
    _, considered, margin = min(options)
    homes, kept = np.arange(count, dtype=np.int32), max(considered, depth)
    around = map_blocks(
        lambda part: buckets_around(index.codes, homes[part], kept), count, _ROWS_PER_TASK
    )
    return Plan(depth, np.concatenate(around), considered, margin)


def _survey(
    index: BucketIndex, points: Floats, around: Indexes, reaches: Floats, sought: Indexes
) -> _Survey:
    buckets, everyone = np.arange(len(index.sizes), dtype=np.int32), np.arange(len(points))
    squares = squares_to_centres(index.codes, points, buckets)[around.T, everyone]
    held = np.zeros((len(buckets), len(points)), np.int64)
    np.add.at(held, (sought, everyone[:, None]), 1)
    costs = index.sizes[around.T] + _VISIT_COST
    return _Survey(excess(squares, reaches), costs, held[around.T, everyone])
