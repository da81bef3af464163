from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from dendrocut.data import Points
from dendrocut.data.errors import InputError
from dendrocut.distances import make_space
from dendrocut.distances.norms import CHEBYSHEV, EUCLIDEAN, MANHATTAN, norm_space
from dendrocut.distances.space import Operands, Space
from dendrocut.mst import minimum_spanning_tree
from dendrocut.mst.prim import Sharing, prim
from dendrocut.runtime.jit import inline
from dendrocut.runtime.parallel import execution
from dendrocut.runtime.progress import reporting_to
from tests.oracles.samples import EXACT_SHAPES, SHAPES, sample
from tests.oracles.spanning_trees import core_distances, kruskal, mutual_reachability

ALGORITHMS = ["auto", "kd_tree", "tiles", "prim", "vp_tree"]
NORMS = {"euclidean": EUCLIDEAN, "cityblock": MANHATTAN, "chebyshev": CHEBYSHEV}


def tree_of(values, algorithm="auto", metric=None):
    return minimum_spanning_tree(make_space(Points.of(values), metric), algorithm)


def assert_same_tree(tree, other):
    np.testing.assert_array_equal(tree.ends, other.ends)
    np.testing.assert_array_equal(tree.weights, other.weights)


@pytest.mark.sampled
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("shape", SHAPES)
def test_every_algorithm_gives_kruskals_tree(shape, norm):
    for n, d in [(1, 2), (2, 1), (3, 3), (9, 1), (40, 2), (70, 7), (130, 21)]:
        points = sample(shape, n, d)
        expected = kruskal(squareform(pdist(points, norm)))
        for algorithm in ALGORITHMS:
            tree = minimum_spanning_tree(norm_space(points, NORMS[norm]), algorithm)
            np.testing.assert_allclose(tree.weights, [edge[2] for edge in expected], rtol=1e-13)
            if shape in EXACT_SHAPES or (d > 1 and norm == "euclidean"):
                assert tree.ends.tolist() == [list(edge[:2]) for edge in expected]


@pytest.mark.sampled(most=4)
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("shape", SHAPES)
def test_searches_over_many_blocks_equal_prim_at_any_thread_count(shape, norm):
    for threads, d, min_samples in [(1, 1, 1), (3, 2, 4), (2, 9, 1), (2, 7, 12), (4, 35, 1)]:
        space = norm_space(sample(shape, 900, d), NORMS[norm])
        with execution(threads=threads):
            expected = minimum_spanning_tree(space, "prim", min_samples)
            for algorithm in ["kd_tree", "tiles", "vp_tree"]:
                tree = minimum_spanning_tree(space, algorithm, min_samples)
                assert tree.algorithm == algorithm
                assert_same_tree(tree, expected)


@pytest.mark.sampled(most=4)
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("shape", SHAPES)
def test_bounds_kept_for_each_row_of_wide_data_lose_no_edge(shape, norm):
    space = norm_space(sample(shape, 2200, 17), NORMS[norm])
    for min_samples in 1, 4:
        expected = minimum_spanning_tree(space, "prim", min_samples)
        assert_same_tree(minimum_spanning_tree(space, "tiles", min_samples), expected)


@pytest.mark.sampled
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("slow_pair", "room"),
    [(np.inf, 0), (0, 0), (0, 700), (0, 2**20)],
    ids=["shared steps", "no room ahead", "little room ahead", "much room ahead"],
)
def test_every_kind_of_prims_steps_gives_the_same_tree(shape, slow_pair, room):
    for n, threads, min_samples in [(2, 2, 1), (4, 3, 1), (5, 4, 2), (40, 1, 1), (150, 3, 4)]:
        space = norm_space(sample(shape, n, 3), EUCLIDEAN)
        expected = minimum_spanning_tree(space, "kd_tree", min_samples)
        cores = np.zeros(n) if expected.cores is None else expected.cores
        with execution(threads=threads):
            ends, weights = prim(space, cores, Sharing(-1, slow_pair, room))
        assert sorted(np.sort(ends).tolist()) == sorted(np.sort(expected.ends).tolist())
        np.testing.assert_array_equal(np.sort(weights), expected.weights)


@inline
def count_and_measure(operands, source, targets, out):
    for slot, target in enumerate(targets):
        operands.words[source, target] += 1
        out[slot] = operands.values[source, target]


@pytest.mark.parametrize("room", [0, 700, 2**20])
def test_looking_ahead_measures_each_pair_once(room):
    distances, counts = squareform(pdist(sample("noise", 150, 3))), np.zeros((150, 150), np.uint64)
    space = Space(150, count_and_measure, Operands(distances, words=counts))
    with execution(threads=3):
        prim(space, np.zeros(150), Sharing(-1, 0, room))
    np.testing.assert_array_equal(counts + counts.T, 1 - np.eye(150))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_cosine_weights_are_one_minus_cosine(algorithm):
    points = sample("noise", 200, 12) * np.logspace(-30, 30, 200)[:, None]
    expected = kruskal(squareform(pdist(points, "cosine")))
    tree = tree_of(points, algorithm, "cosine")
    assert tree.ends.tolist() == [list(edge[:2]) for edge in expected]
    np.testing.assert_allclose(tree.weights, [edge[2] for edge in expected], rtol=1e-12)


