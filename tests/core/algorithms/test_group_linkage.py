import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import cdist

from dendrocut.algorithms.spanning import group_linkage
from dendrocut.tree import cut


def on_a_line(*places):
    return np.array(places, float)[:, None], np.arange(len(places), dtype=np.int32)


@pytest.mark.parametrize("seed", range(5))
def test_groups_of_like_size_join_at_their_gaps(seed):
    random = np.random.default_rng(seed)
    points = random.normal(size=(90, 2))
    groups = random.permutation(np.arange(-1, 8, dtype=np.int32).repeat(10))
    parts = [points[groups == group] for group in range(8)]
    gaps = [cdist(one, other).min() for at, one in enumerate(parts) for other in parts[at + 1 :]]
    tree = group_linkage(points, groups)
    assert tree.heights == pytest.approx(linkage(gaps, "single")[:, 2])
    assert ((cut(tree, 3).labels == -1) == (groups == -1)).all()


def test_fragments_do_not_use_up_k_however_far_they_lie():
    points, groups = on_a_line(0, 1, 1e9, -5, -11)
    tree = group_linkage(points, groups, 2, counts=np.array([100.0, 100, 1, 9, 1]))
    assert cut(tree, 2).labels.tolist() == [0, 1, 1, 0, 0]
    assert cut(tree, 4).labels.tolist() == [0, 1, 2, 3, 3]
    assert tree.heights[-1] == 1


def test_one_group_is_one_leaf():
    tree = group_linkage(np.eye(3), np.array([-1, 4, 4], np.int32))
    assert cut(tree, 1).labels.tolist() == [-1, 0, 0]
