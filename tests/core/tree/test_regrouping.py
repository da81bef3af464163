from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from dendrocut.tree import NOISE, Hierarchy, Partition, cut
from dendrocut.tree.regrouping import Outline, agreeing_with


def random_tree(rng):
    """With tied heights. Half have leaves of several rows, and noise."""
    leaves = int(rng.integers(1, 14))
    pairs = np.array([(rng.integers(leaf), leaf) for leaf in range(1, leaves)], np.int32)
    heights = np.sort(rng.integers(0, 6, leaves - 1)).astype(float)
    tree = Hierarchy.from_merges(rng.permutation(pairs).reshape(-1, 2), heights, "distance")
    if rng.random() < 0.5:
        return tree
    more = rng.integers(NOISE, leaves, rng.integers(12))
    return replace(tree, leaf_of=rng.permutation(np.r_[:leaves, more]).astype(np.int32))


def joined_at(tree, first, second):
    """The merge that joins two rows: -1 within a leaf, and after all others for noise."""
    ends = {first, second} if tree.leaf_of is None else set(tree.leaf_of[[first, second]].tolist())
    if len(ends) == 1:
        return -1
    under = [{leaf} for leaf in range(tree.leaves)]
    for step, (left, right) in enumerate(tree.children):
        under.append(under[left] | under[right])
        if ends <= under[-1]:
            return step
    return tree.leaves - 1


def ranks(values):
    return np.unique(values, return_inverse=True)[1].tolist()


@pytest.mark.parametrize("seed", range(150))
def test_each_cluster_becomes_the_tree_that_its_rows_span(seed):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng)
    partition = Partition.of(rng.integers(-(seed % 2), 4, tree.n).astype(np.int32))
    new, labels = agreeing_with(tree, partition), partition.labels
    if not partition.k:
        assert new is None
        return
    assert cut(new, partition.k).labels.tolist() == labels.tolist()
    assert (np.diff(new.heights) >= 0).all()
    assert new is tree or new.height_kind == "order"
    for label in range(partition.k):
        pairs = list(combinations(np.flatnonzero(labels == label).tolist(), 2))
        before, after = ([joined_at(each, *pair) for pair in pairs] for each in (tree, new))
        assert ranks(before) == ranks(after)
        assert [step < 0 for step in before] == [step < 0 for step in after]


@pytest.mark.parametrize("seed", range(30))
def test_a_cut_of_the_tree_leaves_it_as_it_is(seed):
    tree = random_tree(rng := np.random.default_rng(seed))
    assert agreeing_with(tree, cut(tree, int(rng.integers(1, tree.leaves + 1)))) is tree


def test_clusters_that_were_not_touched_join_as_they_did():
    pairs = np.array([[0, 1], [2, 3], [4, 5], [6, 7], [0, 2], [4, 6], [0, 4]], np.int32)
    tree = Hierarchy.from_merges(pairs, np.arange(1.0, 8))
    new = agreeing_with(tree, Partition.of(np.array([0, 4, 1, 1, 2, 2, 3, 3], np.int32)))
    assert cut(new, 4).labels.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    assert cut(new, 3).labels.tolist() == [0, 0, 0, 0, 1, 1, 2, 2]


@pytest.mark.parametrize("seed", range(60))
def test_parts_undo_the_last_merges_among_some_rows(seed):
    tree = random_tree(rng := np.random.default_rng(seed))
    rows = rng.permutation(tree.n)[: rng.integers(1, tree.n + 1)].tolist()
    k, outline = int(rng.integers(2, 5)), Outline.of(tree)
    steps = {
        pair: joined_at(tree, rows[pair[0]], rows[pair[1]])
        for pair in combinations(range(len(rows)), 2)
    }
    undone = sorted(set(steps.values()) - {-1})[-(k - 1) :]
    parts = outline.parts(outline.places[rows], k)
    if len(undone) < k - 1:
        assert parts is None
    else:
        assert all((parts[a] != parts[b]) == (step in undone) for (a, b), step in steps.items())
