"""Choosing p and beta by a score of the cut (de Amorim, Makarenkov and Mirkin 2016, section 3.4).

The paper tries its whole grid, from 1.1 to 5.0 in tenths, by silhouette. This tries a coarse one,
and then the points where a local mean of the scores is highest: 17 trees for one exponent, 97 for
two.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from dendrocut.algorithms.a_ward.likelihood import Likelihood
from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.distances.matrix import tabulated
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.parallel import map_tasks
from dendrocut.runtime.progress import progress_part
from dendrocut.scores import NoScoreError, silhouette
from dendrocut.tree import Hierarchy, Partition, cut

Criterion = Literal["likelihood", "silhouette"]
SilhouetteMetric = Literal["manhattan", "sqeuclidean", "minkowski"]

SAMPLE_ROWS = 3000
# Exponents are counted in tenths. Low ones change the clusters fastest.
GRID = range(11, 51)
_COARSE = (13, 16, 21, 30, 45)
_REFINEMENTS = 4
_POINTS_PER_REFINEMENT = {1: 3, 2: 18}
# A score jumps between neighbouring points, so a region is judged by a local mean. This is
# its radius, in the logarithm of (exponent - 1).
_RADIUS = 0.25
# Points that are closer than this, on the same scale, often give the same partition.
_SPACING = 0.15


class Trial(NamedTuple):
    exponents: tuple[float, ...]
    likelihood: float
    silhouette: float | None

    def merit(self, criterion: Criterion) -> float:
        if criterion == "likelihood":
            return self.likelihood
        return -1.0 if self.silhouette is None else self.silhouette


class Judge:
    """Scores the partitions of one set of points."""

    def __init__(self, points: Floats, metric: SilhouetteMetric = "manhattan") -> None:
        self._points, self._likelihood = Points(points), Likelihood(points)
        self._space = None if metric == "minkowski" else tabulated(make_space(self._points, metric))

    def trial(self, exponents: tuple[float, ...], partition: Partition) -> Trial:
        space = self._space or make_space(self._points, "minkowski", exponents[0])
        try:
            width = silhouette(space, partition).value
        except NoScoreError:
            width = None
        return Trial(exponents, self._likelihood.of(partition), width)


def search_exponents(
    points: Floats,
    build: Callable[[Floats, tuple[float, ...]], Hierarchy],
    given: tuple[float | None, ...],
    k: int,
    criterion: Criterion = "likelihood",
    metric: SilhouetteMetric = "manhattan",
    seed: int = 0,
) -> list[Trial]:
    """Try values for those of the `given` exponents that are None; p is the first. Best first.

    Large data is searched on a sample of its rows.
    """
    size = max(SAMPLE_ROWS, 10 * k)
    if len(points) > size:
        points = points[np.sort(np.random.default_rng(seed).choice(len(points), size, False))]
    judge, free = Judge(points, metric), given.count(None)
    trials: dict[tuple[int, ...], Trial] = {}

    def attempt(batch: list[tuple[int, ...]], index: int) -> Trial:
        values = iter(batch[index])
        exponents = tuple(next(values) / 10 if value is None else value for value in given)
        return judge.trial(exponents, cut(build(points, exponents), k))

    wanted = list(product(_COARSE, repeat=free))
    for stage in range(_REFINEMENTS + 1):
        with progress_part(stage, _REFINEMENTS + 1):
            found = map_tasks(partial(attempt, wanted), len(wanted), tracked=True)
        trials.update(zip(wanted, found, strict=True))
        wanted = _most_promising({at: trial.merit(criterion) for at, trial in trials.items()}, free)
    return sorted(trials.values(), key=lambda trial: (-trial.merit(criterion), trial.exponents))


def _most_promising(merits: dict[tuple[int, ...], float], free: int) -> list[tuple[int, ...]]:
    """The points with the highest local means, among those clear of the tried and of each other."""
    grid = list(product(GRID, repeat=free))
    places, tried = (np.log(np.array(points) / 10 - 1) for points in (grid, list(merits)))
    distances = np.linalg.norm(places[:, None] - tried, axis=2)
    nearness = np.exp(-(distances**2) / (2 * _RADIUS**2))
    expected = (nearness * list(merits.values())).sum(axis=1) / nearness.sum(axis=1)
    room, chosen = distances.min(axis=1).clip(max=_SPACING), []
    for _ in range(_POINTS_PER_REFINEMENT[free]):
        best = np.lexsort((-expected, -room))[0]
        chosen.append(grid[best])
        room = np.minimum(room, np.linalg.norm(places - places[best], axis=1))
    return chosen
