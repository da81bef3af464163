"""Points on a plane, for plots."""

import numpy as np
from scipy.sparse.linalg import svds

from dendrocut.runtime.arrays import Floats

# Past this many rows and columns, iterating for two vectors is quicker than finding them all.
_LARGEST_DIRECT = 100
_SAMPLED_ROWS = 1000


def share_in_plane(points: Floats) -> float:
    """The share of the variance that the first two principal components hold, in a sample."""
    sample = points[np.random.default_rng(0).permutation(len(points))[:_SAMPLED_ROWS]] / 2
    sample -= sample[0].copy()
    sample /= np.abs(sample).max() or 1.0
    return float(principal_components(sample).var(axis=0).sum() / (sample.var(axis=0).sum() or 1.0))


def principal_components(points: Floats) -> Floats:
    """Each row's first two. A component points along its heaviest column, and is 0 if missing."""
    # Halved first, so that no difference overflows.
    offsets = points / 2 - points[0] / 2
    unit = float(np.abs(offsets).max())
    plane = np.zeros((len(points), 2))
    if not unit:
        return plane
    offsets /= unit
    offsets -= offsets.mean(axis=0)
    if min(points.shape) <= _LARGEST_DIRECT:
        directions = np.linalg.svd(offsets, full_matrices=False).Vh[:2]
    else:
        start = np.random.default_rng(0).normal(size=min(points.shape))
        directions = svds(offsets, k=2, v0=start, tol=1e-6)[2][::-1]
    for axis, direction in enumerate(directions):
        plane[:, axis] = offsets @ direction * np.sign(direction[np.abs(direction).argmax()])
    with np.errstate(over="ignore"):
        return np.nan_to_num(plane * unit * 2)
