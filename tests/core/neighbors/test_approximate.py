import re
from copy import deepcopy

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from dendrocut.data.errors import OVERFLOW, InputError
from dendrocut.distances.norms import CHEBYSHEV, EUCLIDEAN, MANHATTAN, norm_space
from dendrocut.neighbors import duplicates
from dendrocut.neighbors.approximate import ApproximateIndex, approximate_graph
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.runtime.parallel import execution

NORMS = {EUCLIDEAN: "euclidean", MANHATTAN: "cityblock", CHEBYSHEV: "chebyshev"}
ROWS = 2000


def blobs(random, width, count=20, spread=1.0):
    centres = 3 * random.normal(size=(count, width))
    return centres[random.integers(count, size=ROWS)] + spread * random.normal(size=(ROWS, width))


def with_outliers(random, size):
    points = blobs(random, 20)
    points[::50] *= size
    return points


SHAPES = {
    "line": lambda random: random.normal(size=(ROWS, 1)),
    "plane": lambda random: random.uniform(size=(ROWS, 2)),
    "blobs": lambda random: blobs(random, 37),
    "no structure": lambda random: random.normal(size=(ROWS, 64)),
    "tight crowds": lambda random: blobs(random, 20, 60, 1e-9),
    "far from 0": lambda random: blobs(random, 20) + 1e12,
    "tiny": lambda random: blobs(random, 20) * 1e-300,
    "huge": lambda random: blobs(random, 20) * 1e300,
    "outliers": lambda random: with_outliers(random, 1e6),
    "absurd outliers": lambda random: with_outliers(random, 1e250),
    "a crowd too fine to code": lambda random: (
        blobs(random, 4) * np.repeat([1e-200, 1], [800, ROWS - 800])[:, None]
    ),
    "one large column": lambda random: blobs(random, 20) * np.append(1e4, np.ones(19)),
    "heavy tails": lambda random: random.standard_cauchy((ROWS, 10)),
    "every scale": lambda random: blobs(random, 3) * 10 ** random.uniform(-60, 60, (ROWS, 1)),
    "ties": lambda random: random.integers(2, size=(ROWS, 14)) * 1.0,
    "copies": lambda random: blobs(random, 8)[random.zipf(1.2, ROWS) % ROWS],
}


def recall(found, exact):
    return (found.distances <= exact.distances[:, -1:] * (1 + 1e-14)).mean()


@pytest.mark.sampled(most=5)
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("shape", SHAPES)
def test_lists_are_nearly_the_exact_ones(shape, norm):
    space = norm_space(SHAPES[shape](np.random.default_rng(1)), norm)
    found, exact = approximate_graph(space, 15, seed=2), neighbour_graph(space, 15)
    assert np.array_equal(found.node_of, exact.node_of)
    assert recall(found, exact) > 0.945
    assert found.sampled_recall == pytest.approx(recall(found, exact), abs=0.02)
    assert (np.diff(found.distances) >= 0).all()
    assert (np.diff(np.sort(found.neighbours)) > 0).all()
    assert (found.neighbours != np.arange(len(found.neighbours))[:, None]).all()
    for node in range(0, len(found.neighbours), 97):
        rows = found.first_rows
        measured = space.distances(rows[node], rows[found.neighbours[node]])
        assert np.array_equal(found.distances[node], measured)


@pytest.mark.parametrize("norm", NORMS)
def test_the_recall_of_a_sample_of_all_rows_is_the_true_one(norm, monkeypatch):
    monkeypatch.setattr("dendrocut.neighbors.approximate.graph.SAMPLE", 1200)
    points = np.random.default_rng(0).normal(size=(1200, 6))
    found = approximate_graph(norm_space(points, norm), 10, seed=0)
    true = np.argsort(cdist(points, points, NORMS[norm]))[:, 1:10]
    share = (found.neighbours[:, :, None] == true[:, None]).any(axis=2).mean()
    assert found.sampled_recall == pytest.approx(share, abs=1e-12)
    assert share < 1


