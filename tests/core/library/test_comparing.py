from collections import Counter
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import dendrocut
from dendrocut import InputError

X = [0.0, 1, 2, 50, 51, 100, 101, 102]


def cells(listed):
    return {(each["a"], each["b"]): each["size"] for each in listed}


def named(names, values, k):
    return dendrocut.cluster({"id": list(names), "x": values}, "ward", k=k, name_column="id")


@pytest.mark.parametrize("seed", range(40))
def test_the_matching_is_the_best_of_all_pairings(seed):
    random = np.random.default_rng(seed)
    a, b = random.integers(-1, random.integers(0, 5, (2, 1)), (2, random.integers(1, 40))).tolist()
    found, counts = dendrocut.compare(a, b, details=True), Counter(zip(a, b, strict=True))
    assert cells(found["overlaps"]) == counts
    best = max(
        sum(counts[pair] for pair in enumerate(each, -1)) for each in permutations(range(-1, 4))
    )
    matching = cells(found["matching"])
    assert matching.items() <= counts.items()
    assert sum(matching.values()) == found["matched"] == best
    assert all(len(set(side)) == len(matching) for side in zip(*matching, strict=True))
    assert dendrocut.compare(a, b).items() <= found.items()


def test_two_cuts_show_their_titles_and_shares():
    fine = dendrocut.cluster({"x": X}, "single", k=3)
    fine.titles[1] = "Middle"
    coarse = fine.cut(2)
    coarse.titles[0] = "Low"
    found = dendrocut.compare(fine, coarse)
    assert (found["paired_by"], found["paired"], found["matched"]) == ("position", 8, 6)
    assert found["overlaps"][1] == {
        "a": 1, "a_title": "Middle", "b": 0, "b_title": "Low", "size": 2,
        "a_share": 1, "b_share": 0.4,
    }  # fmt: skip
    assert cells(found["matching"]) == {(0, 0): 3, (2, 1): 3}


def test_dropped_rows_do_not_shift_the_pairs():
    frame = pd.DataFrame({"x": [np.nan, *X[1:]], "y": [*X[:-1], np.nan]})
    a, b = (dendrocut.cluster(frame, "ward", k=3, columns=[c], missing="drop") for c in "xy")
    found = dendrocut.compare(a, b)
    assert (found["paired"], found["only_a"], found["only_b"], found["rand"]) == (6, 1, 1, 1)
    for labels in "aaabbccc", "aabbccc":
        assert dendrocut.compare(a, list(labels))["rand"] == 1
        assert dendrocut.compare(list(labels), a)["rand"] == 1
    with pytest.raises(InputError, match="7 rows that were clustered, or for each of the 8"):
        dendrocut.compare(a, [0, 1])


def test_other_rows_are_paired_by_name():
    first = named("abcdefgh", X, 3)
    found = dendrocut.compare(first, named("hgfedcba", X[::-1], 3))
    assert (found["paired_by"], found["paired"], found["rand"]) == ("name", 8, 1)
    found = dendrocut.compare(first, named("zhgaad", [0.0, 100, 101, 1, 2, 50], 3))
    assert (found["paired"], found["only_a"], found["only_b"]) == (3, 5, 3)
    assert cells(found["overlaps"]) == {(1, 2): 1, (2, 1): 2}


def test_rows_that_cannot_be_paired_are_refused():
    first = dendrocut.cluster({"x": X}, "ward", k=3)
    for other, words in [
        (dendrocut.cluster({"x": X[1:]}, "ward", k=3), "different lengths"),
        (dendrocut.cluster({"x": X[::-1]}, "ward", k=3), "other values"),
        (dendrocut.cluster({"x": X}, "ward"), "second clustering has no cut"),
    ]:
        with pytest.raises(InputError, match=words):
            dendrocut.compare(first, other)
    with pytest.raises(InputError, match="share no name"):
        dendrocut.compare(named("abcdefgh", X, 3), named("ijklmnop", X, 3))


def test_many_clusters_make_no_dense_table():
    labels = np.arange(120_000)
    found = dendrocut.compare(labels, labels // 2, details=True)
    assert (found["matched"], len(found["matching"])) == (60_000, 60_000)
    assert len(found["overlaps"]) == 100_000
    assert [each.code for each in found["warnings"]] == ["parts_omitted"]
