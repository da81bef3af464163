"""Mixtures of different numbers of Gaussians for the same rows, and the criteria that rank them."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from dendrocut.algorithms.partitional.em import (
    SMALLEST_VARIANCE,
    Covariances,
    FittedMixture,
    frame_of,
    guesser,
    improved,
)
from dendrocut.algorithms.partitional.kmeans import k_means
from dendrocut.algorithms.partitional.mixture_start import LinkedStart, coarsened
from dendrocut.neighbors.duplicates import first_copies
from dendrocut.neighbors.point_masses import MOST_POINT_MASSES
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.parallel import map_tasks

Criterion = Literal["icl", "bic", "aic"]

_STARTS = 3
_SHARE_OF_VARIANCE = 1e-6
_PRIOR_ROWS = 4


class Candidate(NamedTuple):
    fit: FittedMixture
    form: Covariances
    doubt: float
    """Minus the sum of the logarithms of each row's highest posterior."""
    rows: int
    repeats: float
    """The number of copies that count as one row."""

    @property
    def components(self) -> int:
        return len(self.fit.mixture.shares)

    def cost(self, criterion: Criterion) -> float:
        """Lower is better.

        BIC and AIC judge the density, so with enough rows they tile any cluster that is not quite
        Gaussian. ICL also charges for the rows that lie between tiles.
        """
        likelihood, parameters = self.fit.likelihood, self.fit.parameters
        doubt = self.doubt if criterion == "icl" else 0
        penalty = parameters * (2 if criterion == "aic" else math.log(self.rows / self.repeats))
        return penalty + 2 * (doubt - likelihood) / self.repeats


def candidates(
    points: Floats, counts: Iterable[int], steps: Floats, seed: int, repeats: float = 1
) -> list[Candidate]:
    """A fit for each count at which every component is some row's likeliest, in their order.

    `steps` has the unit to which each column is rounded. A Gaussian on one such value is kept no
    denser than one row in each step, or rounding alone would look like clusters. So would
    repeated rows, of which `repeats` count as one.
    """
    frame = frame_of(points)
    rows = frame.framed(points)
    with np.errstate(over="ignore"):
        rounding = np.minimum(steps / 2 / frame.unit, 1) ** 2 / (2 * np.pi)
    ridge = np.maximum(rounding + _SHARE_OF_VARIANCE * rows.var(axis=0), SMALLEST_VARIANCE)
    # The differences that this drops are found at the next level.
    coarse, linked = coarsened(rows), LinkedStart(rows)
    largest_first = sorted((count for count in counts if count <= len(rows)), reverse=True)

    def candidate(index: int) -> Candidate | None:
        count = largest_first[index]
        start = k_means(coarse, count, n_init=_STARTS if count > 1 else 1, seed=seed)
        within = np.square(rows - start.centres[start.partition.labels]).mean(axis=0)
        form = Covariances(ridge, prior=_PRIOR_ROWS * repeats * within)
        fit = improved(linked.or_likelier(guesser(frame, rows, start)(form), form), rows, form)
        components, posteriors = fit.mixture.assign(points)
        is_whole = len(np.unique(components)) == count
        doubt = -float(np.log(posteriors).sum())
        return Candidate(fit, form, doubt, len(rows), repeats) if is_whole else None

    return [each for each in map_tasks(candidate, len(largest_first))[::-1] if each]


def rounding_steps(points: Floats) -> Floats:
    """For each column, a usual small step between its distinct values. It is tiny if unrounded."""
    if len(np.unique(first_copies(points))) <= MOST_POINT_MASSES:
        return np.zeros(points.shape[1])
    intervals = (np.diff(np.unique(column / 2)) for column in points.T)
    halves = [np.quantile(each, 0.25, method="lower") if len(each) else 0.0 for each in intervals]
    return np.asarray(2 * np.array(halves))
