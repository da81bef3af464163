"""A mixture of Gaussians, fitted by expectation-maximisation (Dempster, Laird and Rubin 1977).

It starts from k-means and lets the clusters stretch and tilt, either all alike or each in its own
way. The Bayesian information criterion (BIC) decides between the two. A share of the variance
within k-means' clusters is added to every variance, or a column of few values would let a cluster
collapse onto one of them. A step takes O(n k d^2).
"""

import math
from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.partitional.kmeans import k_means
from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blas import serial_blas

_SHARE_OF_WITHIN, _SHARE_OF_TOTAL = 0.2, 0.1
_MOST_STEPS = 100
# In log-likelihood for each row.
_TOLERANCE = 1e-4
# Where every cluster is one point, as a share of the data's whole extent.
_SMALLEST_VARIANCE = 1e-24
_FARTHEST_SHARE = 0.01


class Mixture(NamedTuple):
    """A row x is modelled as (x / 2 - origin) / unit, which cannot overflow."""

    origin: Floats
    unit: Floats
    shares: Floats
    means: Floats
    whiteners: Floats
    """For each component, a triangular W such that W (x - mean) has unit covariance."""

    def framed(self, points: Floats) -> Floats:
        return np.asarray((points / 2 - self.origin) / self.unit)

    def likeliest(self, points: Floats) -> Indexes:
        with serial_blas(), np.errstate(over="ignore", invalid="ignore"):
            logs = _log_densities(self, self.framed(points))
        if not np.isfinite(logs.max(axis=1)).all():
            raise InputError(OVERFLOW)
        return np.asarray(logs.argmax(axis=1), np.int32)

    def take(self, components: Indexes) -> "Mixture":
        return Mixture(self.origin, self.unit, *(each[components] for each in self[2:]))


class FittedMixture(NamedTuple):
    mixture: Mixture
    bic: float
    """Lower is better. It compares fits of the same rows."""


def gaussian_mixture(
    points: Floats, k: int, seed: int = 0, *, is_comparable: bool = False
) -> FittedMixture:
    """At most k components: fewer if the rows have fewer distinct values.

    With `is_comparable` the added variance is a share of the whole data's, and so the same for
    every k. Otherwise it shrinks as k grows, which flatters the BIC of large k.
    """
    frame = _frame(points)
    rows = frame.framed(points)
    partition, centres = k_means(rows, k, seed=seed)
    if is_comparable:
        ridge = _SHARE_OF_TOTAL * rows.var(axis=0).mean()
    else:
        ridge = _SHARE_OF_WITHIN * np.square(rows - centres[partition.labels]).mean()
    start, ridge = np.eye(partition.k)[partition.labels], max(ridge, _SMALLEST_VARIANCE)
    with serial_blas():
        fits = [_fit(frame, rows, start, ridge, is_shared) for is_shared in (True, False)]
    return min(fits, key=lambda fit: fit.bic)


def is_ruled_by_outliers(points: Floats) -> bool:
    """Whether the farthest hundredth of the rows hold most of the variance.

    A mixture then spends its components on them, and blurs the rest into one.
    """
    rows = _frame(points).framed(points)
    squares = np.sort(np.square(rows - rows.mean(axis=0)).sum(axis=1))
    return bool(2 * squares[-math.ceil(_FARTHEST_SHARE * len(rows)) :].sum() > squares.sum())


def _frame(points: Floats) -> Mixture:
    origin = points.min(axis=0) / 2
    unit = np.array([(points.max(axis=0) / 2 - origin).max() or 1.0])
    return Mixture(origin, unit, *np.empty((3, 0)))


def _fit(
    frame: Mixture, rows: Floats, memberships: Floats, ridge: float, is_shared: bool
) -> FittedMixture:
    (n, d), k, likelihood = rows.shape, memberships.shape[1], -math.inf
    for _ in range(_MOST_STEPS):
        mixture = _maximised(frame, rows, memberships, ridge, is_shared)
        logs = _log_densities(mixture, rows)
        totals = np.logaddexp.reduce(logs, axis=1, keepdims=True)
        memberships, before, likelihood = np.exp(logs - totals), likelihood, float(totals.sum())
        if abs(likelihood - before) < _TOLERANCE * n:
            break
    parameters = k * (1 + d) - 1 + (1 if is_shared else k) * d * (d + 1) // 2
    return FittedMixture(mixture, parameters * math.log(n) - 2 * likelihood)


def _maximised(
    frame: Mixture, rows: Floats, memberships: Floats, ridge: float, is_shared: bool
) -> Mixture:
    sizes = memberships.sum(axis=0) + np.finfo(float).tiny
    means = memberships.T @ rows / sizes[:, None]
    scatters = np.array(
        [
            ((rows - mean).T * own) @ (rows - mean)
            for mean, own in zip(means, memberships.T, strict=True)
        ]
    )
    if is_shared:
        covariances = scatters.sum(axis=0, keepdims=True) / len(rows)
    else:
        covariances = scatters / sizes[:, None, None]
    factors = np.linalg.cholesky(covariances + ridge * np.eye(rows.shape[1]))
    whiteners = np.broadcast_to(np.linalg.inv(factors), scatters.shape)
    return frame._replace(shares=sizes / len(rows), means=means, whiteners=whiteners)


def _log_densities(mixture: Mixture, rows: Floats) -> Floats:
    """Of each row and component together, up to a constant."""
    logs = np.empty((len(rows), len(mixture.means)))
    for component, (share, mean, whitener) in enumerate(zip(*mixture[2:], strict=True)):
        whitened = (rows - mean) @ whitener.T
        peak = math.log(share) + np.log(whitener.diagonal()).sum()
        logs[:, component] = peak - np.einsum("ij,ij->i", whitened, whitened) / 2
    return logs
