"""Average and complete linkage of more rows than their matrix may have."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

from dendrocut.algorithms.agglomerative import classical, member_search
from dendrocut.data import Points
from dendrocut.data.errors import InputError
from dendrocut.distances import make_space
from dendrocut.runtime.parallel import execution
from tests.oracles.linkages import assert_merges_closest_pairs, assert_merges_least_values
from tests.oracles.samples import SHAPES, sample

NORMS = ["euclidean", "cityblock", "chebyshev"]

pytestmark = pytest.mark.parametrize("method", ["average", "complete"])


@pytest.fixture
def tree_of(monkeypatch, method):
    def build(points, metric="euclidean", weights=None, most_rows=1):
        monkeypatch.setattr(classical, "MOST_MATRIX_ROWS", most_rows)
        space = make_space(Points.of(points), metric)
        return classical.classical_linkage(space, method, weights).linkage()

    return build


@pytest.mark.parametrize("metric", [*NORMS, "cosine", "sqeuclidean"])
@pytest.mark.parametrize(("n", "d", "most_rows"), [(2500, 2, 40), (1300, 10, 300), (400, 70, 9)])
def test_without_ties_the_tree_is_scipys(tree_of, method, metric, n, d, most_rows):
    points = np.random.default_rng(n).normal(size=(n, d))
    expected = linkage(points, method, metric)
    np.testing.assert_allclose(tree_of(points, metric, None, most_rows), expected, 1e-9, 1e-15)


@pytest.mark.parametrize("metric", NORMS)
@pytest.mark.parametrize("shape", SHAPES)
def test_every_merge_is_of_a_closest_pair(tree_of, method, shape, metric):
    for n, d, most_rows in [(2, 2, 1), (3, 1, 2), (97, 3, 1), (230, 2, 12), (160, 20, 70)]:
        points = sample(shape, n, d)
        weights = np.random.default_rng(n).uniform(0.1, 30, n) if d == 2 else None
        matrix = tree_of(points, metric, weights, most_rows)
        assert_merges_least_values(method, matrix, squareform(pdist(points, metric)), weights)


@pytest.mark.parametrize("most_rows", [1, 5])
def test_few_rows_follow_the_definition_over_members(tree_of, method, most_rows):
    points, weights = sample("noise", 18, 3), np.arange(1.0, 19)
    matrix = tree_of(points, weights=weights, most_rows=most_rows)
    assert_merges_closest_pairs(method, matrix, points, squareform(pdist(points)), weights)


@pytest.mark.parametrize(
    "points",
    [
        np.cumsum(1.01 ** np.arange(300))[:, None],
        np.diag(np.linspace(0.01, 1, 120)),
        np.eye(120) / 3,
        1.7e9 + 1e-5 * np.random.default_rng(0).random((300, 2)),
    ],
    ids=["chain", "star", "tied", "offset"],
)
def test_data_that_defeats_the_means(tree_of, method, points):
    assert_merges_least_values(method, tree_of(points, most_rows=4), squareform(pdist(points)))


@pytest.mark.parametrize("groups", [1, 3])
def test_cores_that_take_in_row_after_row_are_not_searched_for_by_all_each_time(
    tree_of, method, groups, monkeypatch
):
    random, n, asked, search = np.random.default_rng(0), 700, [], member_search._search
    points = random.normal(size=(n, 40)) * np.exp(random.normal(size=(n, 1)))
    points[:, 0] += 60 * random.integers(groups, size=n)
    weights = random.uniform(1, 3, n)
    monkeypatch.setattr(
        member_search, "_search", lambda *given: (asked.append(len(given[3])), search(*given))
    )
    matrix = tree_of(points, weights=weights, most_rows=2)
    assert_merges_least_values(method, matrix, squareform(pdist(points)), weights)
    assert n <= sum(asked) < 16 * n


@pytest.mark.parametrize("factor", [2.0**-700, 2.0**700])
def test_the_unit_changes_only_the_heights(tree_of, factor):
    points = sample("noise", 100, 3)
    expected = tree_of(points, most_rows=9) * [1, 1, factor, 1]
    np.testing.assert_array_equal(tree_of(points * factor, most_rows=9), expected)


def test_a_height_that_overflows_is_refused(tree_of):
    with pytest.raises(InputError):
        tree_of(np.array([[-1.7e308], [1.6e308], [1.7e308]]))


def test_threads_change_nothing(tree_of):
    points, trees = np.round(4 * np.random.default_rng(0).normal(size=(4000, 4))), set()
    for threads in (1, 3):
        with execution(threads=threads):
            trees.add(tree_of(points, most_rows=200).tobytes())
    assert len(trees) == 1
