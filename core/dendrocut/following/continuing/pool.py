"""Where later rows come from, as far as their places among the earlier rows show.

Samples of both are pooled. Were they of one population, the two would be evenly mixed everywhere.
So a group of later rows with hardly an earlier one among them is new, and an earlier cluster with
hardly a later row in it is gone, unless the one is the other after a small move.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, rel_entr

from dendrocut.algorithms.graph.trees import paris_tree
from dendrocut.distances import Space
from dendrocut.following.continuing.votes import (
    Neighbours,
    commonest,
    indicator,
    own_sizes,
    sums,
    winners,
)
from dendrocut.neighbors.graph import NEIGHBOURS
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.neighbors.nearest import nearest_among
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.tree import NOISE
from dendrocut.tree.views import first_places, leaf_order

# A group is new if it has this many times the later rows that its earlier rows account for.
EXCESS = 3
_FALSE_ALARMS, _THINNED = 0.01, 0.2
# A cluster has only moved if it went no farther than these parts of the way to the next cluster,
# and of the sum of its radii before and after.
_OF_THE_WAY, _OF_THE_RADII = 2 / 3, 1.5
_FRINGE_RADII = 2.5
_BESIDE = 3
# Around a group that is proven new, this lesser excess will do.
_AROUND = 1.5
# The fresh fit picks the rows that lie closest, so fewer than these are in excess by its choice.
_FEWEST_IN_EXCESS = 5
_ROWS_MEASURED, _FEWEST_MEASURED = 50, 3


class Origins(NamedTuple):
    """An entry for each later row."""

    cluster: Indexes
    """The earlier cluster that it belongs with, or `NOISE`."""
    newborn: Indexes
    """Its group of rows that are like no earlier cluster, or `NOISE`."""
    is_copy: Flags
    """Whether it is an earlier row itself, and has that one's cluster."""


