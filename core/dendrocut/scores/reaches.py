"""How far a row is from a cluster of any shape, at a cost that no cluster's size changes.

A row's *reach* to a cluster is its mean distance to the nearest three tenths of the cluster's rows:
a distance to a measure (Chazal, Cohen-Steiner and Mérigot, 2011). It ignores the far end of a long
cluster, which the silhouette counts, and a few stray rows, which the nearest neighbour would trust.
"""

from typing import NamedTuple

import numpy as np

from dendrocut.distances.metrics.sparse import SparseSpace
from dendrocut.distances.space import Ruler, Space, measure
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.blocks import map_blocks
from dendrocut.runtime.groups import grouped
from dendrocut.runtime.jit import int64, kernel

_NEAR_SHARE = 0.3
_FEWEST_SAMPLED, _MOST_SAMPLED = 32, 512
# Work is counted in coordinates compared, so that every machine chooses alike.
_MOST_WORK, _LEAST_PAIR_WORK, _UNKNOWN_PAIR_WORK = 1e9, 50, 500
_BLOCK_VALUES = 2**16
_FARTHEST = float(np.finfo(float).max) / 2


class Samples(NamedTuple):
    """Group g is stood for by `rows[bounds[g] : bounds[g + 1]]`."""

    rows: Indexes
    bounds: Longs

    @property
    def counts(self) -> Longs:
        return np.diff(self.bounds)

    @property
    def groups(self) -> Longs:
        """That of each of the `rows`."""
        return np.arange(len(self.counts)).repeat(self.counts)

    def then(self, others: "Samples") -> "Samples":
        """These groups, followed by the others."""
        bounds = np.append(self.bounds, self.bounds[-1] + others.bounds[1:])
        return Samples(np.append(self.rows, others.rows), bounds)

    def quantiles(self, values: Floats, *shares: float) -> list[Floats]:
        """For each share, that quantile of each group's `values`, which go with the `rows`.

        Each is a value nearer to the median, and never one between. NaN stands for no value.
        """
        groups = self.groups
        order = np.argsort(values)
        ordered = values[order[np.argsort(groups[order], kind="stable")]]
        last = np.maximum(np.bincount(groups, ~np.isnan(values)) - 1, 0)
        places = (np.floor(last * s) if s >= 0.5 else np.ceil(last * s) for s in shares)
        return [ordered[self.bounds[:-1] + each.astype(np.int64)] for each in places]


class Sampler:
    """Draws rows that are spread evenly along an `order`. By default that is their own."""

    def __init__(
        self, labels: Indexes, weights: Floats | None = None, order: Indexes | None = None
    ) -> None:
        self._labels, self._weights = labels, weights
        self._order = np.arange(len(labels), dtype=np.int32) if order is None else order
        places, self._starts = grouped(labels[self._order])
        self._members = self._order[places]

    def of_clusters(self, most: int | Longs, *, by_weight: bool = True) -> Samples:
        """Up to `most` rows of each. A cluster with no more than that is taken whole, unless its
        rows are drawn by their weights."""
        return _drawn(self._members, self._starts, most, self._weights if by_weight else None)

    def of_noise(self, most: int) -> Indexes:
        noise = self._order[self._labels[self._order] < 0]
        return noise[:: 1 + len(noise) // most]

    def of_all(self, most: int) -> Samples:
        """As one group, with the noise."""
        return _drawn(self._order, np.array([0, len(self._order)]), most, self._weights)


def _drawn(members: Indexes, starts: Longs, most: int | Longs, weights: Floats | None) -> Samples:
    """One row from each of equal strata, at places that keep step with no period in the rows."""
    counts = np.minimum(np.diff(starts), most)
    bounds, groups = np.append(0, counts.cumsum()), np.arange(len(counts)).repeat(counts)
    strata = np.arange(len(groups)) - bounds[groups]
    places = strata + np.random.default_rng(0).uniform(0.01, 0.99, counts.max(initial=0))[strata]
    if weights is None:
        slots = starts[groups] + (places * (np.diff(starts) / counts)[groups]).astype(np.int64)
    else:
        totals = np.append(0, (weights[members] / weights.max()).cumsum())
        steps = np.diff(totals[starts]) / counts
        slots = np.searchsorted(totals, totals[starts[groups]] + places * steps[groups]) - 1
    return Samples(members[np.clip(slots, starts[groups], starts[groups + 1] - 1)], bounds)


def pair_work(space: Space) -> float:
    """About how many coordinates take as long to compare as one pair of rows does."""
    if isinstance(space, SparseSpace):
        return _LEAST_PAIR_WORK + 20 * len(space.operands.symbols) / space.n
    return _UNKNOWN_PAIR_WORK if space.norm is None else _LEAST_PAIR_WORK + space.width


def sample_size(space: Space) -> int:
    """How many rows of a cluster each row of the space can afford to be measured against."""
    return int(np.clip(_MOST_WORK / (space.n * pair_work(space)), _FEWEST_SAMPLED, _MOST_SAMPLED))


def reaches(space: Space, samples: Samples, rows: Indexes, groups: Indexes) -> Floats:
    """That of each row to its entry of `groups`.

    One distance of 0 is taken for the row's own, and skipped if there are others. So a reach
    depends only on where a row is, and copies have the same.
    """
    ruler, counts = space.ruler, samples.counts
    width, found = int(counts.max()), np.empty(len(rows))
    wanted = np.minimum(np.maximum(_NEAR_SHARE * counts, 2), counts).astype(np.int64)

    def fill(block: slice) -> None:
        own = groups[block]
        distances = np.full((len(own), int(counts[own].max())), np.inf)
        _measure_groups(ruler, *samples, rows[block], own, distances)
        distances.sort(axis=1)
        _average_nearest(distances, counts, wanted, own, found[block])

    map_blocks(fill, len(rows), max(1, _BLOCK_VALUES // width))
    return found


@kernel
def _measure_groups(
    ruler: Ruler, members: Indexes, bounds: Longs, rows: Indexes, groups: Indexes, out: Floats
) -> None:
    for slot in range(len(rows)):
        targets = members[bounds[groups[slot]] : bounds[groups[slot] + 1]]
        measure(ruler, int64(rows[slot]), targets, out[slot])


@kernel
def _average_nearest(
    distances: Floats, counts: Longs, wanted: Longs, groups: Indexes, out: Floats
) -> None:
    """Each row of `distances` rises. Dividing each term keeps the sum from overflowing."""
    for slot in range(len(groups)):
        count = counts[groups[slot]]
        start = int(count > 1 and distances[slot, 0] == 0)
        stop = min(count, start + wanted[groups[slot]])
        share, mean = 1.0 / (stop - start), 0.0
        for place in range(start, stop):
            mean += share * min(distances[slot, place], _FARTHEST)
        out[slot] = mean
