"""Choosing the number of latent classes from what each further one gains in likelihood.

An information criterion alone takes ever more classes as the rows grow, since no real table is an
exact mixture. Where it nearly is, the gains fall off a cliff after the last real class. Where they
dwindle instead, the rows are a continuum, and a handful of classes that capture most of it serve.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from dendrocut.algorithms.latent.search import MOST_GROWN, Search
from dendrocut.runtime.progress import report_progress

# What a class gains by chance alone, in log-likelihood for each of its parameters.
_CHANCE_GAIN = 1.5
# In log-likelihood for each row. The first keeps the ratio of two tiny gains from counting.
_SLIGHT_GAIN, _MUCH_GAIN = 0.02, 0.12
_CLIFF, _LOOKED_AHEAD = 3, 3
_CAPTURED_SHARE, _MOST_IN_CONTINUUM = 0.6, 10


class Count(NamedTuple):
    k: int
    falls: dict[int, float]
    """For each k, its last class's gain over the mean gain of the next few."""
    is_distinct: bool
    """Whether the gains fall off a cliff there."""


def count_classes(search: Search) -> Count:
    found = [_gain(search, k) for k in range(2, 3 + _LOOKED_AHEAD)]
    while len(found) + 1 < MOST_GROWN and max(found[-_LOOKED_AHEAD:]) > _SLIGHT_GAIN / 2:
        found.append(_gain(search, len(found) + 2))
    # A gain above the last one is the search catching up on what it had missed.
    gains = isotonic_regression(found, increasing=False).x
    counts = range(2, len(gains) + 2 - _LOOKED_AHEAD)
    left = {k: float(gains[k - 1 : k - 1 + _LOOKED_AHEAD].mean()) for k in counts}
    falls = {k: float(gains[k - 2]) / (left[k] + _SLIGHT_GAIN) for k in counts}
    # The more classes, the likelier a search is to stall for a few steps.
    if cliffs := [k for k in counts if falls[k] >= max(_CLIFF, k / 2) and left[k] < _MUCH_GAIN]:
        return Count(cliffs[-1], falls, True)
    captured = np.cumsum(gains[: _MOST_IN_CONTINUUM - 1])
    k = 2 + int(np.searchsorted(captured, _CAPTURED_SHARE * captured[-1]))
    return Count(k, falls, False)


def leaves_much(search: Search, k: int) -> bool:
    """Whether a few classes more than k would still gain much. None is tried for a large k."""
    further = range(k + 1, k + 1 + _LOOKED_AHEAD)
    if further[-1] > MOST_GROWN:
        return False
    return bool(np.mean([_gain(search, more) for more in further]) >= _MUCH_GAIN)


def _gain(search: Search, k: int) -> float:
    """Of the k-th class, for each row and beyond chance."""
    report_progress(k, MOST_GROWN)
    before = max(search.grown(fewer).found.log_likelihood for fewer in range(1, k))
    gain = search.grown(k).found.log_likelihood - before
    return max(0.0, gain - _CHANCE_GAIN * search.estimator.class_parameters) / search.estimator.n
