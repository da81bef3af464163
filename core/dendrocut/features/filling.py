"""Filling a row's gaps with what its other values predict, by probabilistic principal components.

A column's mean would put the rows with the same gaps side by side, whatever else they hold.
"""

import numpy as np

from dendrocut.runtime.arrays import Floats

_MOST_COMPONENTS, _ROUNDS = 10, 8
_LEAST_NOISE = 1e-3
_BLOCK_VALUES = 2**20


def fit_loadings(centred: Floats) -> Floats:
    """Each column's part in the leading components, over the deviation of what they leave.

    It alternates between the components and the gaps, which are NaN (Tipping and Bishop 1999).
    """
    count = min(_MOST_COMPONENTS, min(centred.shape) - 1)
    filled = np.nan_to_num(centred)
    basis = np.random.default_rng(0).normal(size=(centred.shape[1], count))
    for _ in range(_ROUNDS):
        basis = np.linalg.qr(filled.T @ (filled @ basis))[0]
        scores = filled @ basis
        variances, turn = np.linalg.eigh(scores.T @ scores / len(filled))
        left = np.square(filled).sum() / len(filled) - variances.sum()
        noise = max(left / (centred.shape[1] - count), _LEAST_NOISE)
        loadings = basis @ turn * np.sqrt(np.maximum(variances / noise - 1, 0))
        filled = centred.copy()
        fill(filled, loadings)
    return np.asarray(loadings)


def fill(centred: Floats, loadings: Floats) -> None:
    """In place. A row with no value at all gets the means."""
    width, count = loadings.shape
    products = np.einsum("ia,ib->iab", loadings, loadings).reshape(width, count * count)
    gapped = np.flatnonzero(np.isnan(centred).any(axis=1))
    step = 1 + _BLOCK_VALUES // (width + count * count)
    for start in range(0, len(gapped), step):
        rows = gapped[start : start + step]
        is_gap, known = np.isnan(centred[rows]), np.nan_to_num(centred[rows])
        systems = (~is_gap @ products).reshape(len(rows), count, count) + np.eye(count)
        scores = np.linalg.solve(systems, (known @ loadings)[..., None])[..., 0]
        centred[rows] = np.where(is_gap, scores @ loadings.T, known)
