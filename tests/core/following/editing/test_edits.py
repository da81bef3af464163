import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist, squareform

import dendrocut
from dendrocut import InputError
from dendrocut.methods.registry import METHODS

CENTRES = np.array([[0, 0], [9, 0], [60, 0], [0, 70], [90, 90]])


def blobs(seed=0, each=40):
    planted = np.repeat(np.arange(len(CENTRES)), each)
    return CENTRES[planted] + np.random.default_rng(seed).normal(0, 0.7, (len(planted), 2)), planted


def edit(clustering, *edits):
    return dendrocut.cluster(follows=clustering, edits=edits)


def same(first, second):
    return len(set(zip(first, second, strict=True))) == len(set(first)) == len(set(second))


def fitted(name, points, k=4):
    return dendrocut.cluster(points, name, k=k if METHODS[name].traits.takes_cut else None)


def assert_tree_agrees(clustering):
    if tree := clustering.hierarchy:
        assert same(dendrocut.cut(tree, clustering.k), clustering.labels)
        assert (np.diff(tree.heights) >= 0).all() or tree.height_kind != "order"
        finer = dendrocut.cut(tree, min(tree.leaves, clustering.k + 3))
        assert len(set(zip(finer, clustering.labels, strict=True))) == len(set(finer))


@pytest.mark.slow
@pytest.mark.parametrize("name", METHODS)
def test_every_method_is_edited_and_predicts_by_the_edits(name):
    points, _ = blobs()
    first = fitted(name, points)
    largest = int(np.argmax(first.sizes))
    split = edit(first, {"split": largest})
    assert split.k == first.k + 1
    assert set(split.labels[first.labels == largest]) == {largest, first.k}
    assert split.sizes[largest] >= split.sizes[first.k]
    assert (split.labels == first.labels)[first.labels != largest].all()
    last = edit(split, {"move": [0, 199], "to": first.k}, {"merge": [0, first.k]})
    new = blobs(1)[0]
    for each in split, last:
        assert_tree_agrees(each)
        assert each.predict(points).tolist() == each.labels.tolist()
        assert len(each.clusters()) == each.k
    homes = first.predict(new)
    expected, members = homes.copy(), np.flatnonzero(first.labels == largest)
    for row in np.flatnonzero(homes == largest):
        nearest = members[np.linalg.norm(points[members] - new[row], axis=1).argmin()]
        expected[row] = split.labels[nearest]
    assert split.predict(new).tolist() == expected.tolist()


@pytest.mark.parametrize("name", ["auto", "ward", "kmeans", "hdbscan"])
@pytest.mark.parametrize("seed", range(4))
def test_merges_and_moves_do_what_they_say(name, seed):
    rng, (points, _) = np.random.default_rng(seed), blobs(seed, each=12)
    clustering = fitted(name, points, k=5)
    labels, used = clustering.labels.copy(), len(clustering.sizes)
    for _ in range(3):
        edits = []
        for _ in range(rng.integers(1, 3)):
            living = np.unique(labels[labels >= 0])
            if len(living) > 2 and rng.random() < 0.5:
                merged = rng.choice(living, 2, replace=False)
                edits.append({"merge": merged})
                labels[np.isin(labels, merged)] = merged.min()
            else:
                rows, to = rng.integers(len(labels), size=4), rng.choice([-1, *living])
                edits.append({"move": rows, "to": to})
                labels[rows] = to
        clustering = edit(clustering, *edits)
        assert clustering.labels.tolist() == labels.tolist()
        assert clustering.sizes.tolist() == np.bincount(labels + 1, minlength=used + 1)[1:].tolist()
        assert clustering.predict(points).tolist() == labels.tolist()
        assert_tree_agrees(clustering)


def words():
    stems = ["aaaaaaaaaaaa", "aaaaaabbbbbb", "c" * 30, "d" * 44, "e" * 60]
    return [f"{stem}{tail}" for stem in stems for tail in range(10, 50)], np.repeat(range(5), 40)


