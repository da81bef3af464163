from dataclasses import replace

import numpy as np
import pytest
from scipy.cluster.hierarchy import is_valid_linkage, linkage
from scipy.spatial.distance import cdist, pdist, squareform

from dendrocut.algorithms.agglomerative.classical import classical_linkage
from dendrocut.algorithms.agglomerative.rules import RULES
from dendrocut.algorithms.spanning.genie import single
from dendrocut.data import Distances, Points
from dendrocut.data.errors import InputError
from dendrocut.distances import make_space
from dendrocut.mst import minimum_spanning_tree
from dendrocut.runtime.parallel import execution
from tests.oracles.linkages import assert_merges_closest_pairs
from tests.oracles.samples import SHAPES, sample


def spaces_of(points):
    """The same rows as points and as distances."""
    return make_space(Points.of(points)), make_space(Distances.of_condensed(pdist(points)))


def matrix_of(space, method, weights=None):
    if method == "single":
        return single(minimum_spanning_tree(space)).linkage()
    return classical_linkage(space, method, weights).linkage()


def assert_same_matrix(matrix, expected):
    np.testing.assert_array_equal(matrix[:, [0, 1, 3]], expected[:, [0, 1, 3]])
    np.testing.assert_allclose(matrix[:, 2], expected[:, 2], rtol=1e-9)


@pytest.mark.sampled
@pytest.mark.parametrize("method", ["single", *RULES])
@pytest.mark.parametrize("shape", ["noise", "blobs", "tiny clusters"])
def test_without_ties_the_tree_is_scipys(shape, method):
    for n, d in [(2, 1), (3, 2), (50, 1), (1500, 2), (900, 9), (700, 40)]:
        points = sample(shape, n, d)
        for space in spaces_of(points):
            assert_same_matrix(matrix_of(space, method), linkage(points, method))


@pytest.mark.sampled
@pytest.mark.parametrize("method", ["single", *RULES])
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "one outlier"])
def test_every_merge_is_a_closest_pair(shape, method):
    for n, d in [(2, 2), (5, 1), (16, 3)]:
        points = sample(shape, n, d)
        for space in spaces_of(points):
            matrix = matrix_of(space, method)
            assert is_valid_linkage(matrix)
            assert_merges_closest_pairs(method, matrix, points, squareform(pdist(points)))


@pytest.mark.parametrize(
    ("shape", "d"), [("small integers", 5), ("binary", 20), ("timestamps", 2), ("chain", 2)]
)
@pytest.mark.parametrize("route", [0, 1], ids=["points", "distances"])
def test_wards_rounds_merge_closest_pairs_among_ties(shape, d, route):
    points = sample(shape, 300, d)
    matrices = []
    for threads in (1, 3):
        with execution(threads=threads):
            matrices.append(matrix_of(spaces_of(points)[route], "ward"))
    assert matrices[0].tobytes() == matrices[1].tobytes()
    members = {row: [row] for row in range(300)}
    centres = dict(enumerate(points - points[0]))
    for new, (first, second, height, _) in enumerate(matrices[0], 300):
        halves, table = 0.5 / np.array([*map(len, members.values())]), [*centres.values()]
        heights = cdist(table, table) / np.sqrt(np.add.outer(halves, halves))
        np.fill_diagonal(heights, np.inf)
        chosen = heights[[*members].index(first), [*members].index(second)]
        np.testing.assert_allclose([chosen, heights.min()], height, rtol=1e-9)
        members[new] = members.pop(first) + members.pop(second)
        del centres[first], centres[second]
        centres[new] = (points[members[new]] - points[0]).mean(axis=0)


@pytest.mark.parametrize("method", RULES)
def test_an_integer_weight_acts_as_copies(method):
    points = sample("noise", 400, 3)
    weights = np.random.default_rng(0).integers(2, 6, size=400)
    expected = linkage(np.repeat(points, weights, axis=0), method)[-399:, 2]
    for space in spaces_of(points):
        matrix = matrix_of(space, method, weights.astype(float))
        np.testing.assert_allclose(matrix[:, 2], expected, rtol=1e-9)
        assert matrix[-1, 3] == 400


@pytest.mark.parametrize(
    ("method", "metric"),
    [("average", "cosine"), ("complete", "cityblock"), ("ward", "mahalanobis")],
)
def test_other_metrics(method, metric):
    points = sample("noise", 200, 4)
    matrix = matrix_of(make_space(Points.of(points), metric), method)
    assert_same_matrix(matrix, linkage(pdist(points, metric), method))


@pytest.mark.parametrize("method", RULES)
@pytest.mark.parametrize("magnitude", [1e-200, 1e200])
def test_extreme_magnitudes_scale_the_heights(method, magnitude):
    points = sample("noise", 30, 2)
    expected = linkage(points, method) * [1, 1, magnitude, 1]
    space = make_space(Points.of(points * magnitude))
    for either in (space, replace(space, norm=None)):
        assert_same_matrix(matrix_of(either, method), expected)


@pytest.mark.parametrize("method", RULES)
def test_one_row_has_no_merge_and_overflow_is_refused(method):
    assert matrix_of(make_space(Points.of([[1.0]])), method).shape == (0, 4)
    with pytest.raises(InputError, match="overflow"):
        matrix_of(make_space(Points.of([[-1.5e308], [1.5e308]])), method)


@pytest.mark.parametrize("method", RULES)
def test_the_data_is_left_unchanged(method):
    points = sample("blobs", 200, 2)
    for space in spaces_of(points):
        before = space.operands.values.copy()
        matrix_of(space, method)
        np.testing.assert_array_equal(space.operands.values, before)
