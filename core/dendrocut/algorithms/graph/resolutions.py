"""Choosing Leiden's resolution: a blend of the best ones, or one that gives k clusters.

Real clusters come back whatever the seed, and over a range of resolutions. Arbitrary ones do not.
So Leiden runs with a few seeds at many resolutions, each √2 times the last. A level's
*stability* is the mean of two adjusted Rand indexes: between its own seeds, and with the level at
twice its resolution.

Several levels are often nearly as good, and chance would pick among them. So all runs go into a
consensus, each by its level's *merit*. That grows with the second of those indexes, and with how
many times as much weight the finer level cuts: beyond real clusters, cuts run through dense data.
It falls with the weight that the level itself cuts, since small clusters recur by chance.

That takes some sixty runs. A large graph is first contracted to small clusters, anew for each seed,
and each seed then takes the resolutions from the highest down, starting each from the last.
"""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import combinations, permutations
from statistics import fmean
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.graph.consensus import common_parts, consensus
from dendrocut.algorithms.graph.leiden import leiden, polished
from dendrocut.neighbors.weighted_graph import SMALL_GRAPH, WeightedGraph
from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.parallel import map_tasks
from dendrocut.runtime.progress import report_progress
from dendrocut.scores.similarity import agreement

_LOWEST, HIGHEST = 0.25, 32.0
_LEVELS_PER_DOUBLING = 2
_SEEDS, _SEEDS_WHEN_CONTRACTED = 4, 2
# The contraction's resolution, over that of the highest level.
_CONTRACTION = 4
_MOST_SEARCH_STEPS = 12
# A level's weight doubles with 0.035 more agreement, a ratio of leaks that is 15% higher, or a
# leak that is 0.14 lower.
_PER_AGREEMENT, _PER_RATIO, _PER_LEAK = 20.0, 5.0, 5.0
_NEGLIGIBLE_LEAK = 0.01
# The weight fades so many doublings from the best level, or a host of poor ones could outvote it.
_REACH = 4.5
_LEAST_WEIGHT = 0.04


class Level(NamedTuple):
    resolution: float
    labels: Indexes
    """By node, of the first seed."""
    stability: float
    merit: float
    """The logarithm of its weight in a consensus."""
    runs: list[Indexes]
    """The labels of each seed, by group."""
    group_of: Indexes
    """By node. No run of any level parts a group."""

    @property
    def k(self) -> int:
        return int(self.labels.max()) + 1


class _Run(NamedTuple):
    labels: Indexes
    leak: float
    """The share of the graph's weight that lies between the clusters."""


def resolution_profile(graph: WeightedGraph, seed: int = 0, k: int = 1) -> list[Level]:
    """By rising resolution, far enough to reach about k clusters."""
    levels = 1 + math.ceil(_LEVELS_PER_DOUBLING * math.log2(max(HIGHEST, k) / _LOWEST))
    resolutions = [_LOWEST * 2 ** (level / _LEVELS_PER_DOUBLING) for level in range(levels)]
    climb = _descents if graph.n > SMALL_GRAPH else _separate_runs
    group_of, runs = climb(graph, resolutions, seed)
    sizes = np.bincount(group_of)

    def leak(level: int) -> float:
        return _NEGLIGIBLE_LEAK + fmean(run.leak for run in runs[level])

    def judge(level: int) -> Level:
        above = level + _LEVELS_PER_DOUBLING
        own, finer = ([run.labels for run in runs[each]] for each in (level, above))
        between_seeds = fmean(agreement(*pair, sizes) for pair in combinations(own, 2))
        # Against the other seeds', which share no contraction with it.
        with_finer = fmean(
            agreement(own[a], finer[b], sizes) for a, b in permutations(range(len(own)), 2)
        )
        rise = math.log(leak(above) / leak(level))
        merit = _PER_AGREEMENT * with_finer + _PER_RATIO * rise - _PER_LEAK * leak(level)
        stability = (between_seeds + with_finer) / 2
        return Level(resolutions[level], own[0][group_of], stability, merit, own, group_of)

    return map_tasks(judge, levels - _LEVELS_PER_DOUBLING)


