from itertools import product

import genieclust
import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import dendrocut
from tests.oracles.gic import gic_labels
from tests.oracles.samples import SHAPES, sample


@pytest.mark.parametrize("shape", ["noise", "blobs", "tiny clusters", "one outlier", "timestamps"])
def test_labels_follow_the_definition(shape):
    for n, k, added, dimension in product([6, 50], [1, 2, 5], [0, 4], [1, 3]):
        points, thresholds = sample(shape, n, 3, k), [0.1, 0.5, 0.9]
        tree = dendrocut.spanning_tree(points)
        runs = [dendrocut.cut(dendrocut.genie(tree, g), min(n, k + added)) for g in thresholds]
        expected = gic_labels(tree.ends, tree.weights, runs, k, dimension)
        found = dendrocut.cluster(
            points, "gic", k=k, gini_thresholds=thresholds, add_clusters=added, n_features=dimension
        )
        assert found.labels.tolist() == expected.tolist()


# Added clusters would leave single rows around the blobs, where genieclust may choose otherwise.
@pytest.mark.parametrize(("shape", "added"), [("noise", 0), ("noise", 10), ("blobs", 0)])
def test_labels_equal_genieclust(shape, added):
    for d, k in product([2, 7], [2, 4, 9]):
        points = sample(shape, 300, d, k)
        expected = genieclust.GIc(n_clusters=k, add_clusters=added).fit_predict(points)
        found = dendrocut.cluster(points, "gic", k=k, add_clusters=added)
        assert adjusted_rand_score(expected, found.labels) == 1


@pytest.mark.parametrize("shape", SHAPES)
def test_identical_rows_stay_together(shape):
    for n, k in (1, 1), (2, 2), (5, 3), (40, 7), (40, 40):
        points = sample(shape, n, 2)
        distinct = len(np.unique(points, axis=0))
        found = dendrocut.cluster(points, "gic", k=k, add_clusters=3)
        assert found.k == min(k, distinct)
        assert len(np.unique(np.c_[points, found.labels], axis=0)) == distinct
        assert ("fewer_clusters" in [each.code for each in found.warnings]) == (distinct < k)


@pytest.mark.parametrize("factor", [1e-300, 1e300])
def test_the_unit_does_not_matter(factor):
    points = sample("noise", 200, 3)
    plain, scaled = (dendrocut.cluster(points * f, "gic", k=5).labels for f in (1, factor))
    assert plain.tolist() == scaled.tolist()
