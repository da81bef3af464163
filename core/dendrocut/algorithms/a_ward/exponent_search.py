"""Choosing p and beta by silhouette (de Amorim, Makarenkov and Mirkin 2016, section 3.4).

The paper tries its whole grid, from 1.1 to 5.0 in tenths. This tries a coarse one, and then the
points where a local mean of the silhouettes is highest: 17 trees for one exponent, 97 for two.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.distances.matrix import tabulated
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.parallel import map_tasks, progress_span
from dendrocut.scores import NoScoreError, silhouette
from dendrocut.tree import Hierarchy, cut

SilhouetteMetric = Literal["manhattan", "sqeuclidean", "minkowski"]

SAMPLE_ROWS = 3000
# Exponents are counted in tenths. Low ones change the clusters fastest.
_GRID = range(11, 51)
_COARSE = (13, 16, 21, 30, 45)
_REFINEMENTS = 4
_POINTS_PER_REFINEMENT = {1: 3, 2: 18}
# The silhouette jumps between neighbouring points, so a region is judged by a local mean. This is
# its radius, in the logarithm of (exponent - 1).
_RADIUS = 0.25


class Trial(NamedTuple):
    exponents: tuple[float, ...]
    silhouette: float | None


def search_exponents(
    points: Floats,
    build: Callable[[Floats, tuple[float, ...]], Hierarchy],
    given: tuple[float | None, ...],
    k: int,
    metric: SilhouetteMetric = "manhattan",
    seed: int = 0,
) -> list[Trial]:
    """Try values for those of the `given` exponents that are None; p is the first. Best first.

    Large data is searched on a sample of its rows.
    """
    size = max(SAMPLE_ROWS, 10 * k)
    if len(points) > size:
        points = points[np.sort(np.random.default_rng(seed).choice(len(points), size, False))]
    shared = None if metric == "minkowski" else tabulated(make_space(Points(points), metric))
    free = given.count(None)
    trials: dict[tuple[int, ...], Trial] = {}

    def attempt(batch: list[tuple[int, ...]], index: int) -> Trial:
        values = iter(batch[index])
        exponents = tuple(next(values) / 10 if value is None else value for value in given)
        partition = cut(build(points, exponents), k)
        try:
            space = shared or make_space(Points(points), metric, exponents[0])
            return Trial(exponents, silhouette(space, partition).value)
        except NoScoreError:
            return Trial(exponents, None)

    wanted = list(product(_COARSE, repeat=free))
    for stage in range(_REFINEMENTS + 1):
        with progress_span(stage / (_REFINEMENTS + 1), (stage + 1) / (_REFINEMENTS + 1)):
            found = map_tasks(partial(attempt, wanted), len(wanted), tracked=True)
        trials.update(zip(wanted, found, strict=True))
        wanted = _most_promising(trials, free)
    return sorted(trials.values(), key=lambda trial: (-_merit(trial), trial.exponents))


def _merit(trial: Trial) -> float:
    return -1.0 if trial.silhouette is None else trial.silhouette


def _most_promising(trials: dict[tuple[int, ...], Trial], free: int) -> list[tuple[int, ...]]:
    untried = [point for point in product(_GRID, repeat=free) if point not in trials]
    gaps = np.log(np.array(untried)[:, None] / 10 - 1) - np.log(np.array(list(trials)) / 10 - 1)
    nearness = np.exp(-(gaps**2).sum(axis=2) / (2 * _RADIUS**2))
    expected = (nearness * list(map(_merit, trials.values()))).sum(axis=1) / nearness.sum(axis=1)
    best = np.argsort(-expected, kind="stable")[: _POINTS_PER_REFINEMENT[free]]
    return [untried[index] for index in best]
