"""Choosing p and beta by silhouette, coarse to fine on the paper's grid from 1.1 to 5.0."""

from collections.abc import Callable, Iterable
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from dendrocut.arrays import Floats
from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.distances.matrix import tabulated
from dendrocut.parallel import map_tasks, progress_span
from dendrocut.scores import NoScoreError, silhouette
from dendrocut.tree import Hierarchy, cut

SilhouetteMetric = Literal["manhattan", "sqeuclidean", "minkowski"]

SAMPLE_ROWS = 3000
# Exponents are counted in tenths. Low ones change the clusters fastest.
_GRID = range(11, 51)
_COARSE = (12, 15, 19, 25, 34, 48)
# For each refinement: how many of the best points so far, and the step to their neighbours.
_REFINEMENTS = ((3, 2), (3, 1))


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

    def attempt(tenths: tuple[int, ...]) -> Trial:
        values = iter(tenths)
        exponents = tuple(next(values) / 10 if value is None else value for value in given)
        partition = cut(build(points, exponents), k)
        try:
            space = shared or make_space(Points(points), metric, exponents[0])
            return Trial(exponents, silhouette(space, partition).value)
        except NoScoreError:
            return Trial(exponents, None)

    def ranked_after(stage: int, wanted: Iterable[tuple[int, ...]]) -> list[tuple[int, ...]]:
        new = sorted(set(wanted) - set(trials))
        with progress_span(stage / (len(_REFINEMENTS) + 1), (stage + 1) / (len(_REFINEMENTS) + 1)):
            found = map_tasks(lambda index: attempt(new[index]), len(new), tracked=True)
        trials.update(zip(new, found, strict=True))
        return sorted(trials, key=lambda tenths: (-_merit(trials[tenths]), tenths))

    ranked = ranked_after(0, product(_COARSE, repeat=free))
    for stage, (leaders, step) in enumerate(_REFINEMENTS, 1):
        ranked = ranked_after(
            stage, (near for at in ranked[:leaders] for near in _around(at, step))
        )
    return [trials[tenths] for tenths in ranked]


def _merit(trial: Trial) -> float:
    return -np.inf if trial.silhouette is None else trial.silhouette


def _around(tenths: tuple[int, ...], step: int) -> Iterable[tuple[int, ...]]:
    return product(*([v for v in (at - step, at, at + step) if v in _GRID] for at in tenths))
