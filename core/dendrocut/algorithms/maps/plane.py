"""The principal plane, on which maps start."""

import numpy as np

from dendrocut.runtime.arrays import Floats

_AXES = 3
# With more columns, the axes come from a sample of the rows: they are only a start.
_WIDEST_EXACT, _SAMPLED_ROWS = 300, 300


def principal_axes(points: Floats) -> Floats:
    """The first three, each as long as the deviation along it. Those that are missing are 0.

    An axis points along its heaviest column.
    """
    is_wide = points.shape[1] > _WIDEST_EXACT
    if is_wide:
        points = points[np.random.default_rng(0).permutation(len(points))[:_SAMPLED_ROWS]]
    offsets = points - points.mean(axis=0)
    offsets /= np.sqrt(len(points))
    variances, vectors = np.linalg.eigh(offsets @ offsets.T if is_wide else offsets.T @ offsets)
    found = vectors.T @ offsets if is_wide else (vectors * np.sqrt(variances.clip(0))).T
    axes = np.zeros((_AXES, points.shape[1]))
    for axis, longest in zip(axes, found[::-1], strict=False):
        axis[:] = longest * np.sign(longest[np.abs(longest).argmax()])
    return axes
