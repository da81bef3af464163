"""Metrics that SciPy lacks, written from their definitions."""

from collections import Counter
from itertools import combinations

import numpy as np
from scipy.spatial.distance import directed_hausdorff


def hellinger(x, y):
    return np.linalg.norm(np.sqrt(x / x.sum()) - np.sqrt(y / y.sum())) / np.sqrt(2)


def total_variation(x, y):
    return np.abs(x / x.sum() - y / y.sum()).sum() / 2


def chi_square(x, y, table):
    shares = table.sum(axis=0) / table.sum()
    terms = zip(x / x.sum(), y / y.sum(), shares, strict=True)
    return np.sqrt(sum((p - q) ** 2 / share for p, q, share in terms if share))


def haversine(x, y):
    (north, east), (other_north, other_east) = np.radians(x), np.radians(y)
    across = np.cos(north) * np.cos(other_north) * np.sin((east - other_east) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(np.sin((north - other_north) / 2) ** 2 + across))


def kendall(x, y):
    pairs = combinations(zip(x.tolist(), y.tolist(), strict=True), 2)
    return sum((a - c) * (b - d) < 0 for (a, b), (c, d) in pairs)


def dinu(x, y):
    left, right = _positions(x), _positions(y)
    return sum(abs(left.get(key, 0) - right.get(key, 0)) for key in left.keys() | right.keys())


def _positions(string):
    seen, positions = Counter(), {}
    for position, symbol in enumerate(string, 1):
        seen[symbol] += 1
        positions[symbol, seen[symbol]] = position
    return positions


def hausdorff(x, y):
    return max(directed_hausdorff(x, y)[0], directed_hausdorff(y, x)[0])
