"""Grouping rows into buckets by k-means on samples. One that is too large is split again.

Each split codes its rows from its own centre, so the buckets follow the data down to any scale.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from dendrocut.distances.space import Space
from dendrocut.features.rescaling import power_of_two
from dendrocut.neighbors.approximate.codes import Codes, one_bucket
from dendrocut.neighbors.approximate.scans import all_powers
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blocks import map_blocks
from dendrocut.runtime.groups import add_by_label, rows_by_label
from dendrocut.runtime.parallel import map_tasks

# In smaller buckets, coding a row for its visit would cost more than the visit.
_SMALLEST_USUAL_SIZE = 256
_MOST_BRANCHES = 512
_MOST_LEVELS = 24
_SAMPLE_PER_BRANCH = 32
_MOST_SAMPLED_VALUES = 2**24
_ROUNDS = 5
_VALUES_AT_ONCE = 2**17
_ROWS_FOR_ORIGIN = 101


@dataclass(frozen=True)
class Bucket:
    centre: Floats
    rows: Indexes


@dataclass(frozen=True)
class Split:
    centres: Codes
    branches: list["Split | Bucket"]


class Buckets:
    def __init__(self, space: Space, rows: Indexes, seed: int) -> None:
        self._space, self._seed = space, seed
        self._usual_size = max(_SMALLEST_USUAL_SIZE, math.isqrt(len(rows)) // 2)
        random = np.random.default_rng(seed)
        origin, self.scale = _frame(space.coordinates(sampled(rows, _ROWS_FOR_ORIGIN, random)))
        self._root = self._divided(Bucket(origin, rows), 0)
        self.all = _leaves(self._root)
        self._numbers = {id(bucket): number for number, bucket in enumerate(self.all)}

    def homes(self, new: Space) -> Indexes:
        """The bucket that each new row would have been put in."""
        homes = np.empty(new.n, np.int32)
        pending = [(self._root, np.arange(new.n, dtype=np.int32))]
        while pending:
            node, members = pending.pop()
            if isinstance(node, Bucket):
                homes[members] = self._numbers[id(node)]
                continue
            nearest = _nearest(node.centres, len(node.branches), new.coordinates, members)
            for branch, part in rows_by_label(nearest).items():
                pending.append((node.branches[branch], members[part]))
        return homes

    def _divided(self, bucket: Bucket, level: int) -> Split | Bucket:
        rows, space = bucket.rows, self._space
        if len(rows) <= 1.5 * self._usual_size or level == _MOST_LEVELS:
            return bucket
        most_sampled = _MOST_SAMPLED_VALUES // space.width
        count = min(round(len(rows) / self._usual_size), _MOST_BRANCHES, most_sampled // 8)
        random = np.random.default_rng([self._seed, level, rows[0]])
        sample = sampled(rows, min(_SAMPLE_PER_BRANCH * max(count, 4), most_sampled), random)
        code = partial(one_bucket, centre=bucket.centre, scale=self.scale)
        centres = _k_means(space.coordinates(sample), count, code)
        parts = rows_by_label(_nearest(code(centres), count, space.coordinates, rows, tracked=True))
        buckets = [Bucket(centres[branch], rows[part]) for branch, part in parts.items()]
        branches = map_tasks(lambda branch: self._divided(buckets[branch], level + 1), len(buckets))
        return Split(code(np.array([each.centre for each in buckets])), branches)


def sampled(rows: Indexes, count: int, random: np.random.Generator) -> Indexes:
    """In random order."""
    return random.choice(rows, min(count, len(rows)), replace=False)


def _frame(sample: Floats) -> tuple[Floats, float]:
    """A middle of the rows, and a power of two that brings their usual offset from it near 1."""
    origin = np.sort(sample, axis=0)[len(sample) // 2].copy()
    offsets = np.sort(np.abs(sample / 2 - origin / 2).max(axis=1))
    return origin, max(power_of_two(offsets[len(offsets) // 2]), 2.0**-1000)


def _leaves(node: Split | Bucket) -> list[Bucket]:
    if isinstance(node, Bucket):
        return [node]
    return [bucket for branch in node.branches for bucket in _leaves(branch)]


def _k_means(sample: Floats, count: int, code: Callable[[Floats], Codes]) -> Floats:
    centres, everyone = sample[:count].copy(), np.arange(len(sample), dtype=np.int32)
    for _ in range(_ROUNDS):
        labels = _nearest(code(centres), count, sample.__getitem__, everyone)
        sizes = np.bincount(labels, minlength=count)
        centres[sizes > 0] = 0
        add_by_label(sample, 1 / sizes[labels], labels.astype(np.int64), centres)
    return np.nan_to_num(centres, copy=False)


def _nearest(
    centres: Codes,
    count: int,
    points_of: Callable[[Indexes], Floats],
    rows: Indexes,
    *,
    tracked: bool = False,
) -> Indexes:
    nearest = np.empty(len(rows), np.int32)
    at_once = 6 + _VALUES_AT_ONCE // max(count, centres.centres.shape[1])

    def assign(part: slice) -> None:
        nearest[part] = all_powers(centres, points_of(rows[part]), count).argmin(axis=1)

    map_blocks(assign, len(rows), at_once, tracked=tracked)
    return nearest