def table():
    points, planted = blobs()
    kinds = np.array(["a", "a", "b", "c", "d"])[planted]
    return pd.DataFrame(
        {"x": points[:, 0], "y": points[:, 1], "kind": kinds, "also": kinds}
    ), planted


def listed_pairs():
    points, planted = blobs()
    distances = squareform(pdist(points))
    return csr_array(np.where(distances < 200, distances, 0)), planted


KINDS = {
    "points": (blobs, {}),
    "sparse": (lambda: (csr_array(blobs()[0]), blobs()[1]), {}),
    "strings": (words, {}),
    "distances": (lambda: (pdist(blobs()[0]), blobs()[1]), {"metric": "precomputed"}),
    "pairs": (listed_pairs, {"metric": "precomputed"}),
    "table": (table, {"prepare": "auto"}),
}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "lumbermark", "average"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_split_finds_the_groups_in_a_cluster(kind, method):
    make, options = KINDS[kind]
    data, planted = make()
    first = dendrocut.cluster(data, method, k=4, **options)
    assert same(first.labels, planted.clip(1))
    split = edit(first, {"split": 0})
    assert same(split.labels, planted)
    assert_tree_agrees(split)


@pytest.mark.parametrize("method", ["single", "average", "kmeans"])
def test_a_split_does_not_shave_off_an_outlier(method):
    points, planted = blobs()
    first = dendrocut.cluster(np.vstack((points[:80], [[4, 400]])), method, k=1)
    assert same(edit(first, {"split": 0}).labels[:80], planted[:80])


def test_a_large_cluster_is_split_by_a_sample():
    points, planted = blobs(each=1500)
    first = dendrocut.cluster(points, "kmeans", k=4)
    assert same(edit(first, {"split": 0}).labels, planted)


@pytest.mark.parametrize("method", ["ward", "kmeans"])
def test_splitting_a_merged_cluster_gives_back_its_parts(method):
    points = np.vstack((blobs()[0], [[300, 0]]))
    first = dendrocut.cluster(points, method, k=5)
    merged = edit(first, {"merge": [0, 4]})
    again = edit(merged, {"split": 0})
    assert same(again.labels, first.labels)
    assert again.sizes.tolist() == [80, 40, 40, 40, 0, 1]
    halves = edit(first, {"merge": [0, 1, 3]}, {"split": 0})
    assert same(halves.labels[:200], np.repeat([0, 0, 0, 1, 2], 40))
    assert edit(merged, {"split": 0, "k": 3}).sizes.tolist() == [40, 40, 40, 40, 0, 40, 1]


def test_a_moved_row_joins_the_nearest_part_of_a_split():
    first = dendrocut.cluster(blobs()[0], "ward", k=4)
    labels = edit(first, {"move": [80], "to": 0}, {"split": 0}).labels
    assert same(labels[:81], [0] * 40 + [1] * 41)


def test_changes_and_titles():
    first = dendrocut.cluster(blobs()[0], "ward", k=4)
    first.titles = {0: "Near", 2: "North", 3: "Far"}
    last = edit(first, {"merge": [2, 1]}, {"split": 0}, {"move": range(160, 200), "to": 1})
    assert [(c.cluster, c.change, c.size_before, c.size) for c in last.changes] == [
        (0, "split", 80, 40),
        (1, "merged", 40, 120),
        (2, "merged", 40, 0),
        (3, "gone", 40, 0),
        (4, "split", 0, 40),
    ]
    assert last.titles == {0: "Near", 1: "North"}
    assert edit(first, {"merge": [0, 3]}).titles == {0: "Near", 2: "North"}
    assert edit(edit(first, {"merge": [2, 3]}), {"split": 0}).sizes.tolist() == [40, 40, 80, 0, 40]