class Pool:
    """The earlier rows come first in `space`. `before` has their clusters, and `fresh` those
    that a fit found in the later rows alone."""

    def __init__(self, space: Space, before: Indexes, fresh: Indexes) -> None:
        self._space, self._before, self._fresh = space.without_units(), before, fresh
        self._earlier, self._later = np.split(np.arange(space.n, dtype=np.int32), [len(before)])
        self._graph = neighbour_graph(space, 2 * NEIGHBOURS)
        self._near = Neighbours(self._graph, np.append(own_sizes(before), own_sizes(fresh)))
        self._k = int(before.max()) + 1
        self._is_later = np.arange(space.n) >= len(before)
        self._later_near = self._near.total(self._is_later * 1.0)
        self._earlier_near = self._near.total(~self._is_later * 1.0)
        self._radii: dict[int, float] = {}

    def origins(self) -> Origins:
        placed = self._placed(np.zeros(self._k, np.bool_))
        newborn = np.full(len(self._fresh), NOISE, np.int32)
        for rows in self._new_clusters(placed):
            newborn[rows] = newborn.max() + 1
        for branch in self._new_branches():
            if 2 * np.count_nonzero(newborn[branch] != NOISE) > len(branch):
                continue
            host, rows = commonest(placed[branch]), self._grown(branch, newborn == NOISE)
            is_added = self._is_most_of_the_added(rows, placed == host)
            rows = rows if is_added else branch
            if is_added or not self._is_a_fringe(host, rows):
                newborn[rows[newborn[rows] == NOISE]] = newborn.max() + 1
        is_gone = self._gone(np.where(newborn == NOISE, placed, NOISE))
        moved = list(self._moved(newborn, placed, is_gone))
        for _, hosts in moved:
            is_gone[hosts] = False
        cluster = self._placed(is_gone) if is_gone.any() else placed
        for rows, hosts in moved:
            cluster[rows] = self._nearest_cluster(rows, np.isin(self._before, hosts))
            newborn[rows] = NOISE
        newborn = self._fresh if is_gone.all() else self._without_fragments(newborn)
        cluster[newborn != NOISE] = NOISE
        return Origins(cluster, newborn, (cluster == self._of_copies) & (cluster != NOISE))

    def carried_back(self, labels: Indexes) -> Indexes:
        """For each earlier row, the commonest of these labels of the later rows around it."""
        pooled = np.append(np.full_like(self._before, NOISE), labels)
        found = winners(self._near.votes(pooled)[: len(self._before)])
        lost, targets = np.flatnonzero(found == NOISE), self._later[labels != NOISE]
        if len(lost) and len(targets):
            found[lost] = pooled[nearest_among(self._space, self._earlier[lost], targets)[0]]
        return found

    def _placed(self, is_gone: Flags) -> Indexes:
        """Each later row's commonest earlier cluster among its neighbours, or else the nearest."""
        voters = np.where(np.append(is_gone, True)[self._before], NOISE, self._before)
        pooled = np.append(voters, np.full_like(self._fresh, NOISE))
        votes = self._near.votes(pooled)
        # The rows of a loose cluster have few of their own for neighbours, so those count for more.
        links = indicator(pooled).T @ votes
        weights = np.sqrt((links.sum(axis=1) + 1) / (links.diagonal() + 1))
        found = winners(votes[len(voters) :] * weights)
        # One of a few rows is outvoted everywhere. It takes the rows that lie right beside its own.
        beside = np.where(np.append(is_gone, True)[self._beside], NOISE, self._beside)
        is_outvoted = 2 * sums(found, k=self._k) < sums(beside, k=self._k)
        is_outvoted = np.append(is_outvoted, False) & ~self._has_faded
        found = np.where(is_outvoted[beside], beside, found)
        if (voters != NOISE).any() and len(lost := np.flatnonzero(found == NOISE)):
            found[lost] = self._nearest_cluster(lost.astype(np.int32), voters != NOISE)
        return np.where(np.append(is_gone, True)[self._of_copies], found, self._of_copies)

    def _nearest_cluster(self, rows: Indexes, among: Flags) -> Indexes:
        return self._before[nearest_among(self._space, self._later[rows], self._earlier[among])[0]]

    @cached_property
    def _of_copies(self) -> Indexes:
        """The cluster of each later row's earlier copy, or `NOISE`."""
        return self._of_nodes[self._graph.node_of[self._later]]

    @cached_property
    def _beside(self) -> Indexes:
        """That of the first earlier row among each later row's very nearest, or `NOISE`."""
        lists = self._graph.neighbours[self._graph.node_of[self._later], :_BESIDE]
        clusters = np.column_stack((self._of_copies, self._of_nodes[lists]))
        found: Indexes = clusters[np.arange(len(clusters)), (clusters != NOISE).argmax(axis=1)]
        return found

    @cached_property
    def _of_nodes(self) -> Indexes:
        found = np.full(len(self._graph.neighbours), NOISE, np.int32)
        found[self._graph.node_of[self._earlier]] = self._before
        return found

    @cached_property
    def _growth(self) -> Floats:
        """The later rows for each earlier one, in each earlier cluster and lastly in the noise."""
        later, earlier = (
            np.roll(np.bincount(self._before + 1, near[self._earlier]), -1)
            for near in (self._later_near, self._earlier_near)
        )
        growth: Floats = later / np.maximum(earlier, 1)
        return growth

    @cached_property
    def _usual_growth(self) -> float:
        """A high quantile, since any number of clusters may be gone."""
        overall = len(self._later) / len(self._earlier)
        usual = float(np.quantile(self._growth[self._before], 0.75))
        return min(max(usual, overall / EXCESS**2), overall)

    @cached_property
    def _has_faded(self) -> Flags:
        return self._growth < self._usual_growth / EXCESS

    @cached_property
    def _accounted(self) -> Floats:
        """How many later rows each pooled row accounts for."""
        return np.append(self._growth[self._before], np.zeros(len(self._later)))

    def _chance(self, later: Floats, earlier: Floats, accounted: Floats) -> Floats:
        """Of so many later rows among so few earlier ones. It is 1 where they are no excess."""
        growth = np.maximum(accounted / np.maximum(earlier, 1e-9), self._usual_growth)
        count, total = np.rint(later).astype(np.int64), np.rint(later + earlier).astype(np.int64)
        chances = bdtrc(np.maximum(count - 1, 0), np.maximum(total, 1), growth / (1 + growth))
        # Copies of the earlier rows, as after an append, would hide an excess among the others.
        others = np.maximum(accounted - self._copied * earlier, np.minimum(accounted, earlier))
        return np.where((later - accounted >= (EXCESS - 1) * others) & (count > 1), chances, 1)

    @cached_property
    def _copied(self) -> float:
        """The share of the earlier rows that are among the later ones."""
        nodes = self._graph.node_of
        return float(np.isin(nodes[self._earlier], nodes[self._later]).mean())

    def _new_clusters(self, placed: Indexes) -> Iterator[Indexes]:
        """Those fresh clusters that are new as a whole."""
        fresh, later, sizes = self._fresh, self._later, sums(self._fresh)
        near, earlier, accounted = (
            sums(fresh, each[later])
            for each in (self._later_near, self._earlier_near, self._near.total(self._accounted))
        )
        per_link = sizes / np.maximum(near, 1)
        chances = self._chance(sizes, earlier * per_link, accounted * per_link)
        # One that holds most of a living cluster has at best a new branch.
        pooled = np.append(self._before, np.full_like(fresh, NOISE))
        held = (indicator(fresh).T @ self._near.votes(pooled)[len(self._before) :]).tocoo()
        is_most = (2 * held.data > held.sum(axis=0)[held.col]) & ~self._has_faded[held.col]
        chances[held.row[is_most]] = 1
        chances[sizes < _FEWEST_IN_EXCESS] = 1
        # A wild row or two are no cluster, unless the earlier ones are that small.
        fewest = min(_FEWEST_MEASURED, sums(self._before).min())
        for label in np.flatnonzero(sizes):
            rows = np.flatnonzero(fresh == label).astype(np.int32)
            is_small = fewest <= len(rows) <= 2 * NEIGHBOURS
            if chances[label] < _FALSE_ALARMS / len(sizes) or (
                is_small and self._lies_apart(rows, commonest(placed[rows]))
            ):
                yield rows

    def _lies_apart(self, rows: Indexes, host: int) -> bool:
        """A few rows are no proof of an excess, but their distance from all earlier rows may be."""
        if host == NOISE or (self._of_copies[rows] != NOISE).any():
            return host == NOISE
        members = self._earlier[self._before == host]
        gap = nearest_among(self._space, self._later[rows], members)[1].min()
        return bool(gap > _OF_THE_RADII * (self._radius_of(host) + self._radius(self._later[rows])))

    def _new_branches(self) -> Iterator[Indexes]:
        """The later rows of those branches of the pool's tree that best show an excess.

        The tree knows nothing of which rows are later, so each branch is a fair test.
        """
        if len(self._graph.neighbours) <= NEIGHBOURS:
            return
        tree = paris_tree(self._graph.nearest(NEIGHBOURS), self._space)
        order, starts = leaf_order(tree), first_places(tree)[tree.leaves :]
        later, accounted = (
            total[starts + tree.sizes] - total[starts]
            for each in (self._is_later, self._accounted)
            for total in [np.append(0.0, each[order].cumsum())]
        )
        chances = self._chance(later, tree.sizes - later, accounted)
        is_new = chances < _FALSE_ALARMS * tree.sizes / tree.leaves
        # Of so many branches, a few have a handful too many by chance.
        is_new &= later >= 2 * _FEWEST_IN_EXCESS
        share, usual = later / tree.sizes, self._usual_growth / (1 + self._usual_growth)
        surprise = tree.sizes * (rel_entr(share, usual) + rel_entr(1 - share, 1 - usual))
        is_taken = np.zeros(tree.leaves, np.bool_)
        for step in sorted(np.flatnonzero(is_new), key=lambda step: -surprise[step]):
            span = slice(starts[step], starts[step] + tree.sizes[step])
            if not is_taken[span].any():
                is_taken[span] = True
                yield np.sort(order[span][self._is_later[order[span]]]) - len(self._before)

    def _grown(self, rows: Indexes, is_free: Flags) -> Indexes:
        """A branch is often only the heart of a new group, whose excess goes on around it."""
        later = self._later
        in_excess = self._later_near > _AROUND * self._near.total(self._accounted)
        may_join = in_excess[later] & is_free & (self._of_copies == NOISE)
        is_in = np.isin(np.arange(self._space.n), later[rows])
        while (
            joins := may_join & ~is_in[later] & (self._near.total(is_in * 1.0)[later] > _BESIDE)
        ).any():
            is_in[later[joins]] = True
        return np.flatnonzero(is_in[later]).astype(np.int32)

    def _is_most_of_the_added(self, rows: Indexes, in_host: Flags) -> bool:
        """Rows that are still there have not drifted, and those added beside them are no fringe."""
        is_added = in_host & (self._of_copies == NOISE)
        return bool(2 * self._copied > 1 and 2 * is_added[rows].sum() > is_added.sum())

    def _without_fragments(self, newborn: Indexes) -> Indexes:
        """A new group that is small for the earlier grain joins a larger one that lies beside it.

        That one must be nearer than any earlier cluster.
        """
        sizes, usual = sums(newborn), np.median(sums(self._before)) * self._usual_growth
        groups = [each for each in np.argsort(sizes, kind="stable") if sizes[each]]
        rows = {each: _spread_over(self._later[newborn == each]) for each in groups}
        radii = {each: self._radius(rows[each]) for each in groups}
        for place, group in enumerate(groups[:-1]):
            if 2 * np.count_nonzero(newborn == group) >= usual:
                continue
            own, hosts = rows[group], groups[place + 1 :]
            ways = [self._squares(own, rows[each]).mean() - radii[each] ** 2 for each in hosts]
            host, way = hosts[np.argmin(ways)], min(ways) - radii[group] ** 2
            reach = _OF_THE_RADII * (radii[group] + radii[host])
            if way < min(reach**2, self._ways_from(own).min()):
                newborn = np.where(newborn == group, np.int32(host), newborn)
        return newborn

    def _is_a_fringe(self, host: int, rows: Indexes) -> bool:
        """A cluster that has shifted or widened has an excess at its edge, which is no new group.

        It has then thinned out elsewhere, or the fresh fit sees little in those rows.
        """
        members = self._earlier[self._before == host]
        is_thin = EXCESS * self._later_near < self._usual_growth * self._earlier_near
        own = np.count_nonzero(self._fresh == commonest(self._fresh[rows]))
        is_suspect = is_thin[members].sum() > _THINNED * len(members) or EXCESS * len(rows) < own
        is_suspect &= not self._has_faded[host]
        return bool(is_suspect and self._has_moved(host, rows, _FRINGE_RADII))

    def _gone(self, placed: Indexes) -> Flags:
        """A cluster that has only shrunk has rows left in its core, as it has at its edge.

        Strays from other clusters lie at the edge alone.
        """
        sizes, left = sums(self._before), sums(placed, k=self._k)
        usual = self._usual_growth
        chances = bdtrc(sizes - 1, (sizes + left).astype(np.int64), 1 / (1 + usual))
        has_shrunk = (EXCESS * left < usual * sizes) & (chances < _FALSE_ALARMS)
        votes = self._near.votes(np.append(self._before, np.full_like(placed, NOISE))).tocsc()
        voters = np.maximum(votes.sum(axis=1), 1)
        is_gone: Flags = left == 0
        for cluster in np.flatnonzero(has_shrunk & ~is_gone):
            depths = votes[:, [cluster]].toarray()[:, 0] / voters
            then, now = depths[self._earlier[self._before == cluster]], depths[self._later]
            core = np.median(then)
            in_core = np.count_nonzero(now[placed == cluster] >= core)
            # One row may be there by chance.
            is_gone[cluster] = EXCESS * (in_core - 1) < np.mean(then >= core) * (left[cluster] - 1)
        return is_gone

    def _moved(
        self, newborn: Indexes, placed: Indexes, is_gone: Flags
    ) -> Iterator[tuple[Indexes, list[int]]]:
        """The rows of each group that only seems new, and the clusters that moved there."""
        has_left = np.append(is_gone | self._has_faded[:-1], False)
        for group in range(newborn.max() + 1):
            rows = np.flatnonzero(newborn == group).astype(np.int32)
            near = np.unique(placed[rows]).tolist()
            if hosts := [each for each in near if has_left[each] and self._has_moved(each, rows)]:
                yield rows, hosts

    def _has_moved(self, cluster: int, rows: Indexes, radii: float = _OF_THE_RADII) -> bool:
        """Whether these later rows lie where that earlier cluster would after a small move."""
        if cluster == NOISE or len(own := self._members[cluster]) < _FEWEST_MEASURED:
            return False
        there = _spread_over(self._later[rows])
        radius, later_radius = self._radius_of(cluster), self._radius(there)
        shift = self._squares(own, there).mean() - radius**2 - later_radius**2
        if shift > (radii * (radius + later_radius)) ** 2:
            return False
        ways = np.delete(self._ways_from(own), cluster)
        return bool(shift <= _OF_THE_WAY**2 * ways.min(initial=np.inf))

    def _ways_from(self, rows: Indexes) -> Floats:
        """The squared distances from the centre of these pooled rows to each earlier cluster's."""
        others = np.concatenate(self._members)
        labels = self._before[others]
        ways = sums(labels, self._squares(rows, others).mean(axis=0)) / sums(labels)
        radii = np.array([self._radius_of(each) for each in range(self._k)])
        found: Floats = ways - radii**2 - self._radius(rows) ** 2
        return found

    @cached_property
    def _members(self) -> list[Indexes]:
        return [_spread_over(self._earlier[self._before == each]) for each in range(self._k)]

    def _radius_of(self, cluster: int) -> float:
        if cluster not in self._radii:
            self._radii[cluster] = self._radius(self._members[cluster])
        return self._radii[cluster]

    def _radius(self, rows: Indexes) -> float:
        """For points, the root of their mean squared distance from their population's mean."""
        pairs = max(1, len(rows) * (len(rows) - 1))
        return float(np.sqrt(self._squares(rows, rows).sum() / pairs / 2))

    def _squares(self, rows: Indexes, others: Indexes) -> Floats:
        return np.square([self._space.distances(int(row), others) for row in rows])


def _spread_over(rows: Indexes) -> Indexes:
    return rows[:: 1 + (len(rows) - 1) // _ROWS_MEASURED].copy()
