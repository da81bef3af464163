from itertools import product

import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

from dendrocut.data import Points
from dendrocut.distances import make_space
from dendrocut.tree import Hierarchy
from dendrocut.tree.optimal_order import optimally_ordered
from dendrocut.tree.views import leaf_order


def ordered(points, matrix):
    tree = Hierarchy(matrix[:, :2].astype(np.int32), matrix[:, 2], matrix[:, 3].astype(np.int32))
    space = make_space(Points.of(points))
    found = optimally_ordered(tree, space, np.arange(len(points), dtype=np.int32))
    assert np.sort(found.children).tolist() == tree.children.tolist()
    return leaf_order(found)


def length(points, order):
    return squareform(pdist(points))[order[:-1], order[1:]].sum()


def all_orders(node):
    if node.is_leaf():
        return [[node.id]]
    pairs = product(all_orders(node.left), all_orders(node.right))
    return [order for left, right in pairs for order in (left + right, right + left)]


@pytest.mark.parametrize("method", ["single", "average", "centroid"])
def test_no_turn_of_the_branches_is_shorter(method):
    rng = np.random.default_rng(0)
    for n, is_tied in product(range(2, 11), (False, True)):
        points = rng.integers(3, size=(n, 2)) if is_tied else rng.normal(size=(n, 3))
        matrix = hierarchy.linkage(points, method)
        shortest = min(length(points, order) for order in all_orders(hierarchy.to_tree(matrix)))
        assert length(points, ordered(points, matrix)) == pytest.approx(shortest)


@pytest.mark.parametrize("method", ["single", "ward"])
def test_scipys_order_is_no_shorter(method):
    points = np.random.default_rng(1).normal(size=(700, 4))
    matrix = hierarchy.linkage(points, method)
    theirs = hierarchy.leaves_list(hierarchy.optimal_leaf_ordering(matrix, points))
    assert length(points, ordered(points, matrix)) <= length(points, theirs) + 1e-9


def test_one_leaf_has_one_order():
    assert ordered([[1.0]], np.empty((0, 4))).tolist() == [0]
