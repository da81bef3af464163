"""Which later cluster goes on from which earlier one, and so what number each gets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dendrocut.data import Data
from dendrocut.data.subsets import rows_at
from dendrocut.distances.registry import FittedMetric
from dendrocut.following.accounting.changes import Link, overlaps
from dendrocut.following.continuing.pool import EXCESS, Origins, Pool
from dendrocut.following.continuing.regrouping import regrouped
from dendrocut.following.continuing.votes import Neighbours, indicator, own_sizes, sums, winners
from dendrocut.following.ids import lead_over_order
from dendrocut.methods.predicting.row_digests import row_digests
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.neighbors.nearest import nearest_among
from dendrocut.resources.following import compared_rows
from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.sorting import stable_order
from dendrocut.tree import NOISE, Partition
from dendrocut.tree.numbers import numbers_of

_FEWEST_SAMPLED, _FEWEST_OF_A_CLUSTER = 300, 20


@dataclass(frozen=True)
class Sides:
    """Two clusterings, and what relates their rows."""

    before: Partition
    fresh: Partition
    """What a fit found in the later rows alone."""
    earlier: Callable[[Indexes], Data]
    """It gives some rising rows, in the form of the later ones."""
    later: Data
    metric: FittedMetric
    same: Indexes | None = None
    """For each later row, the earlier row that it is known to be, or -1."""
    by_id: Indexes | None = None
    """Likewise the earlier row of its name, whose values may have changed."""


class Matched(NamedTuple):
    partition: Partition
    """With its numbers."""
    links: list[Link]
    copies: Indexes | None = None
    """Later rows that were found to be earlier ones."""


def by_places(sides: Sides, *, is_k_open: bool, seed: int) -> Matched:
    """For rows that can be measured against each other."""
    earlier, later = _samples(sides, seed)
    before, fresh = sides.before.labels[earlier], sides.fresh.labels[later]
    data: tuple[Any, Any] = sides.earlier(earlier), rows_at(sides.later, later)
    pool = Pool(sides.metric.space(data[0].joined(data[1])), before, fresh)
    origins = _with_ids(pool.origins(), sides, later)
    if not is_k_open:
        return numbered(sides.before, sides.fresh, origins.cluster, fresh)
    near = _neighbours(sides, data, (before, origins.cluster))
    sources, groups = regrouped(before, fresh, origins, near, pool.carried_back)
    final = _of_all_rows(sides, later, groups)
    copies = later[origins.is_copy]
    is_sampled = len(later) < len(final) or len(earlier) < len(sides.before.labels)
    if is_sampled and (sides.same is not None or len(copies)):
        same = _equal_rows(sides) if sides.same is None else sides.same
        _keep_known_rows(final, _clusters_at(sides, same))
        copies = np.flatnonzero(same >= 0).astype(np.int32)
    partition = Partition.of(final)
    matched = numbered(sides.before, partition, sources, partition.labels[later])
    return matched._replace(copies=copies)


def by_rows(sides: Sides, *, is_k_open: bool) -> Matched:
    """Where only the rows that are known to be the `same` relate the two, if any are.

    A cluster is new if far fewer of its rows are known than of most. With k open, each side must
    be a whole matrix of distances.
    """
    before, labels = sides.before, sides.fresh.labels
    same = np.full_like(labels, -1) if sides.same is None else sides.same
    known = _clusters_at(sides, same)
    shares = sums(labels, known != NOISE) / sides.fresh.sizes
    usual = np.quantile(shares, 0.75) if len(shares) else 0
    is_new = np.append((EXCESS * shares < usual) | (shares == 0), False)[labels]
    known[is_new] = NOISE
    is_known = known != NOISE
    if not (is_k_open and is_known.any()):
        return numbered(before, sides.fresh, known[is_known], labels[is_known])
    data = sides.earlier(np.arange(len(before.labels), dtype=np.int32)), sides.later
    near = _neighbours(sides, data, (before.labels, labels))
    cluster = np.where(is_known | is_new, known, _commonest_in(labels, known))
    origins = Origins(cluster, np.where(is_new, labels, NOISE), np.zeros(len(labels), np.bool_))

    def carried_back(values: Indexes) -> Indexes:
        found = np.full_like(before.labels, NOISE)
        found[same[is_known]] = values[is_known]
        return found

    sources, groups = regrouped(before.labels, labels, origins, near, carried_back)
    partition = Partition.of(groups)
    return numbered(before, partition, sources, partition.labels)


def _with_ids(origins: Origins, sides: Sides, sample: Indexes) -> Origins:
    """A group is not new, however far off, if it is mostly the members of a cluster that is gone.

    Ids decide nothing else, since the people behind them may truly move.
    """
    if sides.by_id is None or (origins.newborn == NOISE).all():
        return origins
    known, labels = _clusters_at(sides, sides.by_id), sides.fresh.labels
    if not lead_over_order(sides.before.labels, _commonest_in(labels, known), sides.by_id):
        return origins
    known = known[sample]
    was = _commonest_in(origins.newborn, known)
    shares = sums(origins.newborn, known == was) / np.maximum(sums(origins.newborn), 1)
    is_old = (np.append(shares, 0)[origins.newborn] > 0.5) & (was != NOISE)
    is_old &= ~np.isin(was, origins.cluster)
    return origins._replace(
        cluster=np.where(is_old, was, origins.cluster),
        newborn=np.where(is_old, NOISE, origins.newborn),
    )


def _commonest_in(groups: Indexes, labels: Indexes) -> Indexes:
    """For each row, the commonest of the labels in its group."""
    return np.append(winners(indicator(groups).T @ indicator(labels)), np.int32(NOISE))[groups]


def numbered(before: Partition, after: Partition, origins: Indexes, labels: Indexes) -> Matched:
    """Some later rows have these `labels`, and belong with these clusters of `before`.

    Each cluster of either side is linked to the one that has most of its rows. A later one is new
    if most of its rows belong with none. The largest overlaps hand on their numbers first.
    """
    source, label, counts = overlaps(origins, labels)
    order = np.argsort(-counts, kind="stable")
    cells = list(zip(source[order].tolist(), label[order].tolist(), counts[order], strict=True))
    sizes = sums(labels, k=after.k)
    new = {b for a, b, count in cells if a == NOISE != b and 2 * count > sizes[b]}
    pairs: list[tuple[int, int]] = []
    with_heir: set[int] = set()
    with_source: set[int] = set()
    for a, b, _ in cells:
        if a != NOISE and b != NOISE and b not in new and not (a in with_heir and b in with_source):
            pairs.append((a, b))
            with_source.add(b)
        with_heir.add(a)
    earlier = numbers_of(before)
    numbers, given = np.full(after.k, NOISE, np.int32), set()
    for a, b in pairs:
        if a not in given and numbers[b] == NOISE:
            numbers[b] = earlier[a]
            given.add(a)
    unnumbered = np.flatnonzero(numbers == NOISE)
    by_size = unnumbered[np.argsort(-after.sizes[unnumbered], kind="stable")]
    numbers[by_size] = before.numbers_used + np.arange(len(by_size))
    used = before.numbers_used + len(by_size)
    partition = Partition(after.labels, after.sizes, after.warnings, numbers, used - after.k)
    return Matched(partition, [(earlier[a], int(numbers[b])) for a, b in pairs])


def _clusters_at(sides: Sides, rows: Indexes) -> Indexes:
    return np.append(sides.before.labels, np.int32(NOISE))[rows]


def _samples(sides: Sides, seed: int) -> tuple[Indexes, Indexes]:
    """Rising rows of each side. Neither has so many that the other's are lost among them."""
    counts = len(sides.before.labels), len(sides.fresh.labels)
    most, random = compared_rows(sides.later.d), np.random.default_rng(seed)
    count = min(most, max(_FEWEST_SAMPLED, EXCESS * min(counts)))
    return _sample(sides.before, count, most, random), _sample(sides.fresh, count, most, random)