def _run(graph: WeightedGraph, labels: Indexes) -> _Run:
    return _Run(labels, graph.contracted(labels).weights.sum() / (graph.degrees.sum() or 1.0))


def _separate_runs(
    graph: WeightedGraph, resolutions: list[float], seed: int
) -> tuple[Indexes, list[list[_Run]]]:
    """Each node's group, and each resolution's partition of the groups by each seed."""

    def run(task: int) -> _Run:
        return _run(graph, leiden(graph, resolutions[task // _SEEDS], seed + task))

    found = map_tasks(run, len(resolutions) * _SEEDS, tracked=True)
    by_level = [found[level * _SEEDS :][:_SEEDS] for level in range(len(resolutions))]
    return np.arange(graph.n, dtype=np.int32), by_level


def _descents(
    graph: WeightedGraph, resolutions: list[float], seed: int
) -> tuple[Indexes, list[list[_Run]]]:
    """The same for a large graph."""

    def descend(turn: int) -> tuple[Indexes, list[_Run]]:
        groups = leiden(graph, _CONTRACTION * resolutions[-1], seed + turn, iterations=1)
        small, labels, found = graph.contracted(groups), None, []
        for level, resolution in enumerate(reversed(resolutions)):
            labels = leiden(small, resolution, seed + _SEEDS * level + turn, start=labels)
            found.append(_run(small, labels))
            report_progress(len(found), len(resolutions))
        return groups, found[::-1]

    descents = map_tasks(descend, _SEEDS_WHEN_CONTRACTED, tracked=True)
    group_of = reduce(common_parts, (groups for groups, _ in descents))
    a_node_in = np.empty(group_of.max() + 1, np.int32)
    a_node_in[group_of] = np.arange(graph.n, dtype=np.int32)
    by_seed = [
        [_Run(run.labels[groups[a_node_in]], run.leak) for run in runs] for groups, runs in descents
    ]
    return group_of, [list(level) for level in zip(*by_seed, strict=True)]


def blended(graph: WeightedGraph, levels: Sequence[Level], seed: int) -> tuple[Indexes, Level]:
    """The consensus of all the levels' runs, by node, and the level that counts most in it."""
    best = max(levels, key=lambda level: level.merit)

    def weight(level: Level) -> float:
        doublings = math.log2(level.resolution / best.resolution)
        return math.exp(level.merit - best.merit - (doublings / _REACH) ** 2)

    heard = [level for level in levels if weight(level) > _LEAST_WEIGHT]
    weights = np.array([weight(level) for level in heard for _ in level.runs])
    runs, sizes = [run for level in heard for run in level.runs], np.bincount(best.group_of)
    labels = consensus(runs, weights / weights.sum(), sizes.astype(np.float64), seed)[best.group_of]
    if graph.n > SMALL_GRAPH:  # Its borders are only as fine as the groups.
        labels = polished(graph, best.resolution, labels, seed)
    return labels, best


def resolution_for(graph: WeightedGraph, k: int, seed: int = 0, iterations: int = 2) -> float:
    """One that gives k clusters or, failing that, the fewest above k that bisection meets.

    A large graph is searched in its contraction, so there k is only likely.
    """
    if graph.n > SMALL_GRAPH:
        graph = graph.contracted(leiden(graph, _CONTRACTION * max(HIGHEST, k), seed, iterations=1))
    low, high, resolution = 0.0, math.inf, 1.0
    tried = []
    for step in range(_MOST_SEARCH_STEPS):
        report_progress(step, _MOST_SEARCH_STEPS)
        count = int(leiden(graph, resolution, seed, iterations).max()) + 1
        tried.append((count < k, abs(count - k), resolution))
        if count == k:
            break
        low, high = (resolution, high) if count < k else (low, resolution)
        resolution = 4 * low if high == math.inf else math.sqrt(low * high) or high / 4
    return min(tried)[-1]
