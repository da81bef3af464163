from dataclasses import replace

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage

from dendrocut.data.errors import InputError
from dendrocut.tree import Hierarchy, cut
from tests.oracles.samples import sample


def from_scipy(matrix):
    children = matrix[:, :2].astype(np.int32)
    return Hierarchy(children, matrix[:, 2].copy(), matrix[:, 3].astype(np.int32))


def by_first_appearance(labels):
    seen = {}
    return [seen.setdefault(label, len(seen)) for label in labels]


@pytest.fixture(params=[("centroid", "noise"), ("single", "small integers")])
def matrix(request):
    """One tree with inversions and one with ties."""
    method, shape = request.param
    return linkage(sample(shape, 60, 5), method)


def test_a_cut_at_k_applies_the_first_merges(matrix):
    clusters = list(range(60))
    for step, (first, second, _, _) in enumerate(matrix):
        clusters = [60 + step if cluster in (first, second) else cluster for cluster in clusters]
        partition = cut(from_scipy(matrix), k=59 - step)
        assert partition.labels.tolist() == by_first_appearance(clusters)
        assert partition.sizes.tolist() == np.bincount(partition.labels).tolist()


def test_a_cut_at_a_height_equals_fcluster(matrix):
    for height in [0, *matrix[:, 2], *matrix[:, 2] * 0.999, 1e9]:
        expected = by_first_appearance(fcluster(matrix, height, "distance"))
        assert cut(from_scipy(matrix), height=height).labels.tolist() == expected


def test_rows_follow_their_leaves():
    hierarchy = from_scipy(linkage([[0], [1], [9]]))
    partition = cut(replace(hierarchy, leaf_of=np.array([2, 0, 2, 1, 1], np.int32)), k=2)
    assert partition.labels.tolist() == [0, 1, 0, 1, 1]
    assert partition.sizes.tolist() == [2, 3]


def test_only_a_cut_between_equal_heights_is_noticed():
    hierarchy = from_scipy(linkage([[0], [1], [2], [9]]))
    codes = {k: [warning.code for warning in cut(hierarchy, k).warnings] for k in range(1, 5)}
    assert codes == {1: [], 2: [], 3: ["cut_through_tie"], 4: []}


@pytest.mark.parametrize(
    "where", [{}, {"k": 0}, {"k": 4}, {"k": 1, "height": 1}, {"height": -1}, {"height": np.nan}]
)
def test_an_impossible_cut_is_refused(where):
    with pytest.raises(InputError):
        cut(from_scipy(linkage([[0], [1], [9]])), **where)