def _sample(partition: Partition, count: int, most: int, random: np.random.Generator) -> Indexes:
    """So many rows, and up to `most` others, so that a small cluster has more than its share."""
    n = len(partition.labels)
    least = max(1, min(_FEWEST_OF_A_CLUSTER, most // max(1, partition.k)))
    shuffled = random.permutation(n)
    by_cluster = shuffled[stable_order(partition.labels[shuffled])]
    starts = n - partition.sizes[::-1].cumsum()[::-1]
    firsts = starts[:, None] + np.minimum(np.arange(least), partition.sizes[:, None] - 1)
    return np.union1d(shuffled[:count], by_cluster[firsts]).astype(np.int32)


def _neighbours(
    sides: Sides, data: tuple[Data, Data], labels: tuple[Indexes, Indexes]
) -> tuple[Neighbours, Neighbours]:
    earlier, later = (
        Neighbours(neighbour_graph(sides.metric.space(rows)), own_sizes(own))
        for rows, own in zip(data, labels, strict=True)
    )
    return earlier, later


def _of_all_rows(sides: Sides, sample: Indexes, groups: Indexes) -> Indexes:
    """A row goes with the nearest sampled one of its fresh cluster, if those differ at all."""
    labels = sides.fresh.labels
    if len(sample) == len(labels):
        return groups
    own, group, _ = overlaps(labels[sample], groups)
    group_of = np.full(sides.fresh.k + 1, NOISE, np.int32)
    group_of[own] = group
    found = group_of[labels]
    if len(divided := np.unique(own[1:][own[1:] == own[:-1]])):
        space = sides.metric.space(sides.later)
        found[sample] = groups
        for label in divided:
            rows = np.flatnonzero(labels == label).astype(np.int32)
            found[rows] = found[nearest_among(space, rows, sample[labels[sample] == label])[0]]
    return found


def _equal_rows(sides: Sides) -> Indexes:
    """For each later row, an earlier one with the same values, or -1."""
    earlier = sides.earlier(np.arange(len(sides.before.labels), dtype=np.int32))
    (known, firsts), digests = np.unique(row_digests(earlier), True), row_digests(sides.later)
    at = np.searchsorted(known, digests).clip(max=len(known) - 1)
    return np.where(known[at] == digests, firsts[at], -1).astype(np.int32)


def _keep_known_rows(groups: Indexes, known: Indexes) -> None:
    """Between clusters that go on one to one, no earlier row changes sides."""
    cluster, group, counts = overlaps(known, groups)
    sizes = np.append(sums(known), np.inf)
    is_heir = (counts > (1 - 1 / EXCESS**2) * sizes[cluster]) & (group != NOISE)
    heir = np.full(len(sizes), NOISE, np.int32)
    heir[cluster[is_heir]] = group[is_heir]
    stays = (heir[known] != NOISE) & np.isin(groups, group[is_heir])
    groups[stays] = heir[known[stays]]
