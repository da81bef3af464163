"""Latent classes of numbers and categories, and the probability that a row belongs to each.

Within a class the categories are independent, with shares of the class's own (Lazarsfeld and Henry
1968). Each number is a linear function of the categories and of the numbers before it, plus a
Gaussian residual. The slopes are common to all classes, and the residual's mean and variance are
each class's own. So columns that rise together need no classes to explain it, and a category that
only shifts the numbers a little, as sex does body size, does not double the classes.

Gaps are integrated out, so a row is judged by the values that it has.
"""

import math
from typing import NamedTuple

import numpy as np

from dendrocut.features.columns import GAP
from dendrocut.features.preparation import Features
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import allocating_kernel, inline

# One wild value says no more against a class than a residual of four deviations does.
_LARGEST_SQUARE = 16.0


class ClassModel(NamedTuple):
    """A row's residuals are `unmixing` times its numbers, plus the `effects` of its levels."""

    shares: Floats
    rates: Floats
    """For each level and class, the share of the class's rows that have it."""
    unmixing: Floats
    """Lower triangular, with ones on the diagonal."""
    effects: Floats
    means: Floats
    variances: Floats
    """Like `means`, for each class and residual."""


class Posterior(NamedTuple):
    probabilities: Floats
    """For each row and class."""
    filled: Floats
    """The numbers, with each gap at its expected value."""
    log_likelihood: float
    """Up to a constant that depends on the gaps alone."""

    @property
    def labels(self) -> Indexes:
        return np.asarray(self.probabilities.argmax(axis=1), np.int32)


def posterior(model: ClassModel, rows: Features) -> Posterior:
    """In O(k d + d²) for a row without gaps, and O(k d m²) more for one with m of them."""
    probabilities = np.empty((len(rows.numbers), len(model.shares)))
    filled = np.empty_like(rows.numbers)
    priors = np.log(model.shares) - np.log(model.variances).sum(axis=1) / 2
    total = _weigh(
        model, priors, np.log(model.rates), 1 / model.variances, rows, probabilities, filled
    )
    return Posterior(probabilities, filled, total)


@allocating_kernel
def _weigh(
    model: ClassModel,
    priors: Floats,
    log_rates: Floats,
    precisions: Floats,
    rows: Features,
    probabilities: Floats,
    filled: Floats,
) -> float:
    k, width = precisions.shape
    unmixed, residuals, gaps = np.empty(width), np.empty(width), np.empty(width, np.int32)
    system, fills = np.empty((width, width)), np.empty((k, width))
    total = 0.0
    for row in range(len(probabilities)):
        logs, values, missing = probabilities[row], filled[row], 0
        for column in range(width):
            values[column] = rows.numbers[row, column]
            if math.isnan(values[column]):
                values[column], gaps[missing] = 0.0, column
                missing += 1
            unmixed[column] = 0.0
            for before in range(column + 1):
                unmixed[column] += model.unmixing[column, before] * values[before]
        for label in range(k):
            logs[label] = priors[label]
        for level in rows.levels[row]:
            if level != GAP:
                for label in range(k):
                    logs[label] += log_rates[level, label]
                for column in range(width):
                    unmixed[column] += model.effects[level, column]

        for label in range(k):
            for column in range(width):
                residuals[column] = unmixed[column] - model.means[label, column]
            weights, misfit = precisions[label], 0.0
            if missing:
                misfit = _integrate(
                    model.unmixing, weights, gaps[:missing], residuals, system, fills[label]
                )
            for column in range(width):
                misfit += min(residuals[column] ** 2 * weights[column], _LARGEST_SQUARE)
            logs[label] -= misfit / 2

        total += _normalise(logs)
        for gap in range(missing):
            for label in range(k):
                values[gaps[gap]] += logs[label] * fills[label, gap]
    return total


@inline
def _integrate(
    unmixing: Floats,
    weights: Floats,
    gaps: Indexes,
    residuals: Floats,
    system: Floats,
    fill: Floats,
) -> float:
    """Find the likeliest `fill` of the gaps, which held zeros, and move the residuals to match.

    That is a weighted least squares problem, solved by Gaussian elimination. The logarithm of its
    determinant, which is returned, is what integrating over the gaps adds to the misfit.
    """
    count, log_determinant = len(gaps), 0.0
    for one in range(count):
        fill[one] = 0.0
        for other in range(one, count):
            system[one, other] = 0.0
        for column in range(gaps[one], len(residuals)):
            weighted = unmixing[column, gaps[one]] * weights[column]
            fill[one] -= weighted * residuals[column]
            for other in range(one, count):
                system[one, other] += weighted * unmixing[column, gaps[other]]
    for pivot in range(count):
        log_determinant += math.log(system[pivot, pivot])
        for one in range(pivot + 1, count):
            factor = system[pivot, one] / system[pivot, pivot]
            fill[one] -= factor * fill[pivot]
            for other in range(one, count):
                system[one, other] -= factor * system[pivot, other]
    for one in range(count - 1, -1, -1):
        for other in range(one + 1, count):
            fill[one] -= system[one, other] * fill[other]
        fill[one] /= system[one, one]
        for column in range(gaps[one], len(residuals)):
            residuals[column] += unmixing[column, gaps[one]] * fill[one]
    return log_determinant


@inline
def _normalise(logs: Floats) -> float:
    """Turn logarithms of weights into shares, and return the logarithm of their sum."""
    highest, total = -math.inf, 0.0
    for value in logs:
        highest = max(highest, value)
    for label in range(len(logs)):
        logs[label] = math.exp(logs[label] - highest)
        total += logs[label]
    for label in range(len(logs)):
        logs[label] /= total
    return highest + math.log(total)
