"""A mixture of a given number of Gaussians.

It starts from k-means, or from Genie if that is clearly likelier, and lets the clusters stretch and
tilt, either all alike or each in its own way. The Bayesian information criterion (BIC) decides
between the two. A share of the variance within k-means' clusters is added to every variance, or a
column of few values would let a cluster collapse onto one of them.
"""

import math
from collections.abc import Callable

import numpy as np

from dendrocut.algorithms.partitional.em import (
    SMALLEST_VARIANCE,
    Covariances,
    FittedMixture,
    Mixture,
    frame_of,
    guesser,
    improved,
)
from dendrocut.algorithms.partitional.kmeans import k_means
from dendrocut.algorithms.partitional.mixture_start import LinkedStart
from dendrocut.features.rescaling import unit_box
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.blas import serial_blas

_SHARE_OF_WITHIN, _SHARE_OF_TOTAL = 0.2, 0.1
_FARTHEST_SHARE = 0.01
# Of the usual added variance, which would blur long, thin clusters into each other.
_THIN_SHARE = 0.01
# Genie's clusters may hold a far outlier, beside whose variance a smaller one would be lost.
_THINNEST = 1e-11
_LINKED_ROWS, _FEW_VALUES = 2000, 10
# In log-likelihood for each row and column.
_CLEAR_GAIN = 0.05


def gaussian_mixture(
    points: Floats, k: int, seed: int = 0, *, is_comparable: bool = False, tries_genie: bool = False
) -> FittedMixture:
    """At most k components: fewer if the rows have fewer distinct values.

    With `is_comparable` the added variance is a share of the whole data's, and so the same for
    every k. Otherwise it shrinks as k grows, which flatters the BIC of large k.
    """
    frame = frame_of(points)
    rows = frame.framed(points)
    start = k_means(rows, k, seed=seed)
    if is_comparable:
        ridge = _SHARE_OF_TOTAL * rows.var(axis=0).mean()
    else:
        ridge = _SHARE_OF_WITHIN * np.square(rows - start.centres[start.partition.labels]).mean()
    ridge = max(ridge, SMALLEST_VARIANCE)
    with serial_blas():
        guess = guesser(frame, rows, start)
        thin = Covariances(max(_THIN_SHARE * ridge, _THINNEST))
        linked = _linked_guess(guess, rows, thin, seed) if tries_genie and k > 1 else None
        if linked and not is_comparable:
            ridge = thin.ridge
        forms = [Covariances(ridge, is_shared=each) for each in (True, False)]
        fits = [improved(linked or guess(form), rows, form) for form in forms]
    return min(fits, key=lambda fit: fit.bic)


def _linked_guess(
    guess_of: Callable[[Covariances], Mixture], rows: Floats, form: Covariances, seed: int
) -> Mixture | None:
    """From Genie's clusters of a sample, if those are clearly likelier than k-means'.

    They are not tried beside a column of few values, since they would be those values.
    """
    size = min(len(rows), _LINKED_ROWS)
    sample = rows[np.sort(np.random.default_rng(seed).choice(len(rows), size, replace=False))]
    if any(1 < len(np.unique(column)) <= _FEW_VALUES for column in sample.T):
        return None
    guess = guess_of(form)
    likelier = LinkedStart(sample).or_likelier(guess, form, _CLEAR_GAIN * rows.shape[1])
    return None if likelier is guess else likelier


def is_ruled_by_outliers(points: Floats) -> bool:
    """Whether the farthest hundredth of the rows hold most of the variance.

    A mixture then spends its components on them, and blurs the rest into one.
    """
    rows = unit_box(points).apply(points)
    squares = np.sort(np.square(rows - rows.mean(axis=0)).sum(axis=1))
    return bool(2 * squares[-math.ceil(_FARTHEST_SHARE * len(rows)) :].sum() > squares.sum())
