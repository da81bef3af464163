import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def _parts(ends, n):
    return connected_components(coo_array((np.ones(len(ends)), tuple(ends.T)), (n, n)), False)[1]


def lumbermark(ends, k, factor):
    """`ends` holds a spanning tree's edges by rising weight."""
    n = len(ends) + 1
    is_inner = np.bincount(ends.ravel(), minlength=n) > 1
    smallest = max(10, factor * is_inner.sum() / k)
    is_kept = np.ones(n - 1, bool)
    for edge in reversed(range(n - 1)):
        if (~is_kept).sum() == k - 1:
            break
        is_kept[edge] = False
        parts = _parts(ends[is_kept], n)
        is_kept[edge] = any(
            (is_inner & (parts == side)).sum() < smallest for side in parts[ends[edge]]
        )
    return _parts(ends[is_kept], n)


def normalised_cut(distances, labels, neighbours):
    links = np.zeros_like(distances)
    np.put_along_axis(links, np.argsort(distances, axis=1)[:, 1 : neighbours + 1], 1, axis=1)
    links += links.T
    links[:, labels < 0] = 0
    members = [labels == label for label in range(labels.max() + 1)]
    return sum(links[own][:, ~own].sum() / max(1, links[own].sum()) for own in members)
