import numpy as np

from dendrocut.following.accounting.changes import changes_between


def told(before, after):
    changes = changes_between(np.array(before, np.int32), np.array(after, np.int32))
    return {
        each.cluster: (each.change, each.size_before, each.size, each.sources, each.into)
        for each in changes
    }


def test_a_merge_names_both_clusters():
    assert told([0, 1, 2, 2], [0, 1, 1, 1]) == {
        0: ("kept", 1, 1, [0], [0]),
        1: ("merged", 1, 3, [1, 2], [1]),
        2: ("merged", 2, 0, [], [1]),
    }


def test_a_split_names_both_parts():
    assert told([0, 0, 0], [0, 0, 4]) == {
        0: ("split", 3, 2, [0], [0, 4]),
        4: ("split", 0, 1, [0], []),
    }


def test_a_moved_row_leaves_both_clusters_kept():
    assert told([0, 0, 1], [0, 1, 1]) == {
        0: ("kept", 2, 1, [0], [0]),
        1: ("kept", 1, 2, [1], [1]),
    }


def test_clusters_come_from_noise_and_go_to_it():
    assert told([0, -1], [-1, 1]) == {0: ("gone", 1, 0, [], []), 1: ("new", 0, 1, [], [])}
