"""Choosing Leiden's resolution: the most stable one, or one that gives k clusters.

Real clusters come back whatever the seed, and over a range of resolutions. Arbitrary ones do not.
So Leiden runs with a few seeds at many resolutions, each √2 times the last. A level's
*stability* is the mean of two adjusted Rand indexes: between its own seeds, and with the level at
twice its resolution.

That takes some sixty runs. A large graph is first contracted to small clusters, anew for each seed,
and each seed then takes the resolutions from the highest down, starting each from the last.
"""

import math
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

from dendrocut.algorithms.graph.leiden import leiden
from dendrocut.neighbors.weighted_graph import SMALL_GRAPH, WeightedGraph
from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.parallel import map_tasks
from dendrocut.runtime.progress import report_progress
from dendrocut.scores.similarity import agreement

_LOWEST, _HIGHEST = 0.25, 32.0
_LEVELS_PER_DOUBLING = 2
_SEEDS, _SEEDS_WHEN_CONTRACTED = 4, 2
# The contraction's resolution, over that of the highest level.
_CONTRACTION = 4
_MOST_SEARCH_STEPS = 12


class Level(NamedTuple):
    resolution: float
    labels: Indexes
    """By node."""
    stability: float

    @property
    def k(self) -> int:
        return int(self.labels.max()) + 1


def resolution_profile(graph: WeightedGraph, seed: int = 0, k: int = 1) -> list[Level]:
    """By rising resolution, far enough to reach about k clusters."""
    levels = 1 + math.ceil(_LEVELS_PER_DOUBLING * math.log2(max(_HIGHEST, k) / _LOWEST))
    resolutions = [_LOWEST * 2 ** (level / _LEVELS_PER_DOUBLING) for level in range(levels)]
    runs = (_descents if graph.n > SMALL_GRAPH else _separate_runs)(graph, resolutions, seed)

    def judge(level: int) -> Level:
        own, finer = runs[level], runs[level + _LEVELS_PER_DOUBLING]
        between_seeds = fmean(agreement(*pair) for pair in combinations(own, 2))
        # Against another seed's, which shares no contraction with it.
        with_finer = fmean(map(agreement, own, finer[1:] + finer[:1]))
        return Level(resolutions[level], own[0], (between_seeds + with_finer) / 2)

    return map_tasks(judge, levels - _LEVELS_PER_DOUBLING)


def _separate_runs(
    graph: WeightedGraph, resolutions: list[float], seed: int
) -> list[list[Indexes]]:
    """Each resolution's partition by each seed."""

    def run(task: int) -> Indexes:
        return leiden(graph, resolutions[task // _SEEDS], seed + task)

    found = map_tasks(run, len(resolutions) * _SEEDS, tracked=True)
    return [found[level * _SEEDS :][:_SEEDS] for level in range(len(resolutions))]


def _descents(graph: WeightedGraph, resolutions: list[float], seed: int) -> list[list[Indexes]]:
    """The same for a large graph."""

    def descend(turn: int) -> list[Indexes]:
        groups = leiden(graph, _CONTRACTION * resolutions[-1], seed + turn, iterations=1)
        small, labels, found = graph.contracted(groups), None, []
        for level, resolution in enumerate(reversed(resolutions)):
            labels = leiden(small, resolution, seed + _SEEDS * level + turn, start=labels)
            found.append(labels[groups])
            report_progress(len(found), len(resolutions))
        return found[::-1]

    found = map_tasks(descend, _SEEDS_WHEN_CONTRACTED, tracked=True)
    return [list(level) for level in zip(*found, strict=True)]


def resolution_for(graph: WeightedGraph, k: int, seed: int = 0, iterations: int = 2) -> float:
    """One that gives k clusters or, failing that, the fewest above k that bisection meets.

    A large graph is searched in its contraction, so there k is only likely.
    """
    if graph.n > SMALL_GRAPH:
        graph = graph.contracted(leiden(graph, _CONTRACTION * max(_HIGHEST, k), seed, iterations=1))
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
