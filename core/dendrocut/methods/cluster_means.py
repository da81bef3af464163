"""The weighted means of clusters, as a product with their rows."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.tree import NOISE


def averaging(labels: Indexes, weights: Floats | None) -> Any:
    """A sparse matrix with each row's share of its cluster. No sum of weights overflows."""
    n, rows = len(labels), np.flatnonzero(labels != NOISE)
    labels, weights = labels[rows], np.ones(len(rows)) if weights is None else weights[rows]
    heaviest = np.zeros(labels.max() + 1)
    np.maximum.at(heaviest, labels, weights)
    shares = weights / heaviest[labels]
    shares /= np.bincount(labels, shares)[labels]
    return csr_array((shares, (labels, rows)), (len(heaviest), n))
