"""Searching for good latent classes: from several starts, and one more class at a time."""

import math
from functools import partial

import numpy as np

from dendrocut.algorithms.latent.em import Estimator, Fitted
from dendrocut.algorithms.partitional import k_means
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.parallel import map_tasks

MOST_GROWN = 15
_TRIAL_STEPS, _MOST_STEPS = 6, 100
# Enough to compare starts and numbers of classes. Only the fit that is used goes on from there.
_ROUGHLY_SETTLED = 1e-3
_SPLITS_TRIED, _STARTS_WHILE_GROWING, _FINAL_STARTS = 2, 2, 8


class Search:
    """The fit for each k depends on the seed alone, and not on what was asked for before."""

    def __init__(self, estimator: Estimator, seed: int) -> None:
        self.estimator, self._seed = estimator, seed
        whole = estimator.improved(estimator.start(np.zeros(estimator.n, np.int32), 1), _MOST_STEPS)
        self._points = np.hstack((whole.found.filled, estimator.centred_flags))
        self._grown = [whole]
        # From the points, k-means may part the rows by a category that only shifts the numbers.
        shifts = np.linalg.solve(whole.model.unmixing, whole.model.effects.T).T
        unshifted = whole.found.filled + estimator.centred_flags @ shifts
        self._views = [self._points, unshifted if shifts.size else self._points]

    def grown(self, k: int) -> Fitted:
        """From the fit with one class fewer, or from k-means if that does better."""
        while len(self._grown) < k:
            count = len(self._grown) + 1
            starts = self._splits(self._grown[-1]) + self._means(
                count, range(_STARTS_WHILE_GROWING)
            )
            self._grown.append(self._best(starts, count))
        return self._grown[k - 1]

    def best(self, k: int) -> Fitted:
        """That fit, unless further starts find a likelier one."""
        further = range(_STARTS_WHILE_GROWING, _STARTS_WHILE_GROWING + _FINAL_STARTS)
        fits = [self.grown(k)] if k <= MOST_GROWN else []
        found = max([*fits, self._best(self._means(k, further), k)], key=_likelihood).found
        return self.estimator.improved(found, _MOST_STEPS)

    def unrefined(self, k: int) -> Fitted:
        """The classes that describe the clusters of k-means."""
        labels = k_means(self._points, k, seed=self._seed).partition.labels
        return self.estimator.improved(self.estimator.start(labels, k), 1)

    def _best(self, starts: list[Indexes], k: int) -> Fitted:
        improved = partial(self.estimator.improved, settled=_ROUGHLY_SETTLED)

        def trial(index: int) -> Fitted:
            return improved(self.estimator.start(starts[index], k), _TRIAL_STEPS)

        finalists = sorted(map_tasks(trial, len(starts)), key=_likelihood)[-2:]
        fits = map_tasks(lambda index: improved(finalists[index].found, _MOST_STEPS), 2)
        return max(fits, key=_likelihood)

    def _means(self, k: int, starts: range) -> list[Indexes]:
        run = partial(k_means, k=k, n_init=1, max_iter=_TRIAL_STEPS)
        return [run(self._views[at % 2], seed=self._seed + at).partition.labels for at in starts]

    def _splits(self, fit: Fitted) -> list[Indexes]:
        """The most scattered classes, each halved across its first principal component."""
        labels = fit.found.labels
        k, splits = len(fit.model.shares), []
        for label in np.unique(labels):
            rows = np.flatnonzero(labels == label)
            places = _first_component(self._points[rows])
            halved = labels.copy()
            halved[rows[places > 0]] = k
            splits.append((float(places @ places), halved))
        return [halved for _, halved in sorted(splits, key=lambda each: -each[0])[:_SPLITS_TRIED]]


def _likelihood(fit: Fitted) -> float:
    return fit.found.log_likelihood


def _first_component(points: Floats) -> Floats:
    """By power iteration from the farthest point. A rough direction is enough for a start."""
    centred = points - points.mean(axis=0)
    places: Floats = np.eye(1, len(points), int(np.square(centred).sum(axis=1).argmax()))[0]
    for _ in range(_TRIAL_STEPS):
        direction = places @ centred
        places = centred @ (direction / (math.hypot(*direction) or 1))
    return places