def test_multiples_of_a_row_are_at_cosine_distance_zero():
    assert tree_of([[1, 2, 3], [3, 6, 9], [7, 14, 21]], metric="cosine").weight == 0


def test_a_zero_row_has_no_cosine():
    with pytest.raises(InputError, match="Row 1 is all zeros") as refusal:
        tree_of([[1, 2], [0, 0], [2, 1]], metric="cosine")
    assert refusal.value.row == 1


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("values", "weights"),
    [
        ([0, 1e200, 3e200], [1e200, 2e200]),
        ([0, 1e-200, 3e-200], [1e-200, 2e-200]),
        ([0, 5e-324, 1.5e-323], [5e-324, 1e-323]),
        ([3e-200, 0, 1e-200, 1e200], [1e-200, 2e-200, 1e200]),
        ([3e-320, 0, 1e-320, 1e300], [1e-320, 2e-320, 1e300]),
        ([1.0] * 40 + [np.nextafter(1, 2)] * 40, [0] * 78 + [2.0**-52]),
    ],
)
def test_extreme_magnitudes_keep_their_distances(values, weights, algorithm):
    tree = tree_of(np.array(values)[:, None], algorithm)
    np.testing.assert_allclose(tree.weights, weights, rtol=1e-12)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_distance_that_overflows_is_refused(algorithm):
    with pytest.raises(InputError, match="overflow"):
        tree_of([[-1.5e308], [1.5e308]], algorithm)


def test_dtype_and_layout_do_not_matter():
    points = sample("small integers", 300, 6)
    read_only = points.copy()
    read_only.flags.writeable = False
    strided = np.repeat(points, 2, axis=1)[:, ::2]
    casts = [points.astype(dtype) for dtype in ("f2", "f4", ">f8", "u1", "i8")]
    for variant in [np.asfortranarray(points), read_only, strided, points.tolist(), *casts]:
        assert_same_tree(tree_of(variant), tree_of(points))


@pytest.mark.parametrize(("d", "expected"), [(2, "kd_tree"), (14, "tiles"), (100, "tiles")])
def test_auto_follows_how_well_the_tree_prunes(d, expected):
    assert tree_of(sample("noise", 4000, d)).algorithm == expected


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_progress_moves_within_its_range(algorithm):
    seen = []
    with reporting_to(lambda done, total: seen.append(done / total)):
        tree_of(sample("blobs", 8000, 3), algorithm)
    assert len(set(seen)) > 1
    assert 0 <= min(seen) < max(seen) <= 1


@pytest.mark.parametrize("shape", SHAPES)
def test_mutual_reachability_follows_its_definition(shape):
    for n, d, min_samples in [(2, 1, 2), (5, 2, 5), (40, 2, 3), (60, 3, 9), (90, 20, 5)]:
        points = sample(shape, n, d)
        distances = squareform(pdist(points))
        cores = core_distances(distances, min_samples)
        expected = kruskal(distances, mutual_reachability(distances, min_samples))
        for algorithm in ALGORITHMS:
            tree = minimum_spanning_tree(norm_space(points, EUCLIDEAN), algorithm, min_samples)
            np.testing.assert_allclose(tree.cores, cores, rtol=1e-13)
            np.testing.assert_allclose(tree.weights, [edge[2] for edge in expected], rtol=1e-13)
            assert sorted(tree.ends.tolist()) == sorted(list(edge[:2]) for edge in expected)
            for row, listed in enumerate(tree.neighbours):
                nearer = (distances[row] > 0) & (distances[row] < cores[row])
                assert set(map(tuple, points[nearer])) <= set(
                    map(tuple, points[listed[listed >= 0]])
                )


def test_prim_measures_each_pair_once_and_the_vp_tree_few_of_them():
    points = sample("noise", 3000, 2)
    pairs = 3000 * 2999 // 2
    assert tree_of(points, "prim").distance_evaluations == pairs
    assert 3000 < tree_of(points, "vp_tree").distance_evaluations < 0.1 * pairs


@pytest.mark.parametrize(("d", "expected"), [(2, "vp_tree"), (30, "prim")])
def test_auto_takes_the_vp_tree_only_where_it_prunes(d, expected):
    space = replace(norm_space(sample("noise", 3000, d), EUCLIDEAN), norm=None)
    assert minimum_spanning_tree(space).algorithm == expected


@pytest.mark.parametrize("algorithm", ["kd_tree", "tiles", "vp_tree"])
def test_an_algorithm_that_does_not_fit_the_space_is_refused(algorithm):
    space = replace(norm_space(sample("noise", 9, 2), EUCLIDEAN), norm=None, is_metric=False)
    with pytest.raises(InputError, match=algorithm):
        minimum_spanning_tree(space, algorithm)


def test_squared_distances_between_integers_are_whole():
    points = np.random.default_rng(0).integers(10_000, size=(300, 3))
    tree = tree_of(points, metric="sqeuclidean")
    expected = ((points[tree.ends[:, 0]] - points[tree.ends[:, 1]]) ** 2).sum(axis=1)
    assert tree.weights.tolist() == expected.tolist()
