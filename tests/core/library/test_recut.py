"""The edit that makes another cut of the tree a clustering's own."""

import numpy as np
import pytest

import dendrocut

ROWS = np.array([0, 1, 100, 101, 104, 105, 106, 130, 131, 400, 401.0])[:, None]


def recut(earlier, k):
    return dendrocut.cluster(follows=earlier, edits=[{"cut": k}])


def test_numbers_and_titles_go_on_as_in_a_split_or_a_merge():
    earlier = dendrocut.cluster(ROWS, "single", k=3)
    earlier.titles = {0: "Low", 1: "Middle", 2: "High"}
    finer, coarser = recut(earlier, 5), recut(earlier, 2)
    assert finer.labels.tolist() == [0, 0, 3, 3, 1, 1, 1, 4, 4, 2, 2]
    assert finer.titles == earlier.titles
    assert [each.change for each in finer.changes] == ["kept", "split", "kept", "split", "split"]
    assert finer.predict([[99], [133]]).tolist() == [3, 4]
    assert coarser.labels.tolist() == [0] * 9 + [2, 2]
    assert coarser.titles == {0: "Low", 2: "High"}
    assert recut(coarser, 3).labels.tolist() == [3, 3, *[0] * 7, 2, 2]


@pytest.mark.parametrize("method", ["auto", "hdbscan", "genie"])
@pytest.mark.parametrize("k", [1, 2, 7, 20])
def test_it_gives_exactly_the_trees_clusters(method, k):
    rows = np.random.default_rng(k).normal(size=(120, 2)) + np.repeat([0, 9, 18], 40)[:, None]
    earlier = dendrocut.cluster(rows, method, k=3 if method == "genie" else None)
    pairs = set(zip(recut(earlier, k).labels, earlier.cut(k).labels, strict=True))
    assert len(pairs) == len({own for own, _ in pairs}) == len({cut for _, cut in pairs}) == k


def test_it_needs_a_tree_with_that_many_leaves_and_stands_alone():
    earlier = dendrocut.cluster(ROWS, "single", k=3)
    with pytest.raises(dendrocut.InputError, match=r"edits\.0\.cut"):
        recut(earlier, 12)
    with pytest.raises(dendrocut.InputError, match="no tree"):
        recut(dendrocut.cluster(ROWS, "dbscan", eps=5, min_samples=2), 2)
    with pytest.raises(dendrocut.InputError, match="no other edit"):
        dendrocut.cluster(follows=earlier, edits=[{"merge": [0, 1]}, {"cut": 4}])