@pytest.mark.parametrize("rows", [1, 2, 3, 15, 16, 33])
@pytest.mark.parametrize("copies", [1, 40])
def test_a_few_rows_get_the_exact_graph(rows, copies):
    points = np.tile(np.random.default_rng(rows).normal(size=(rows, 5)), (copies, 1))
    space = norm_space(points, EUCLIDEAN)
    found, exact = approximate_graph(space, 15, seed=0), neighbour_graph(space, 15)
    assert np.array_equal(found.neighbours, exact.neighbours)
    assert np.array_equal(found.distances, exact.distances)
    assert found.sampled_recall == 1


def test_lists_may_be_longer_than_buckets():
    space = norm_space(np.random.default_rng(0).normal(size=(900, 4)), EUCLIDEAN)
    assert recall(approximate_graph(space, 500, seed=0), neighbour_graph(space, 500)) > 0.95


def test_the_seed_decides_the_graph_and_the_threads_do_not():
    space = norm_space(np.random.default_rng(0).normal(size=(ROWS, 12)), EUCLIDEAN)

    def lists(threads, seed):
        with execution(threads):
            return approximate_graph(space, 15, seed).neighbours

    assert np.array_equal(lists(1, 5), lists(3, 5))
    assert not np.array_equal(lists(1, 5), lists(1, 6))


def test_a_copy_of_the_pass_gives_the_same_shortlists(monkeypatch):
    def by_a_copy(work, count):
        copy = deepcopy(work)
        for bucket in reversed(range(count)):
            copy.run(bucket, bucket + 1)
        work.absorb(0, 2, copy.results(0, 2))
        work.absorb(2, count, copy.results(2, count))

    space = norm_space(SHAPES["tight crowds"](np.random.default_rng(0)), EUCLIDEAN)
    alone = approximate_graph(space)
    monkeypatch.setattr("dendrocut.neighbors.approximate.graph.map_shards", by_a_copy)
    assert np.array_equal(approximate_graph(space).neighbours, alone.neighbours)


@pytest.mark.parametrize("shape", ["plane", "no structure", "tight crowds", "outliers", "copies"])
@pytest.mark.parametrize("norm", NORMS)
def test_new_rows_nearly_always_find_their_nearest_and_known_ones_always(shape, norm):
    points = SHAPES[shape](np.random.default_rng(3))
    known = points[:1500]
    nearest, distances = ApproximateIndex(norm_space(known, norm)).nearest(norm_space(points, norm))
    true = cdist(points, known, NORMS[norm])
    assert np.array_equal(nearest[:1500], true[:1500].argmin(axis=1))
    assert (nearest[1500:] == true[1500:].argmin(axis=1)).mean() > 0.94
    np.testing.assert_allclose(distances, true[np.arange(ROWS), nearest], rtol=1e-12)


@pytest.mark.parametrize("rows", [1, 2, 600])
def test_a_new_row_of_any_size_is_placed(rows):
    known = np.random.default_rng(0).normal(size=(rows, 3))
    new = np.array([[1e300, 0, 0], [0, -1e200, 0]])
    nearest, distances = ApproximateIndex(norm_space(known, EUCLIDEAN)).nearest(
        norm_space(new, EUCLIDEAN)
    )
    assert (nearest < rows).all()
    assert distances.tolist() == [1e300, 1e200]


def test_distances_that_overflow_are_refused():
    with pytest.raises(InputError, match=re.escape(OVERFLOW)):
        approximate_graph(norm_space(np.array([[-1.7e308], [1.7e308]]), EUCLIDEAN))


def test_rows_that_only_share_a_hash_are_not_copies():
    space = norm_space(np.array([[1.0], [2], [1], [3], [2], [3]]), EUCLIDEAN)
    firsts = duplicates.first_copies_by_hash(space, np.full(6, 7, np.uint64))
    assert firsts.tolist() == [0, 1, 0, 3, 1, 3]
