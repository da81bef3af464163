import threading
from functools import partial

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist as string_distances
from scipy.cluster.hierarchy import is_valid_linkage, linkage
from scipy.spatial import distance

from dendrocut.algorithms.agglomerative.generalized_centroid import generalized_centroid
from dendrocut.data import Points, Strings
from dendrocut.data.errors import InputError
from dendrocut.distances import make_space
from dendrocut.runtime.parallel import Stopped, execution
from dendrocut.runtime.progress import reporting_to
from tests.oracles.centres import CENTRES, MEDOID_COSTS, generalized_merges, medoid
from tests.oracles.genie import INDICES
from tests.oracles.samples import SHAPES, sample

CORRECTIONS = [(1, "gini"), (0.3, "gini"), (0.2, "bonferroni"), (0.1, "de_vergottini")]


def assert_medoid_merges(space, distances, center):
    for threshold, index in CORRECTIONS:
        centre_of = partial(medoid, distances, center)
        expected = generalized_merges(
            space.n, centre_of, lambda a, b: distances[a, b], threshold, INDICES[index]
        )
        matrix = generalized_centroid(space, center, threshold, index).linkage()
        np.testing.assert_allclose(matrix, expected, rtol=1e-12)


@pytest.mark.parametrize(("center", "metric"), CENTRES)
def test_geometric_centres_follow_the_definition(center, metric):
    for (n, d), (threshold, index) in zip(
        [(14, 2), (25, 3), (20, 5), (2, 1)], CORRECTIONS, strict=True
    ):
        points = sample("noise", n, d)
        expected = generalized_merges(
            n,
            lambda rows, points=points: CENTRES[center, metric](points[rows]),
            getattr(distance, metric),
            threshold,
            INDICES[index],
        )
        tree = generalized_centroid(make_space(Points.of(points), metric), center, threshold, index)
        np.testing.assert_allclose(tree.linkage(), expected, rtol=1e-5)


@pytest.mark.parametrize("center", MEDOID_COSTS)
@pytest.mark.parametrize("shape", ["noise", "small integers", "binary", "identical"])
def test_medoids_follow_the_definition_with_ties(shape, center):
    for n in (1, 2, 7, 30):
        points = sample(shape, n, 4)
        metric = "euclidean" if shape == "noise" else "cityblock"
        distances = distance.cdist(points, points, metric)
        assert_medoid_merges(make_space(Points.of(points), metric), distances, center)


def test_medoids_of_strings():
    random = np.random.default_rng(0)
    strings = ["".join(random.choice(list("acgt"), random.integers(12))) for _ in range(30)]
    distances = string_distances(strings, strings, scorer=Levenshtein.distance).astype(float)
    assert_medoid_merges(make_space(Strings.of(strings)), distances, "medoid2")


def test_without_the_correction_the_centroid_gives_scipys_linkage():
    points = sample("blobs", 400, 3)
    tree = generalized_centroid(make_space(Points.of(points)), gini_threshold=1)
    np.testing.assert_allclose(tree.linkage(), linkage(points, "centroid"), rtol=1e-9)


@pytest.mark.parametrize("center", ["centroid", "median", "one_center", "medoid3"])
def test_awkward_data_gives_valid_trees(center):
    for shape in SHAPES:
        points = sample(shape, 50, 2)
        tree, huge = (
            generalized_centroid(make_space(Points.of(points * scale)), center)
            for scale in (1, 2.0**600)
        )
        assert is_valid_linkage(tree.linkage())
        if center != "medoid3" or shape == "noise":
            np.testing.assert_allclose(huge.heights / 2.0**600, tree.heights, rtol=1e-12)


def test_a_centre_that_the_metric_does_not_define_is_refused():
    with pytest.raises(InputError, match="medoid"):
        generalized_centroid(make_space(Points.of([[1, 2], [3, 1]]), "cosine"), "centroid")


def test_it_can_be_stopped_during_the_first_searches():
    stop, seen = threading.Event(), []

    def on_progress(done, total):
        seen.append((done, total))
        if done:
            stop.set()

    with pytest.raises(Stopped), execution(stop=stop), reporting_to(on_progress):
        generalized_centroid(make_space(Points.of(sample("noise", 2000, 2))))
    assert 0 < seen[-1][0] < seen[-1][1] == 2000
