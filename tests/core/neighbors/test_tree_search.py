import numpy as np
import pytest
from scipy.spatial.distance import cdist

from dendrocut.distances.norms import CHEBYSHEV, EUCLIDEAN, MANHATTAN, norm_space
from dendrocut.mst import minimum_spanning_tree
from dendrocut.neighbors.exact.box_tree import GROUP
from dendrocut.neighbors.exact.choice import working_scale
from dendrocut.neighbors.exact.kd_tree import build_kd_tree
from dendrocut.neighbors.exact.shortlists import LONGEST, SERIALS
from dendrocut.neighbors.exact.tree_search import TreeSearch
from dendrocut.runtime.parallel import execution
from tests.oracles.samples import SHAPES, sample

NORMS = {"euclidean": EUCLIDEAN, "cityblock": MANHATTAN, "chebyshev": CHEBYSHEV}


def assert_lists_are_exact(points, length, needed, norm="euclidean", serials=SERIALS):
    scale = working_scale(points)
    search = TreeSearch(points, scale, NORMS[norm])
    if length > LONGEST:
        lists = search.nearest(length, needed)
    else:
        lists = search.shortlisted(length, needed, serials)
    distances = cdist(points[search.rows] * scale, points * scale, norm)
    distances[np.arange(len(points)), search.rows] = np.inf
    expected = np.argsort(distances, axis=1, kind="stable")[:, :length]

    # A list may end early, after the needed places, by repeating its last row.
    ends = 1 + np.count_nonzero(np.diff(lists.neighbours), axis=1)
    assert ends.min() >= needed
    expected = np.take_along_axis(expected, np.minimum(np.arange(length), ends[:, None] - 1), 1)
    np.testing.assert_array_equal(search.rows[lists.neighbours], expected)
    np.testing.assert_array_equal(lists.distances, np.take_along_axis(distances, expected, 1))


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("shape", SHAPES)
def test_lists_hold_the_nearest_rows_in_order(shape, norm):
    for n, d, length, needed in [
        (2, 1, 1, 1),
        (7, 2, 6, 1),
        (8, 3, 6, 6),
        (400, 2, 6, 1),
        (400, 3, LONGEST, LONGEST),
        (100, 2, LONGEST + 1, 3),
    ]:
        assert_lists_are_exact(sample(shape, n, d), length, needed, norm)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("noise", [1e-3, 1e-5, 1e-7, 1e-9, 1e-14])
def test_differences_that_float32_cannot_see_still_decide(noise, norm):
    random = np.random.default_rng(0)
    grid = np.indices((20, 20), float).reshape(2, -1).T.copy()
    assert_lists_are_exact(grid + noise * random.normal(size=grid.shape), 6, 6, norm)
    # Each leaf holds several clumps, and so is far wider than the distances within them.
    clumps = random.random((40, 2)).repeat(10, axis=0)
    assert_lists_are_exact(clumps + noise * random.normal(size=clumps.shape), 6, 1, norm)


def test_distances_whose_squares_underflow_in_float32():
    random = np.random.default_rng(0)
    points = random.normal(size=(600, 2)) * 10.0 ** random.integers(-45, -30, (600, 1))
    assert_lists_are_exact(np.vstack((points, [[1.0, 1.0]])), 6, 1)


def test_a_leaf_that_runs_out_of_serials_is_searched_exactly():
    assert_lists_are_exact(np.random.default_rng(0).normal(size=(500, 4)), 6, 6, serials=2 * GROUP)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("shape", SHAPES)
def test_shortlists_lead_to_prims_tree(shape, norm):
    for threads, n, d, min_samples in [
        (1, 5, 2, 1),
        (3, 2100, 2, 1),
        (2, 2100, 3, 4),
        (1, 2100, 5, 9),
    ]:
        space = norm_space(sample(shape, n, d), NORMS[norm])
        with execution(threads=threads):
            tree = minimum_spanning_tree(space, "kd_tree", min_samples)
        expected = minimum_spanning_tree(space, "prim", min_samples)
        np.testing.assert_array_equal(tree.ends, expected.ends)
        np.testing.assert_array_equal(tree.weights, expected.weights)


def test_leaves_are_mostly_full():
    tree = build_kd_tree(np.random.default_rng(0).normal(size=(5000, 3)), 1.0, GROUP, packed=True)
    sizes = np.diff(tree.spans[tree.leaves])
    assert sizes.max() <= GROUP
    assert sizes.mean() > 0.75 * GROUP
