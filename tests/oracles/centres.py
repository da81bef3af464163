"""Generalized centroid linkage by its definition, with centres from a general optimiser."""

from fractions import Fraction

import numpy as np
from scipy.optimize import minimize


def _geometric_median(points):
    def total(centre):
        return np.linalg.norm(points - centre, axis=1).sum()

    if len(points) <= 2:
        return points.mean(axis=0)
    free = minimize(total, points.mean(axis=0), method="BFGS", jac="3-point", tol=1e-12).x
    return min([free, *points], key=total)


def _one_center(points):
    """Minimise the squared radius, the last variable, while the ball holds every point."""
    start = np.append(points.mean(axis=0), np.ptp(points) ** 2 * points.shape[1])
    holds = {"type": "ineq", "fun": lambda x: x[-1] - ((points - x[:-1]) ** 2).sum(axis=1)}
    return minimize(lambda x: x[-1], start, method="SLSQP", constraints=holds, tol=1e-14).x[:-1]


CENTRES = {
    ("centroid", "euclidean"): lambda points: points.mean(axis=0),
    ("median", "euclidean"): _geometric_median,
    ("median", "cityblock"): lambda points: np.median(points, axis=0),
    ("one_center", "euclidean"): _one_center,
}

# A medoid has the least sum of distances to its cluster's rows, of their squares or of their cubes.
MEDOID_COSTS = {
    "medoid": lambda distances: distances.sum(),
    "medoid2": lambda distances: (distances**2).sum(),
    "medoid3": lambda distances: (distances**3).sum(),
}


def medoid(distances, center, rows):
    return min(sorted(rows), key=lambda row: MEDOID_COSTS[center](distances[row, rows]))


def generalized_merges(n, centre_of, distance, threshold, index):
    """Rows of (id, id, height, size). Ties go to the clusters with the lowest first rows."""
    members = {row: [row] for row in range(n)}
    centres = {row: centre_of([row]) for row in range(n)}
    merges = []
    for new in range(n, 2 * n - 1):
        sizes = [len(rows) for rows in members.values()]
        largest = min(sizes) if index(sizes) > Fraction(str(threshold)) else n
        height, _, _, first, second = min(
            (distance(centres[a], centres[b]), min(members[a]), min(members[b]), a, b)
            for a in members
            for b in members
            if a != b and len(members[a]) <= largest
        )
        members[new] = members.pop(first) + members.pop(second)
        centres[new] = centre_of(members[new])
        merges.append([min(first, second), max(first, second), height, len(members[new])])
    return np.reshape(merges, (-1, 4))