def test_nothing_stale_is_reported():
    first = dendrocut.cluster(blobs()[0], k=5, resamples=5)
    last = pickle.loads(pickle.dumps(edit(edit(first, {"merge": [3, 4]}), {"move": [80], "to": 3})))
    assert last.stability == [*first.stability[:2], None, None, None]
    assert last.hierarchy.support is None
    assert not {"chosen", "candidates", "alternatives"} & last.outputs.keys()
    assert last.structure.reason.count("before they were edited") == 1
    assert last.cut(2).structure is last.cut(2).changes is None
    with pytest.raises(InputError, match="no distances"):
        last.cut(height=1)


def test_duplicates_are_counted_again():
    first = dendrocut.cluster([[0], [0.1], [5], [5.1], [9]], height=1)
    last = edit(first, {"merge": [1, 2]})
    assert last.outputs["duplicates"].removable == 3
    assert last.duplicates().removable.tolist() == [1, 2, 4]


NAMED = pd.DataFrame({"id": list("abcdef"), "x": [0, None, 1, 20, 21, 22]})


def test_rows_are_moved_by_their_place_in_the_table_or_by_name():
    first = dendrocut.cluster(NAMED, "ward", k=2, missing="drop", name_column="id")
    assert edit(first, {"move": [3, "f"], "to": 0}).labels.tolist() == [0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ([{"merge": [0, 7]}], "edits.0.merge: There is no cluster 7. The clusters are: 0, 1."),
        ([{"merge": [0, 1]}, {"split": 1}], "edits.1.split: There is no cluster 1."),
        ([{"merge": [1, 1]}], "edits.0.merge: Name each cluster once."),
        ([{"merge": [1]}], "edits.0.merge: List should have at least 2 items"),
        ([{"split": 0, "k": 3}], "edits.0.split: Cluster 0 has only 2 rows, too few for 3 parts."),
        ([{"split": 0, "parts": 3}], "edits.0: Unknown field 'parts'."),
        ([{"move": [1], "to": 0}], "edits.0.move: Row 1 was dropped"),
        ([{"move": [6], "to": 0}], "edits.0.move: There is no row 6"),
        (
            [{"move": ["z"], "to": 0}],
            "edits.0.move: No clustered row has the name 'z'. The first is 'a'.",
        ),
        ([{"move": [-1], "to": 0}], "edits.0.move.0: Give a row's number from 0, or its name"),
        ([{"move": [0]}], "edits.0.to: Field required."),
        ([{"join": [0, 1]}], "edits.0: An edit is one of"),
        ([], "edits: List should have at least 1 item"),
    ],
)
def test_a_bad_edit_is_named(edits, message):
    first = dendrocut.cluster(NAMED, "ward", k=2, missing="drop", name_column="id")
    with pytest.raises(InputError) as refusal:
        edit(first, *edits)
    assert str(refusal.value).startswith(message)


def test_equal_rows_cannot_be_split():
    with pytest.raises(InputError, match="do not differ enough"):
        edit(dendrocut.cluster([[1]] * 9 + [[8]], "kmeans", k=2), {"split": 0})


def test_the_one_cluster_of_auto_is_split_as_auto_would_part_it():
    points = np.random.default_rng(0).normal(size=(300, 4)) + 2 * (np.arange(300) % 2)[:, None]
    split = edit(dendrocut.cluster(points, k=1), {"split": 0})
    assert same(split.labels, dendrocut.cluster(points, k=2).labels)


@pytest.mark.parametrize("method", ["ward", "kmeans", "dbscan"])
def test_a_model_file_predicts_by_the_edits(method, tmp_path):
    points, new = np.tile(blobs()[0], (2, 1)), blobs(1)[0]
    last = edit(fitted(method, points), {"merge": [2, 3]}, {"split": 0})
    last.save(tmp_path / "model")
    assert dendrocut.load(tmp_path / "model").predict(new).tolist() == last.predict(new).tolist()
