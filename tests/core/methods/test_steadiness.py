"""Fewer rows, or another seed, change the chosen clusters little."""

from itertools import combinations

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import dendrocut
from dendrocut.algorithms.graph.consensus import consensus
from dendrocut.data.errors import InputError
from dendrocut.scores.similarity import agreement
from dendrocut.tree import Partition


def _balls(count, rows, width):
    classes = np.arange(rows) % count
    points = np.random.default_rng(width).normal(size=(rows, width))
    points[:, 0] += 12 * classes
    return points, classes


@pytest.mark.parametrize(("count", "rows"), [(2, 2000), (5, 300), (5, 2000)])
@pytest.mark.parametrize("width", [1, 2, 3, 5])
@pytest.mark.parametrize("method", ["leiden", "auto"])
def test_clean_balls_in_few_dimensions_are_not_cut_into_tiles(method, width, count, rows):
    points, classes = _balls(count, rows, width)
    found = dendrocut.cluster(points, method, scale="none")
    assert found.labels.tolist() == classes.tolist()
    assert found.outputs["alternatives"][0].k == count


@pytest.mark.parametrize("seed", range(10))
def test_the_consensus_undoes_what_only_few_partitions_do(seed):
    """Each of nine has a cluster split, two merged and some nodes astray, and all differently."""
    random, truth = np.random.default_rng(seed), np.arange(360, dtype=np.int32) % 9
    strays, partitions = random.permutation(360).reshape(9, -1)[:, :10], []
    for turn in range(9):
        labels = np.where((truth == turn) & (random.random(360) < 0.5), 9, truth)
        labels[truth == (turn + 1) % 9] = (turn + 2) % 9
        labels[strays[turn]] = (turn + 4) % 9
        partitions.append(Partition.of(labels.astype(np.int32)).labels)
    found = consensus(partitions, np.full(9, 1 / 9), random.integers(1, 3, 360) * 1.0, seed)
    assert found.tolist() == truth.tolist()


@pytest.mark.parametrize(("share", "k"), [(0.3, 4), (0.8, 2)])
def test_the_consensus_follows_the_weights(share, k):
    fine = np.arange(40, dtype=np.int32) % 4
    found = consensus([fine % 2, fine], np.array([share, 1 - share]), np.ones(40), 0)
    assert found.tolist() == (fine % k).tolist()


@pytest.mark.parametrize("clusters", [1, 3, 30])
def test_a_label_with_a_size_counts_as_so_many_rows(clusters):
    random = np.random.default_rng(clusters)
    first, second = (
        Partition.of(each).labels
        for each in random.integers(clusters, size=(2, 40), dtype=np.int32)
    )
    sizes = random.integers(1, 5, 40)
    wanted = adjusted_rand_score(first.repeat(sizes), second.repeat(sizes))
    assert agreement(first, second, sizes) == pytest.approx(wanted)


def _touching_groups(rows=900):
    """Four families of three groups each, so that two levels are about as good."""
    random, classes = np.random.default_rng(0), np.arange(rows) % 12
    centres = 0.5 * random.normal(size=(4, 60)).repeat(3, axis=0) + 0.45 * random.normal(
        size=(12, 60)
    )
    return centres[classes] + random.normal(size=(rows, 60))


@pytest.mark.parametrize("is_large", [False, True])
def test_seeds_agree_where_groups_touch(request, is_large):
    if is_large:
        request.getfixturevalue("all_graphs_large")
    found = [dendrocut.cluster(_touching_groups(), seed=seed) for seed in range(3)]
    assert found[0].outputs["chosen"].method["consensus"]
    assert min(agreement(a.labels, b.labels) for a, b in combinations(found, 2)) > 0.95


def test_a_consensus_takes_no_resolution():
    with pytest.raises(InputError, match="Leave out `resolution`"):
        dendrocut.cluster([[0], [1]], "leiden", consensus=True, resolution=1)
