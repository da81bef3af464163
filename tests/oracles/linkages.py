"""The classical linkages by their definitions over the members of two clusters."""

from fractions import Fraction
from itertools import combinations

import numpy as np


def _leaf_shares(method, tree, weights):
    """How much each row counts in a cluster, given as a nested pair of rows."""
    if isinstance(tree, int):
        return {tree: weights[tree]}
    sides = [_leaf_shares(method, side, weights) for side in tree]
    if method in ("weighted", "median"):
        sides = [{row: side[row] / sum(side.values()) for row in side} for side in sides]
    return sides[0] | sides[1]


def linkage_distance(method, points, distances, first, second):
    """Between two clusters, each a mapping from row to share."""
    block = distances[np.ix_(list(first), list(second))]
    shares = [np.array(list(cluster.values())) for cluster in (first, second)]
    if method in ("single", "complete"):
        return block.min() if method == "single" else block.max()
    if method in ("average", "weighted"):
        return np.average(block, weights=np.outer(*shares))
    local = points - points[next(iter(first))]
    one, two = (np.average(local[list(c)], 0, list(c.values())) for c in (first, second))
    a, b = (share.sum() for share in shares)
    return np.linalg.norm(one - two) * (np.sqrt(2 * a * b / (a + b)) if method == "ward" else 1)


def assert_merges_closest_pairs(method, matrix, points, distances, weights=None):
    n = len(points)
    weights = np.ones(n) if weights is None else weights
    trees = dict(enumerate(range(n)))
    for new, (first, second, height, _) in enumerate(matrix, n):
        shares = {id: _leaf_shares(method, tree, weights) for id, tree in trees.items()}
        between = {
            pair: linkage_distance(method, points, distances, shares[pair[0]], shares[pair[1]])
            for pair in combinations(shares, 2)
        }
        np.testing.assert_allclose([between[first, second], min(between.values())], height, 1e-9)
        trees[new] = trees.pop(first), trees.pop(second)
    assert len(trees) == 1


def assert_merges_least_values(method, matrix, distances, weights=None):
    """For hundreds of rows: a union's means are its parts' mean, and its maxima their maximum."""
    n = len(distances)
    sizes = np.ones(n) if weights is None else weights.copy()
    between, rows = distances + np.diag(np.full(n, np.inf)), dict(enumerate(range(n)))
    for new, (first, second, height, _) in enumerate(matrix, n):
        kept, gone = rows.pop(first), rows.pop(second)
        np.testing.assert_allclose(between[kept, gone], height, 1e-9)
        # Centres choose the pair, and are rounded as the unit rows themselves are.
        np.testing.assert_allclose(between.min() ** 0.5, height**0.5, 1e-9, atol=1e-15)
        shares = sizes[[kept, gone]] if method == "average" else np.ones(2)
        parts = between[[kept, gone]]
        united = parts.max(axis=0) if method == "complete" else shares @ parts / shares.sum()
        between[kept] = between[:, kept] = united
        between[gone] = between[:, gone] = np.inf
        sizes[kept], rows[new] = sizes[kept] + sizes[gone], kept
    assert len(rows) == 1


def assert_merges_flexibly(beta, matrix, distances):
    """Lance and Williams's formula as they write it, in exact fractions."""
    n, beta = len(distances), Fraction(beta)
    between = {frozenset(pair): Fraction(distances[pair]) for pair in combinations(range(n), 2)}
    left = set(range(n))
    for new, (first, second, height, _) in enumerate(matrix, n):
        least, merged = min(between.values()), between.pop(frozenset((first, second)))
        np.testing.assert_allclose([float(merged), float(least)], height, 1e-9)
        left -= {first, second}
        for other in left:
            parts = sum(between.pop(frozenset((part, other))) for part in (first, second))
            between[frozenset((new, other))] = (1 - beta) / 2 * parts + beta * merged
        left.add(new)
    assert len(left) == 1
