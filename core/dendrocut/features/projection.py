"""Points on a plane, for plots."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, svds

from dendrocut.features.rescaling import unit_box
from dendrocut.runtime.arrays import Floats

# Past this many rows and columns, iterating for two vectors is quicker than finding them all.
_LARGEST_DIRECT = 100
_FEWEST_ITERATED = 3
_SAMPLED_ROWS = 1000


def share_in_plane(points: Floats) -> float:
    """The share of the variance that the first two principal components hold, in a sample."""
    sample = points[np.random.default_rng(0).permutation(len(points))[:_SAMPLED_ROWS]]
    sample = unit_box(sample).apply(sample)
    return float(principal_components(sample).var(axis=0).sum() / (sample.var(axis=0).sum() or 1.0))


def principal_components(points: Floats) -> Floats:
    """Each row's first two. A component points along its heaviest column, and is 0 if missing."""
    frame = unit_box(points)
    offsets = frame.apply(points)
    if not offsets.any():
        return np.zeros((len(points), 2))
    offsets -= offsets.mean(axis=0)
    if min(points.shape) <= _LARGEST_DIRECT:
        directions = np.linalg.svd(offsets, full_matrices=False).Vh[:2]
    else:
        start = np.random.default_rng(0).normal(size=min(points.shape))
        directions = svds(offsets, k=2, v0=start, tol=1e-6)[2][::-1]
    return np.nan_to_num(frame.undo_lengths(_projected(offsets, directions)))


def sparse_components(matrix: Any) -> Floats:
    """`principal_components` of a SciPy matrix, whose rows are centred without being made dense."""
    matrix = matrix[:, np.unique(matrix.indices)]
    if not matrix.nnz or (matrix.max(axis=0) - matrix.min(axis=0)).count_nonzero() == 0:
        return np.zeros((matrix.shape[0], 2))
    if min(matrix.shape) < _FEWEST_ITERATED:
        return principal_components(matrix.toarray())
    unit = float(np.abs(matrix.data).max())
    matrix.data = matrix.data / unit
    mean = matrix.mean(axis=0)
    offsets = LinearOperator(
        matrix.shape,
        matvec=lambda direction: matrix @ direction - mean @ direction,
        rmatvec=lambda weights: matrix.T @ weights.ravel() - mean * weights.sum(),
        dtype=np.float64,
    )
    start = np.random.default_rng(0).normal(size=min(matrix.shape))
    directions = svds(offsets, k=2, v0=start, tol=1e-6)[2][::-1]
    with np.errstate(over="ignore"):
        return np.nan_to_num(_projected(offsets, directions) * unit)


def _projected(offsets: Any, directions: Floats) -> Floats:
    plane = np.zeros((offsets.shape[0], 2))
    for axis, direction in enumerate(directions):
        plane[:, axis] = offsets @ direction * np.sign(direction[np.abs(direction).argmax()])
    return plane
