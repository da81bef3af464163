import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import dendrocut
from benchmarks.support.shapes import CLUSTERED
from dendrocut.algorithms.partitional import em, mixture_choice
from dendrocut.algorithms.partitional.model_based import Growth, model_based
from dendrocut.runtime.parallel import execution
from tests.oracles.mixtures import likeliest_leaf, node_posteriors
from tests.oracles.samples import SHAPES, sample

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def around(centres, rows_each):
    classes = np.arange(len(centres) * rows_each) % len(centres)
    centres = np.array(centres, float)[classes]
    return centres + np.random.default_rng(0).normal(size=centres.shape), classes


def found_in(points, **arguments):
    return dendrocut.cluster(points, "model_based", **arguments)


def codes(found):
    return [warning.code for warning in found.warnings]


def test_the_criteria_are_those_of_scikit_learn():
    points = around([[0, 0], [4, 1], [0, 5]], 200)[0]
    found = mixture_choice.candidates(points, [1, 3], np.zeros(2), seed=0)
    assert [each.components for each in found] == [1, 3]
    for each in found:
        fit, rows = each.fit, each.fit.mixture.framed(points)
        assert each.doubt == pytest.approx(-np.log(fit.mixture.assign(points)[1]).sum())
        for _ in range(50):  # Without the prior, which the peer lacks, and to the very optimum.
            fit = em.improved(fit.mixture, rows, em.Covariances(ridge=0))
        plain = each._replace(fit=fit, doubt=-np.log(fit.mixture.assign(points)[1]).sum())
        peer = GaussianMixture(each.components, tol=1e-10, reg_covar=0, random_state=0).fit(rows)
        doubt = -np.log(peer.predict_proba(rows).max(axis=1)).sum()
        ours = [plain.cost(name) + rows.size * np.log(2 * np.pi) for name in ("aic", "bic", "icl")]
        theirs = [peer.aic(rows), peer.bic(rows), peer.bic(rows) + 2 * doubt]
        np.testing.assert_allclose(ours, theirs, atol=0.05)


@pytest.mark.sampled(most=1)
@pytest.mark.parametrize("split_on", ["all", "columns", "pca"])
def test_leaves_and_probabilities_follow_the_definition_under_every_cut(split_on):
    points = around([[x, y, 0] for x in (0, 4, 8) for y in (0, 4)], 100)[0]
    tree, _ = model_based(points, Growth((1, 2, 3), "bic", split_on, 5, 1, 100))
    assert len(tree.axes) > 1
    posteriors = node_posteriors(tree, points)
    leaves = np.array([likeliest_leaf(tree, row) for row in posteriors])
    given = {"split_on": split_on, "criterion": "bic", "max_components": 3}
    for k in None, 1, 2, 3, 4:
        found = found_in(points, k=k, **given)
        assert adjusted_rand_score(leaves, found.hierarchy.leaf_of) == 1
        expected = [
            row[np.unique(leaves[found.labels == label])].sum()
            for row, label in zip(posteriors, found.labels, strict=True)
        ]
        np.testing.assert_allclose(found.outputs["probabilities"], expected, rtol=1e-9)
        np.testing.assert_array_equal(found.predict(points + 1e-9), found.labels)


@pytest.mark.parametrize("criterion", ["icl", "bic"])
@pytest.mark.parametrize("width", [1, 2, 6])
def test_one_gaussian_is_one_leaf(criterion, width):
    found = found_in(around([[0] * width], 500)[0], criterion=criterion)
    assert found.k == 1
    assert (found.outputs["probabilities"] == 1).all()


@pytest.mark.parametrize("levels", [2, 5, 30, 10**9])
def test_an_evenly_filled_box_is_one_leaf_however_it_is_rounded(levels):
    assert found_in(np.random.default_rng(0).integers(levels, size=(20_000, 4))).k == 1


def test_groups_within_groups_are_found_level_by_level():
    points, classes = around([[x, y] for x in (0, 100, 200) for y in (0, 10, 20)], 60)
    found = found_in(points, max_components=3)
    assert adjusted_rand_score(classes, found.labels) == 1
    assert adjusted_rand_score(classes // 3, found.cut(3).labels) == 1
    assert found_in(points, max_components=3, max_depth=1).k == 3


def test_a_column_that_does_not_split_passes_on_to_the_next():
    points, classes = around([[0, y, z] for y in (0, 12) for z in (0, 12)], 100)
    for depth, expected in (1, 0 * classes), (2, classes // 2), (3, classes):
        labels = found_in(points, split_on="columns", max_depth=depth).labels
        assert adjusted_rand_score(expected, labels) == 1


@pytest.mark.slow
def test_overlapping_gaussians_are_parted_by_bic_or_by_asking():
    points = around([[0, 0], [2.5, 0]], 1000)[0]
    requests = {}, {"criterion": "bic", "max_depth": 1}, {"k": 2}
    counts = [found_in(points, **request).k for request in requests]
    assert counts == [1, 2, 2]
    assert found_in(points, k=23).k == 23


@pytest.mark.parametrize("k", [4, None])
@pytest.mark.parametrize("seed", [100, 103])
def test_long_gaussians_side_by_side_are_not_cut_across(seed, k):
    points, classes = CLUSTERED["Stretched blobs"](np.random.default_rng(seed))
    assert adjusted_rand_score(classes, found_in(points, k=k).labels) > 0.98


def test_a_far_outlier_hides_nothing():
    points, classes = around([[0, 0], [10, 0], [0, 10]], 100)
    for far in 1e3, -1e20, 1e200:
        labels = found_in(np.vstack((points, [far, far]))).labels
        assert adjusted_rand_score([*classes, 3], labels) == 1


def test_growth_that_is_stopped_says_so():
    places = 100 * np.indices((18, 18)).reshape(2, -1).T
    found = found_in(around(places, 30)[0], criterion="aic", max_depth=10)
    assert found.k <= 256
    assert codes(found) == ["leaf_limit"]


@pytest.mark.sampled(most=3)
@pytest.mark.parametrize("split_on", ["all", "columns", "pca"])
@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_data_gets_k_clusters_or_a_warning(shape, split_on):
    for n, k in (1, 1), (2, 2), (12, 12), (60, 3):
        found = found_in(sample(shape, n, 4), k=k, split_on=split_on)
        assert found.k < k if "fewer_clusters" in codes(found) else found.k == k
        assert ((found.outputs["probabilities"] > 0) & (found.outputs["probabilities"] <= 1)).all()


def test_threads_do_not_change_the_result():
    points, seen = around([[0, 0], [5, 0], [0, 5]], 3000)[0], []
    for threads in 1, 3:
        with execution(threads=threads):
            seen.append(found_in(points).outputs["probabilities"].tobytes())
    assert seen[0] == seen[1]
