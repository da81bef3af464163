"""Fitting latent classes from a start, by expectation-maximisation."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from dendrocut.algorithms.latent.model import ClassModel, Posterior, posterior
from dendrocut.features.columns import GAP, rounding_step
from dendrocut.features.preparation import Features
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.parallel import raise_if_stopped

# The least variance of a standardised number, so that no class collapses onto one value.
_LEAST_VARIANCE = 0.02
# The share of a class's variance that is taken from all classes together.
_POOLED_SHARE = 0.3
# In deviations. Levels whose numbers lie farther apart than this are classes of their own.
_WIDEST_SHIFT = 3.0


class Fitted(NamedTuple):
    model: ClassModel
    found: Posterior


class Estimator:
    """Some rows, with all about them that stays the same from step to step."""

    def __init__(self, rows: Features, category_of: Indexes) -> None:
        """`category_of` has each level's category."""
        self.rows, self.n = rows, len(rows.numbers)
        self._is_sibling = (category_of[:, None] == category_of).astype(np.float64)
        flags = np.zeros((self.n, len(category_of) + 1))
        np.put_along_axis(flags, rows.levels, 1, axis=1)
        self._flags = np.ascontiguousarray(flags[:, :GAP])
        counts = self._flags.sum(axis=0) + 1 / self.n
        self._overall = counts / (counts @ self._is_sibling)
        self.centred_flags = self._flags - self._overall * (self._flags @ self._is_sibling)
        self._flag_products = self.centred_flags.T @ self.centred_flags
        self._is_present = (~np.isnan(rows.numbers)).astype(np.float64)
        # A value that was rounded to a step could have been anywhere within it.
        steps = np.array([rounding_step(column) for column in rows.numbers.T])
        self._floors = np.maximum(_LEAST_VARIANCE, (steps / 2) ** 2)
        self.class_parameters = 1 + 2 * len(steps) + len(category_of) - rows.levels.shape[1]

    def start(self, labels: Indexes, k: int) -> Posterior:
        return Posterior(np.eye(k)[labels], np.nan_to_num(self.rows.numbers), -np.inf)

    def improved(self, found: Posterior, most_steps: int, settled: float = 1e-4) -> Fitted:
        """It stops once a step gains less than `settled` in log-likelihood for each row."""
        for _ in range(most_steps):
            raise_if_stopped()
            before, model = found.log_likelihood, self._model_of(found)
            found = posterior(model, self.rows)
            if abs(found.log_likelihood - before) < settled * self.n:
                break
        return Fitted(model, found)

    def _model_of(self, found: Posterior) -> ClassModel:
        """Shares and variances are drawn towards those of all rows, most in a small class."""
        members = found.probabilities.T
        sizes, counts = members.sum(axis=1), members @ self._flags
        prior_rows = self._is_sibling.sum(axis=0)
        totals = counts @ self._is_sibling
        rates = (counts + prior_rows * self._overall) / (totals + prior_rows)

        unmixing, effects = self._slopes(found, sizes, counts - self._overall * totals)
        residuals = (found.filled @ unmixing.T + self.centred_flags @ effects) * self._is_present
        effects = effects - self._is_sibling @ (self._overall[:, None] * effects)
        present, sums = members @ self._is_present, members @ residuals
        means = sums / (present + 0.1)
        squares = np.maximum(members @ residuals**2 - means * (2 * sums - present * means), 0)
        pooled = squares.sum(axis=0) / np.maximum(present.sum(axis=0), 1)
        own = (squares + 2 * pooled) / (present + 2)
        variances = own + _POOLED_SHARE * (pooled - own) + self._floors
        shares = (sizes + 1) / (self.n + len(sizes))
        return ClassModel(shares, rates.T.copy(), unmixing, effects, means, variances)

    def _slopes(self, found: Posterior, sizes: Floats, flag_sums: Floats) -> tuple[Floats, Floats]:
        """Ridge regressions within the classes, all read off one Cholesky factor."""
        numbers, flags = found.filled, len(self._overall)
        if not numbers.shape[1]:
            return np.empty((0, 0)), np.empty((flags, 0))
        crossed = self.centred_flags.T @ numbers
        products = np.block([[self._flag_products, crossed], [crossed.T, numbers.T @ numbers]])
        sums = np.hstack((flag_sums, found.probabilities.T @ numbers))
        within = (products - sums.T / (sizes + 1e-9) @ sums) / self.n
        within += np.diag(_LEAST_VARIANCE + within.diagonal() * len(within) / self.n)
        factor = np.linalg.cholesky(within)
        slopes = np.linalg.inv(factor / factor.diagonal())[flags:].astype(np.float64)
        effects = slopes[:, :flags].T.copy()
        shifts = effects / factor.diagonal()[flags:]
        widest = (cdist(shifts, shifts) * self._is_sibling).max(axis=0, initial=0)
        widest = (widest * self._is_sibling).max(axis=1, initial=_WIDEST_SHIFT)
        return np.tril(slopes[:, flags:]), effects * (_WIDEST_SHIFT / widest[:, None])
