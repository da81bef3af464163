"""Formless tables with the margins and the correlations of a given one.

They are drawn from a Gaussian copula: one Gaussian cloud, whose columns are each replaced by the
table's own values, rank for rank. Skew, flags and scales of five are thus kept, and groups are not.
Both the table and its surrogates are held as normal scores, so that no margin outweighs another.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.special import ndtri

from dendrocut.runtime.arrays import Floats
from dendrocut.verdict.sample import Sample, principal_scores

_HERMITE_TERMS, _BISECTIONS = 12, 12


def normal_scores(sample: Sample) -> Floats:
    """Each column's ranks as standardised quantiles of a Gaussian. Gaps stay.

    The levels of a category are first put in the order of the table's main trend, so that answers
    from "never" to "always" count as the scale that they are.
    """
    values, is_category = sample
    scores = np.column_stack([_scores(column) for column in values.T])
    if is_category.any():
        trend = principal_scores(with_indicators(np.nan_to_num(scores), sample), 1)[:, 0]
        for column in np.flatnonzero(is_category):
            levels = np.unique(values[:, column], return_inverse=True)[1]
            means = np.bincount(levels, trend) / np.bincount(levels)
            scores[:, column] = _scores(means[levels] + 0 * values[:, column])
    return scores


def with_indicators(scores: Floats, sample: Sample) -> Floats:
    """The scores of the numbers, and a centred column for each level of each category."""
    parts = [scores[:, ~sample.is_category]]
    for column in sample.values.T[sample.is_category]:
        flags = column[:, None] == np.unique(column[~np.isnan(column)])
        shares = flags.mean(axis=0)
        parts.append((flags - shares) / np.sqrt(shares))
    return np.hstack(parts)


def surrogates(scores: Floats, random: np.random.Generator) -> Iterator[Floats]:
    """Without end, and with the same gaps. Each cloud has the wanted correlations exactly."""
    rising, gaps = np.sort(scores, axis=0), 0 * scores
    variances, axes = np.linalg.eigh(_latent_correlations(scores, rising))
    mixing = (axes * np.sqrt(np.maximum(variances, 0))).T[1 - len(scores) :]
    while True:
        drawn = np.empty_like(scores)
        cloud = round_cloud(len(scores), len(mixing), random) @ mixing + gaps
        np.put_along_axis(drawn, np.argsort(cloud, axis=0), rising, axis=0)
        yield drawn


def round_cloud(rows: int, columns: int, random: np.random.Generator) -> Floats:
    """Gaussian, with means of 0, variances of 1 and no correlation at all."""
    drawn = random.normal(size=(rows, columns))
    return np.asarray(np.linalg.qr(drawn - drawn.mean(axis=0))[0] * np.sqrt(rows))


def _scores(column: Floats) -> Floats:
    is_known = ~np.isnan(column)
    _, places, counts = np.unique(column[is_known], return_inverse=True, return_counts=True)
    scores = np.where(is_known, 0.0, np.nan)
    if len(counts) > 1:
        quantiles = ndtri((counts.cumsum() - counts / 2) / len(places))[places]
        scores[is_known] = (quantiles - quantiles.mean()) / quantiles.std()
    return scores


def _latent_correlations(scores: Floats, rising: Floats) -> Floats:
    """Those of the cloud. Ties weaken a correlation, so the cloud's must be stronger.

    If two columns have the coefficients a and b in Hermite's polynomials, a correlation r in the
    cloud gives them the sum of a[k] b[k] r^k (Mehler's formula). That is solved for r by bisection.
    """
    rows, is_known, filled = len(scores), 1.0 * ~np.isnan(scores), np.nan_to_num(scores)
    shares = (np.arange(rows) + 0.5) / rows
    margins = np.take_along_axis(rising, (shares[:, None] * is_known.sum(axis=0)).astype(int), 0)
    basis = np.linalg.qr(hermevander(ndtri(shares), min(_HERMITE_TERMS, rows - 1)))[0]
    coefficients = (basis.T @ np.nan_to_num(margins))[:0:-1] / np.sqrt(rows)
    products = coefficients[:, :, None] * coefficients[:, None]
    # Over the rows that have both columns.
    squares = np.square(filled).T @ is_known
    wanted = filled.T @ filled / np.maximum(np.sqrt(squares * squares.T), 1e-9)
    found = np.zeros_like(wanted)
    for step in range(1, _BISECTIONS + 1):
        reached = np.zeros_like(wanted)
        for term in products:
            reached = (reached + term) * found
        found += np.where(reached < wanted, 1, -1) / 2**step
    np.fill_diagonal(found, 1)
    return found
