from dendrocut.following.accounting.changes import changes_along


def told(sizes_before, sizes, links=()):
    changes = changes_along(links, sizes_before, sizes, {})
    return {
        each.cluster: (each.change, each.size_before, each.size, each.sources, each.into)
        for each in changes
    }


def test_a_merge_names_both_clusters():
    assert told({0: 1, 1: 1, 2: 2}, {0: 1, 1: 3}, [(2, 1)]) == {
        0: ("kept", 1, 1, [0], [0]),
        1: ("merged", 1, 3, [1, 2], [1]),
        2: ("merged", 2, 0, [], [1]),
    }


def test_a_split_names_both_parts():
    assert told({0: 3}, {0: 2, 4: 1}, [(0, 4)]) == {
        0: ("split", 3, 2, [0], [0, 4]),
        4: ("split", 0, 1, [0], []),
    }


def test_a_moved_row_leaves_both_clusters_kept():
    assert told({0: 2, 1: 1}, {0: 1, 1: 2}) == {
        0: ("kept", 2, 1, [0], [0]),
        1: ("kept", 1, 2, [1], [1]),
    }


def test_clusters_without_links_are_new_or_gone():
    assert told({0: 1}, {1: 1}) == {0: ("gone", 1, 0, [], []), 1: ("new", 0, 1, [], [])}
