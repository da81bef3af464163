import subprocess

import numpy as np
import pytest
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import pdist, squareform

import dendrocut
from dendrocut.algorithms.agglomerative.classical import flexible_linkage
from dendrocut.data import Distances, Points
from dendrocut.distances import make_space
from tests.oracles.linkages import assert_merges_flexibly
from tests.oracles.samples import SHAPES, sample
from tests.support.r import require_r

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

AGNES = """
points <- read.table(file("stdin"))
for (alpha in as.numeric(commandArgs(TRUE))) {
    tree <- cluster::agnes(points, metric = "manhattan", method = "flexible", par.method = alpha)
    cat(sprintf("%.17g", cophenetic(tree)), "\\n")
}
"""


def matrix_of(points, beta, metric=None):
    return flexible_linkage(make_space(Points.of(points), metric), beta).linkage()


@pytest.mark.sampled
@pytest.mark.parametrize("beta", [-1, -0.25, 0, 0.5, 1 - 2**-40])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_merge_is_of_a_closest_pair_and_heights_never_fall(shape, beta):
    for n, d in (2, 2), (5, 1), (30, 3):
        points = sample(shape, n, d)
        distances = pdist(points, "cityblock")
        given = flexible_linkage(make_space(Distances.of_condensed(distances)), beta).linkage()
        for matrix in given, matrix_of(points, beta, "manhattan"):
            assert_merges_flexibly(beta, matrix, squareform(distances))
            assert (np.diff(matrix[:, 2], prepend=0) >= 0).all()


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "canberra"])
def test_at_zero_it_is_weighted_linkage(metric):
    points = sample("noise", 700, 4)
    expected = linkage(points, "weighted", metric)
    np.testing.assert_allclose(matrix_of(points, 0, metric), expected, rtol=1e-9)


def test_the_tree_is_that_of_agnes_in_r(tmp_path):
    require_r("cluster")
    points, betas = sample("blobs", 300, 3), [-1, -0.25, 0.3, 0.9]
    (tmp_path / "agnes.R").write_text(AGNES)
    command = ["Rscript", tmp_path / "agnes.R", *(str((1 - beta) / 2) for beta in betas)]
    table = "".join(" ".join(map(str, row)) + "\n" for row in points)
    lines = subprocess.check_output(command, input=table, text=True).splitlines()
    for beta, line in zip(betas, lines, strict=True):
        ours = cophenet(matrix_of(points, beta, "manhattan"))
        np.testing.assert_allclose(ours, np.array(line.split(), float), rtol=1e-9)


@pytest.mark.parametrize("magnitude", [1e-300, 1e300])
def test_extreme_magnitudes_scale_the_heights(magnitude):
    points = sample("noise", 60, 2)
    expected = matrix_of(points, -1) * [1, 1, magnitude, 1]
    np.testing.assert_allclose(matrix_of(points * magnitude, -1), expected, rtol=1e-9)


def test_heights_that_outgrow_floats_are_refused():
    points = np.random.default_rng(0).random((200, 1)) * 1e307
    assert np.isfinite(matrix_of(points, 0)).all()
    with pytest.raises(dendrocut.InputError, match="overflow"):
        matrix_of(points, -1)


@pytest.mark.parametrize("beta", [-1.01, 1])
def test_beta_is_bounded(beta):
    with pytest.raises(dendrocut.InputError, match="beta"):
        dendrocut.cluster([[0], [1]], "flexible", beta=beta)
