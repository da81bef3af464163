"""A mixture of Gaussians, fitted by expectation-maximisation (Dempster, Laird and Rubin 1977).

A step is one pass over the rows, in O(n k d^2). Fitting factorises small matrices, so callers hold
`serial_blas`.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.partitional.gaussians import Gaussians, Moments, likeliest, moments
from dendrocut.algorithms.partitional.kmeans import Means
from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.features.rescaling import halving, unit_box
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.progress import report_progress

SMALLEST_VARIANCE = 1e-24
"""Where every cluster is one point, as a share of the data's whole extent."""

_MOST_STEPS = 100
# Of a component that has lost its rows. A prior over it stays finite.
_LEAST_SIZE = 1e-200
# In log-likelihood for each row.
_TOLERANCE = 1e-4


class Mixture(NamedTuple):
    """A row x is modelled as (x / 2 - origin) / unit, which cannot overflow."""

    origin: Floats
    unit: Floats
    shares: Floats
    means: Floats
    whiteners: Floats
    """For each component, a triangular W such that W (x - mean) has unit covariance."""

    def framed(self, points: Floats) -> Floats:
        return halving(self.origin, self.unit).apply(points)

    def gaussians(self) -> Gaussians:
        peaks = np.log(self.shares) + np.log(self.whiteners.diagonal(0, 1, 2)).sum(axis=1)
        # Stored arrays are read-only, for which the kernels would compile again.
        return Gaussians(peaks, self.means.copy(), self.whiteners.copy())

    def likeliest(self, points: Floats) -> Indexes:
        return self.assign(points)[0]

    def assign(self, points: Floats, groups: Indexes | None = None) -> tuple[Indexes, Floats]:
        """Each row's likeliest component, and its posterior with the others of its group."""
        if groups is None:
            groups = np.arange(len(self.shares), dtype=np.int32)
        with np.errstate(over="ignore"):
            components, posteriors = likeliest(self.framed(points), self.gaussians(), groups)
        if np.isnan(posteriors).any():
            raise InputError(OVERFLOW)
        return components, np.minimum(posteriors, 1.0)

    def take(self, components: Indexes) -> "Mixture":
        return Mixture(self.origin, self.unit, *(each[components] for each in self[2:]))


class Covariances(NamedTuple):
    """What the components' covariances may be. The variances are one, or one for each column."""

    ridge: Floats | float
    """Added to every variance."""
    prior: Floats | float = 0.0
    """Added to every sum of squares, so it weighs most on the components with the fewest rows."""
    is_shared: bool = False


class FittedMixture(NamedTuple):
    mixture: Mixture
    likelihood: float
    """Its logarithm, up to a constant. Like `bic`, it compares fits of the same rows."""
    parameters: int
    bic: float
    """Lower is better."""


def frame_of(points: Floats) -> Mixture:
    """With no components yet."""
    box = unit_box(points)
    return Mixture(box.mean, box.divisor, *np.empty((3, 0)))


def guesser(frame: Mixture, rows: Floats, start: Means) -> Callable[[Covariances], Mixture]:
    """In any form, a Gaussian for each of k-means' clusters of the framed rows, from one pass."""
    centres = Gaussians(np.empty(0), start.centres, np.empty((0, 0, 0)))
    sums = moments(rows, centres, start.partition.labels)
    return partial(_maximised, frame._replace(means=start.centres), sums)


def improved(mixture: Mixture, rows: Floats, form: Covariances) -> FittedMixture:
    """Take steps on the framed rows until the likelihood settles."""
    (n, d), k = rows.shape, len(mixture.shares)
    sums = moments(rows, mixture.gaussians())
    for step in range(1, _MOST_STEPS):
        report_progress(step, _MOST_STEPS)
        mixture, before = _maximised(mixture, sums, form), sums.likelihood[0]
        sums = moments(rows, mixture.gaussians())
        if abs(sums.likelihood[0] - before) < _TOLERANCE * n:
            break
    likelihood = float(sums.likelihood[0])
    parameters = k * (1 + d) - 1 + (1 if form.is_shared else k) * d * (d + 1) // 2
    return FittedMixture(mixture, likelihood, parameters, parameters * math.log(n) - 2 * likelihood)


def _maximised(mixture: Mixture, sums: Moments, form: Covariances) -> Mixture:
    sizes, identity = sums.sizes + _LEAST_SIZE, np.eye(sums.pulls.shape[1])
    shifts = sums.pulls / sizes[:, None]
    scatters = sums.scatters - shifts[:, :, None] * sums.pulls[:, None, :] + form.prior * identity
    if form.is_shared:
        covariances = scatters.sum(axis=0, keepdims=True) / sizes.sum()
    else:
        covariances = scatters / sizes[:, None, None]
    factors = np.linalg.cholesky(covariances + form.ridge * identity)
    return mixture._replace(
        shares=sizes / sizes.sum(),
        means=mixture.means + shifts,
        whiteners=np.broadcast_to(np.linalg.inv(factors), scatters.shape),
    )
