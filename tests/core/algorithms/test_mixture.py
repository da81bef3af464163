import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import dendrocut
from dendrocut.algorithms.partitional.em import Covariances, improved
from dendrocut.algorithms.partitional.gaussians import CHUNK_ROWS, Gaussians, likeliest, moments
from dendrocut.algorithms.partitional.kmeans import k_means
from dendrocut.algorithms.partitional.mixture import gaussian_mixture
from dendrocut.data.errors import InputError
from dendrocut.runtime.parallel import execution
from tests.oracles.samples import SHAPES, sample

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def tilted(are_alike):
    random, classes = np.random.default_rng(0), np.arange(600) % 3
    shapes = np.eye(3) + 0.6 * random.normal(size=(3, 3, 3))
    noise = random.normal(size=(600, 3))
    offsets = np.einsum("ij,ijk->ik", noise, shapes[0 * classes if are_alike else classes])
    return 5 * np.eye(3)[classes] + offsets, classes


@pytest.mark.parametrize("form", ["tied", "full"])
def test_the_fit_is_that_of_scikit_learn_from_the_same_start(form):
    points, _ = tilted(form == "tied")
    mixture = gaussian_mixture(points, 3).mixture
    rows = mixture.framed(points)
    start, centres = k_means(rows, 3, seed=0)
    ridge = 0.2 * np.square(rows - centres[start.labels]).mean()
    for _ in range(50):  # Far beyond its own tolerance.
        mixture, _, _, bic = improved(mixture, rows, Covariances(ridge, is_shared=form == "tied"))
    shares = start.sizes / len(rows)
    own = np.array([np.cov(rows[start.labels == c].T, bias=True) for c in range(3)])
    covariances = np.average(own, 0, shares) if form == "tied" else own
    peer = GaussianMixture(
        3,
        covariance_type=form,
        tol=1e-12,
        reg_covar=ridge,
        weights_init=shares,
        means_init=centres,
        precisions_init=np.linalg.inv(covariances + ridge * np.eye(3)),
    ).fit(rows)
    np.testing.assert_allclose(mixture.means, peer.means_, atol=1e-6)
    np.testing.assert_allclose(mixture.shares, peer.weights_, atol=1e-6)
    np.testing.assert_array_equal(mixture.likeliest(points), peer.predict(rows))
    np.testing.assert_allclose(mixture.assign(points)[1], peer.predict_proba(rows).max(1), 1e-4)
    assert bic + rows.size * np.log(2 * np.pi) == pytest.approx(peer.bic(rows))


@pytest.mark.parametrize(
    ("n", "d", "k"), [(1, 1, 1), (31, 2, 3), (33, 7, 2), (129, 3, 5), (4200, 4, 3)]
)
def test_a_pass_gives_the_sums_of_the_definition_wherever_a_block_ends(n, d, k):
    random = np.random.default_rng(n)
    rows, means = 3 * random.normal(size=(n, d)), random.normal(size=(k, d))
    gaussians = Gaussians(random.normal(size=k), means, np.tril(random.normal(size=(k, d, d))))
    offsets = rows[:, None] - means
    whitened = np.einsum("kab,nkb->nka", gaussians.whiteners, offsets)
    logs = gaussians.peaks - np.square(whitened).sum(axis=2) / 2
    posteriors, labels = softmax(logs, axis=1), logs.argmax(axis=1).astype(np.int32)
    for given, shares in (labels, np.eye(k)[labels]), (None, posteriors):
        sums = moments(rows, gaussians, given)
        scatters = np.einsum("nk,nka,nkb->kab", shares, offsets, offsets)
        np.testing.assert_allclose(sums.sizes, shares.sum(axis=0), atol=1e-7)
        np.testing.assert_allclose(sums.pulls, np.einsum("nk,nka->ka", shares, offsets), atol=1e-7)
        np.testing.assert_allclose(sums.scatters, scatters, atol=1e-7)
    assert sums.likelihood[0] == pytest.approx(logsumexp(logs, axis=1).sum(), rel=1e-10)
    components, own = likeliest(rows, gaussians, np.arange(k, dtype=np.int32))
    np.testing.assert_array_equal(components, labels)
    np.testing.assert_allclose(own, posteriors.max(axis=1), rtol=1e-10)


@pytest.mark.parametrize("magnitude", [1, 1e-300, 1e300])
def test_the_number_is_found_and_new_rows_are_placed_at_any_magnitude(magnitude):
    points, classes = tilted(False)
    found = dendrocut.cluster(points[:300] * magnitude, "gaussian_mixture")
    best = found.outputs["alternatives"][0]
    assert (found.k, best.k, best.score, best.basis) == (3, 3, 1, "bic")
    labels = np.append(found.labels, found.predict(points[300:] * magnitude))
    assert adjusted_rand_score(classes, labels) > 0.9


@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_data_gets_k_clusters_or_a_warning(shape):
    for n, k in (1, 1), (2, 2), (3, 2), (12, 12), (80, 3):
        found = dendrocut.cluster(sample(shape, n, 4), "gaussian_mixture", k=k)
        is_short = "fewer_clusters" in [warning.code for warning in found.warnings]
        assert 1 <= found.k < k if is_short else found.k == k


def test_a_row_too_far_to_be_measured_is_refused():
    found = dendrocut.cluster(tilted(True)[0], "gaussian_mixture", k=3)
    with pytest.raises(InputError, match="overflow"):
        found.predict([[0, 0, 1e200]])


def test_threads_do_not_change_the_fit():
    points, found = sample("blobs", 3 * CHUNK_ROWS + 5, 3), []
    for threads in 1, 3:
        with execution(threads=threads):
            found.append(gaussian_mixture(points, 4).mixture.assign(points)[1].tobytes())
    assert found[0] == found[1]


def side_by_side(n, k):
    random, classes = np.random.default_rng(0), np.arange(n) % k
    upright = np.column_stack((random.normal(0, 10, n), random.normal(8 * classes, 0.6)))
    return upright @ [[0.8, 0.6], [-0.6, 0.8]], classes


@pytest.mark.parametrize("k", [2, 4])
@pytest.mark.parametrize("n", [400, 5000])
def test_long_gaussians_side_by_side_are_cut_across_only_from_k_means(n, k):
    points, classes = side_by_side(n, k)
    for options, is_right in ({}, True), ({"start": "kmeans"}, False):
        found = dendrocut.cluster(points, "gaussian_mixture", k=k, **options)
        assert (adjusted_rand_score(classes, found.labels) > 0.95) == is_right


def test_the_values_of_a_flag_do_not_take_the_gaussians():
    random, classes = np.random.default_rng(0), np.arange(600) % 2
    points = np.column_stack((random.normal(4 * classes), 2 * random.integers(2, size=600)))
    found = dendrocut.cluster(points, "gaussian_mixture", k=2)
    assert adjusted_rand_score(classes, found.labels) > 0.8
