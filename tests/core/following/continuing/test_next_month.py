"""Which later cluster goes on from which earlier one, through the library."""

from collections import Counter

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist, squareform

import dendrocut
from dendrocut.data.errors import InputError
from dendrocut.methods.registry import METHODS as REGISTERED

CORNERS = [(0, 0), (20, 0), (0, 20), (20, 20)]
METHODS = ["auto", "ward", "kmeans", "gaussian_mixture", "genie"]


def blobs(centres, seed, sizes=120, spread=1.0):
    """The rows, shuffled, and each one's blob."""
    random = np.random.default_rng(seed)
    truth = random.permutation(np.repeat(np.arange(len(centres)), sizes))
    centres = np.array(centres, float)
    return centres[truth] + spread * random.normal(size=(len(truth), centres.shape[1])), truth


def numbers(found, truth):
    """Each blob's number, which nearly all of its rows must have."""
    tallies = [Counter(found.labels[truth == blob].tolist()) for blob in range(truth.max() + 1)]
    assert all(max(each.values()) >= 0.95 * each.total() for each in tallies), tallies
    return [each.most_common(1)[0][0] for each in tallies]


def kinds(found):
    return {each.cluster: each.change for each in found.changes}


def january(method="auto", centres=CORNERS, k=None, **more):
    rows, truth = blobs(centres, 1, **more)
    found = dendrocut.cluster(rows, method, k=k or len(centres), scale="none")
    return found, numbers(found, truth)


@pytest.mark.parametrize("method", METHODS)
def test_clusters_that_go_on_keep_their_numbers(method):
    earlier, was = january(method)
    rows, truth = blobs(CORNERS, 2, [60, 120, 240, 120])
    later = dendrocut.cluster(rows, follows=earlier)
    assert numbers(later, truth) == was
    assert kinds(later) == dict.fromkeys(range(4), "kept")
    assert later.changes[was[2]].size_before == 120
    assert later.changes[was[2]].size == 240
    assert later.moves is None


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("k", [None, 4])
def test_a_new_group_never_takes_the_number_of_one_that_is_gone(method, k):
    earlier, was = january(method)
    rows, truth = blobs([*CORNERS[:3], (40, 35)], 2)
    later = dendrocut.cluster(rows, follows=earlier, k=k)
    assert numbers(later, truth) == [*was[:3], 4]
    assert kinds(later) == dict.fromkeys(was[:3], "kept") | {was[3]: "gone", 4: "new"}
    assert later.sizes[was[3]] == 0
    assert (later.predict(rows + 0.01) == later.labels).mean() > 0.99


def test_no_number_is_given_twice_in_a_chain():
    earlier, was = january()
    second = dendrocut.cluster(blobs([*CORNERS, (50, 50)], 2)[0], follows=earlier)
    third = dendrocut.cluster(blobs(CORNERS, 3)[0], follows=second)
    rows, truth = blobs([*CORNERS, (-40, 0)], 4)
    assert numbers(dendrocut.cluster(rows, follows=third), truth) == [*was, 5]


@pytest.mark.parametrize("method", METHODS[:3])
def test_the_largest_part_of_a_split_keeps_the_number(method):
    earlier, was = january(method, sizes=300)
    rows, truth = blobs([*CORNERS[:3], (17, 20), (23, 20)], 2, [300, 300, 300, 120, 180], 0.7)
    later = dendrocut.cluster(rows, follows=earlier)
    assert numbers(later, truth) == [*was[:3], 4, was[3]]
    assert kinds(later) == dict.fromkeys(was[:3], "kept") | {was[3]: "split", 4: "split"}
    assert (later.changes[was[3]].into, later.changes[4].sources) == ([was[3], 4], [was[3]])


@pytest.mark.parametrize("method", METHODS[:3])
def test_clusters_that_have_grown_together_are_merged(method):
    earlier, was = january(method, [*CORNERS[:3], (16, 20), (24, 20)], sizes=300)
    rows, truth = blobs(CORNERS, 2, [300, 300, 300, 600])
    later = dendrocut.cluster(rows, follows=earlier)
    *others, kept = numbers(later, truth)
    assert others == was[:3]
    assert kinds(later) == dict.fromkeys(was[:3], "kept") | dict.fromkeys(was[3:], "merged")
    assert later.changes[kept].sources == sorted(was[3:])


@pytest.mark.parametrize(("shift", "spread"), [(1, 1), (2, 1), (3.5, 1), (0, 1.6), (0, 0.4)])
def test_clusters_that_drift_or_widen_are_kept(shift, spread):
    earlier, was = january(sizes=400)
    rows, truth = blobs(np.add(CORNERS, (shift, 0)), 2, 400, spread)
    later = dendrocut.cluster(rows, follows=earlier)
    assert numbers(later, truth) == was
    assert set(kinds(later).values()) == {"kept"}


@pytest.mark.parametrize("sizes", [[120, 120, 120, 1200], [120, 120, 120, 15]])
def test_a_cluster_that_grows_or_shrinks_a_lot_is_kept(sizes):
    earlier, was = january()
    rows, truth = blobs(CORNERS, 2, sizes)
    assert numbers(dendrocut.cluster(rows, follows=earlier), truth) == was


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize("k", [2, 7])
def test_an_earlier_k_sets_the_grain_and_the_tree_agrees(method, k):
    earlier = dendrocut.cluster(blobs(CORNERS, 1, 300)[0], method, k=k)
    rows = blobs(CORNERS, 2, 300)[0]
    later = dendrocut.cluster(rows, follows=earlier)
    assert kinds(later) == dict.fromkeys(range(k), "kept")
    assert (later.labels == earlier.predict(rows)).mean() > 0.9
    assert (later.predict(rows) == later.labels).all()
    if later.hierarchy:
        assert (later.cut(k).labels == later.labels).all()


def test_segments_of_formless_rows_go_on_without_a_warning_of_one_cluster():
    first, second = np.random.default_rng(0).normal(size=(2, 600, 3))
    later = dendrocut.cluster(second, follows=dendrocut.cluster(first, k=3))
    assert (later.k, later.outputs["chosen"].k, later.structure.verdict) == (3, 3, "none")
    assert not later.warnings


def test_a_k_that_is_given_now_is_obeyed():
    earlier, _ = january()
    later = dendrocut.cluster(blobs(CORNERS, 2)[0], follows=earlier, k=3)
    assert Counter(kinds(later).values()) == {"kept": 2, "merged": 2}


@pytest.mark.parametrize("method", [*METHODS[:3], "hdbscan"])
def test_a_merge_and_its_title_carry_on(method):
    rows, truth = blobs(CORNERS, 1)
    found = dendrocut.cluster(rows, method, k=None if method == "hdbscan" else 4)
    was = [np.bincount(found.labels[truth == blob] + 1)[1:].argmax() for blob in range(4)]
    found = dendrocut.cluster(follows=found, edits=[{"merge": [int(was[0]), int(was[3])]}])
    kept = int(min(was[0], was[3]))
    found.titles[kept] = "Both"
    for seed in 2, 3:
        rows, truth = blobs(CORNERS, seed)
        found = dendrocut.cluster(rows, follows=found)
        is_clustered = found.labels >= 0
        expected = np.array([kept, was[1], was[2], kept])[truth]
        assert (found.labels == expected)[is_clustered].all()
        assert set(kinds(found).values()) == {"kept"}
        assert found.titles == {kept: "Both"}
        assert [each.title for each in found.changes if each.cluster == kept] == ["Both"]


def test_a_split_by_a_user_carries_on():
    earlier, was = january(k=2, centres=[(0, 0), (8, 0), (60, 0)])
    edited = dendrocut.cluster(follows=earlier, edits=[{"split": was[0]}])
    rows, truth = blobs([(0, 0), (8, 0), (60, 0)], 2)
    later = dendrocut.cluster(rows, follows=edited)
    assert numbers(later, truth) == edited.predict([(0, 0), (8, 0), (60, 0)]).tolist()
    assert kinds(later) == dict.fromkeys(range(3), "kept")


@pytest.mark.parametrize("method", METHODS[:3])
def test_the_same_rows_keep_their_labels(method):
    rows = np.random.default_rng(0).random((500, 2))
    earlier = dendrocut.cluster(rows, method, k=6)
    assert (dendrocut.cluster(follows=earlier, seed=5).labels == earlier.labels).all()
    assert (dendrocut.cluster(rows[::-1], follows=earlier).labels == earlier.labels[::-1]).all()


def test_a_handful_of_rows_is_followed_too():
    earlier = dendrocut.cluster([[0], [1], [2], [50], [51], [52]], "ward", k=2)
    later = dendrocut.cluster(
        [[200], [201], [202], [51.5], [50.5], [1.5], [0.5]], follows=earlier, k=3
    )
    assert later.labels.tolist() == [2, 2, 2, 1, 1, 0, 0]
    assert kinds(later) == {0: "kept", 1: "kept", 2: "new"}


@pytest.mark.slow
def test_samples_suffice_for_many_rows():
    earlier, was = january("kmeans", sizes=8000)
    rows, truth = blobs([*CORNERS, (40, 40)], 2, [8000] * 4 + [300])
    assert numbers(dendrocut.cluster(rows, follows=earlier), truth) == [*was, 4]


def test_thousands_of_clusters_keep_their_numbers_and_a_bounded_list():
    rows = 10.0 * np.arange(2500)[:, None]
    earlier = dendrocut.cluster(rows, "single", height=1)
    later = dendrocut.cluster(np.vstack((rows[:0:-1] + 0.5, [[-100]])), follows=earlier)
    assert later.labels.tolist() == [*range(2499, 0, -1), 2500]
    assert len(later.changes) == 1000
    assert (kinds(later)[0], kinds(later)[2500]) == ("gone", "new")


def matrix(tmp_path, rows, ids):
    lines = [
        ",".join([name, *map(str, own)])
        for name, own in zip(ids, squareform(pdist(rows)), strict=True)
    ]
    (path := tmp_path / "distances.csv").write_text("\n".join([",".join(["", *ids]), *lines]))
    return path


def test_distance_matrices_go_by_their_names(tmp_path):
    rows, truth = blobs([*CORNERS, (50, 50)], 1, 30)
    ids = np.array([f"p{each:x}" for each in np.random.default_rng(0).permutation(150)])
    first, second = np.flatnonzero(truth != 4), np.flatnonzero(truth != 0)[::-1]
    earlier = dendrocut.cluster(matrix(tmp_path, rows[first], ids[first]), k=4, kind="distances")
    was = numbers(earlier, truth[first])
    later = dendrocut.cluster(matrix(tmp_path, rows[second], ids[second]), follows=earlier)
    assert numbers(later, truth[second] - 1) == [*was[1:], 4]
    assert (kinds(later)[was[0]], kinds(later)[4]) == ("gone", "new")


def table(rows, ids):
    return {"id": list(ids), "x": rows[:, 0], "y": rows[:, 1]}


def test_members_who_all_went_far_away_are_still_their_cluster():
    rows, truth = blobs(CORNERS, 1)
    ids = [f"c{each}" for each in range(len(rows))]
    earlier = dendrocut.cluster(table(rows, ids), "ward", k=4)
    later = dendrocut.cluster(table(rows + 60 * (truth == 3)[:, None], ids), follows=earlier)
    assert (later.labels == earlier.labels).all()


@pytest.mark.parametrize("is_sorted", [False, True])
def test_row_counters_are_no_evidence(is_sorted):
    def month(centres, seed):
        rows, truth = blobs(centres, seed)
        return table(rows[np.argsort(truth)] if is_sorted else rows, map(str, range(len(rows))))

    earlier = dendrocut.cluster(month(CORNERS, 1), "ward", k=4, name_column="id")
    later = dendrocut.cluster(month([*CORNERS[:3], (60, 60)], 2), follows=earlier, name_column="id")
    assert Counter(kinds(later).values()) == {"kept": 3, "gone": 1, "new": 1}
    assert later.moves is None
    with pytest.raises(InputError, match="ids"):
        later.moved_rows()


def test_moves_count_and_list_who_went_where():
    rows, _ = blobs(CORNERS, 1, 40)
    ids = [f"c{each}" for each in range(160)]
    earlier = dendrocut.cluster(table(rows, ids), "ward", k=4)
    first, second = earlier.labels[:2].tolist()
    goal = (first + 1) % 4
    earlier.titles[first] = "Home"
    moved = rows + 0.01
    moved[0] = rows[earlier.labels == goal].mean(axis=0)
    later = dendrocut.cluster(table(moved, [ids[0], "newcomer", *ids[2:]]), follows=earlier)
    counts = {(each.before, each.after): each.size for each in later.moves}
    assert {pair: n for pair, n in counts.items() if pair[0] != pair[1]} == {
        (first, goal): 1,
        (None, second): 1,
        (second, None): 1,
    }
    assert sum(counts.values()) == 161
    listed = later.moved_rows().rows()
    assert [(each["name"], each["before"], each["after"]) for each in listed] == [
        ("c0", first, goal),
        ("newcomer", None, second),
        ("c1", second, None),
    ]
    assert listed[0]["title_before"] == "Home"


def shoppers(seed, *, has_changed):
    rows, truth = blobs([(0, 0), (30, 30)], seed, 300)
    random, is_changed = np.random.default_rng(seed), has_changed & (truth == 1)
    is_on_app = random.random(600) < np.where(is_changed, 0.8, 0.3)
    things = random.choice(["parcel", "basket", "voucher", "invoice", "receipt"], 600)
    ends = np.where(random.random(600) < np.where(is_changed, 0.6, 0.05), "refund", "answer")
    return {
        "x": rows[:, 0],
        "y": rows[:, 1],
        "monthly_spend": random.normal(100 + 50 * is_changed, 10).round(),
        "channel": np.where(is_on_app, "app", "web").tolist(),
        "note": [
            f"I asked about my {a} and want an {b}" for a, b in zip(things, ends, strict=True)
        ],
    }, truth


@pytest.mark.parametrize("has_changed", [False, True])
def test_traits_are_the_shifts_beyond_chance_in_the_tables_own_words(has_changed):
    earlier = dendrocut.cluster(shoppers(1, has_changed=False)[0], "ward", k=2, columns=["x", "y"])
    rows, truth = shoppers(2, has_changed=has_changed)
    later = dendrocut.cluster(rows, follows=earlier, columns=["x", "y"])
    still, changed = (later.changes[each].traits for each in numbers(later, truth))
    assert not still
    if not has_changed:
        assert not changed
        return
    spend, texts = changed[0], " | ".join(each.text for each in changed)
    assert (spend.before, spend.after) == pytest.approx((100, 150), abs=2)
    assert spend.text == f"median monthly spend rose from {spend.before:g} to {spend.after:g}"
    assert "channel: app rose from" in texts
    assert "“refund” rose from" in texts


@pytest.mark.slow
@pytest.mark.parametrize("method", sorted(REGISTERED))
def test_every_method_is_followed_with_its_tree_and_its_predictions(method):
    traits = REGISTERED[method].traits
    k = 3 if traits.takes_cut and not traits.finds_clusters else None
    earlier = dendrocut.cluster(blobs(CORNERS[:3], 1, 30)[0], method, k=k)
    rows = blobs(CORNERS, 2, 30)[0]
    later = dendrocut.cluster(rows, follows=earlier)
    assert {each.cluster: each.size for each in later.changes if each.size} == Counter(
        later.labels[later.labels >= 0].tolist()
    )
    assert (later.predict(rows) == later.labels).all()
    assert set(later.predict(rows + 0.05).tolist()) <= {-1, *later.labels.tolist()}
    assert len(later.clusters()) == later.k


def words(stems, seed):
    random = np.random.default_rng(seed)
    return [stem + "".join(random.choice(list("xyz"), 3)) for stem in stems for _ in range(25)]


def with_gaps(rows):
    rows[::9, 0] = np.nan
    return rows


STEMS = ["aaaaaaaaaaaa", "bbbbbbbbbbbb", "cccccccccccc"]
KINDS = {
    "strings": (lambda order, seed: words(np.array(STEMS)[order], seed), {"method": "average"}),
    "sparse": (
        lambda order, seed: csr_array(
            np.repeat(np.eye(3)[order], 25, axis=0).repeat(20, axis=1)
            * np.random.default_rng(seed).random((25 * len(order), 60))
        ),
        {"metric": "cosine"},
    ),
    "gaps": (
        lambda order, seed: with_gaps(
            np.random.default_rng(seed).normal(
                20.0 * np.repeat(order, 25)[:, None], 1, (25 * len(order), 4)
            )
        ),
        {"method": "average", "missing": "pairwise"},
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_other_kinds_of_data_are_followed(kind):
    make, request = KINDS[kind]
    earlier = dendrocut.cluster(make([0, 1], 1), k=2, **request)
    later = dendrocut.cluster(make([2, 1, 0], 2), follows=earlier)
    assert later.labels.tolist() == np.repeat([2, 1, 0], 25).tolist()


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize(
    "rows",
    [[[0, 0], [20, 0]], [[0, 0]] * 40, [[0, 0]] * 30 + [[20, 0]] * 30, [[0.5, 0], [1, 0], [0, 1]]],
)
def test_few_or_equal_later_rows_go_where_they_belong(method, rows):
    earlier, was = january(method)
    assert dendrocut.cluster(rows, follows=earlier).labels.tolist() == [was[x > 9] for x, _ in rows]


def test_clusters_come_out_of_noise_and_end_in_it():
    dense, sparse = blobs(CORNERS, 1, 30, 0.1)[0], 100.0 * np.arange(40).reshape(20, 2)
    first = dendrocut.cluster(sparse, "dbscan", eps=1)
    second = dendrocut.cluster(dense, follows=first)
    assert kinds(second) == dict.fromkeys(range(4), "new")
    assert kinds(dendrocut.cluster(sparse, follows=second)) == dict.fromkeys(range(4), "gone")


def test_stability_is_that_of_the_final_clusters():
    earlier, was = january("ward", sizes=40)
    rows, _ = blobs([*CORNERS[1:], (50, 50)], 2, 40)
    later = dendrocut.cluster(rows, follows=earlier, resamples=5)
    assert later.stability == [None if number == was[0] else 1 for number in range(5)]


def test_wholly_other_rows_give_only_new_clusters():
    earlier, _ = january()
    rows, truth = blobs([(200, 200), (260, 200)], 2)
    assert sorted(numbers(dendrocut.cluster(rows, follows=earlier), truth)) == [4, 5]


@pytest.mark.slow
def test_many_rows_that_come_again_keep_their_labels():
    rows = np.random.default_rng(0).random((25_000, 2))
    earlier = dendrocut.cluster(rows, "ward", k=5)
    assert (dendrocut.cluster(rows[::-1], follows=earlier).labels == earlier.labels[::-1]).all()


def test_a_mixture_that_follows_rows_with_ids_predicts():
    x = np.repeat([0.0, 50.0], 20) + np.random.default_rng(0).normal(size=40)
    table = {"id": [f"customer-{row * 7}" for row in range(40)], "x": x}
    earlier = dendrocut.cluster(table, "gaussian_mixture", k=2)
    later = dendrocut.cluster(table | {"x": x + 0.1}, follows=earlier)
    assert later.moves
    assert later.predict({"x": [50.0, 0.0]}).tolist() == [1, 0]


def close_clusters(seed, sizes):
    """Four that touch, in eight dimensions, so that each has strays near the others."""
    return blobs(4 * np.eye(8)[:4], seed, sizes)


@pytest.mark.parametrize("seed", range(2, 6))
@pytest.mark.parametrize(("left", "change"), [(0, "gone"), (20, "kept")])
def test_strays_keep_no_cluster_alive_but_a_few_of_its_own_rows_do(seed, left, change):
    rows, truth = close_clusters(1, 300)
    earlier = dendrocut.cluster(rows, "kmeans", k=4)
    was = numbers(earlier, truth)
    later = dendrocut.cluster(close_clusters(seed, [300, 300, 300, left])[0], follows=earlier)
    assert [kinds(later)[each] for each in was] == ["kept", "kept", "kept", change]


@pytest.mark.parametrize("sizes", [[2, 1, 1, 1], [12, 4, 2, 2]])
def test_a_tiny_month_merges_nothing_and_has_nothing_new(sizes):
    earlier = dendrocut.cluster(close_clusters(1, 300)[0], "kmeans", k=4)
    for seed in range(2, 8):
        later = dendrocut.cluster(close_clusters(seed, sizes)[0], follows=earlier)
        assert set(kinds(later).values()) <= {"kept", "gone"}


def test_one_wild_row_is_no_new_cluster():
    earlier, _ = january("ward")
    later = dendrocut.cluster(np.vstack([blobs(CORNERS, 2)[0], [[900, 900]]]), follows=earlier)
    assert kinds(later) == dict.fromkeys(range(4), "kept")


@pytest.mark.parametrize(("away", "new"), [(9, 1), (40, 2)])
def test_a_small_new_group_joins_only_a_new_one_beside_it(away, new):
    axes = np.eye(40)
    earlier, _ = january(centres=30 * axes[:3])
    island = blobs([30 * axes[3] + away * axes[4]], 3, 30, 0.05)[0]
    later = dendrocut.cluster(np.vstack([blobs(30 * axes[:4], 2)[0], island]), follows=earlier)
    assert Counter(kinds(later).values()) == {"kept": 3, "new": new}


@pytest.mark.parametrize("seed", range(3))
def test_an_appended_month_of_clusters_that_widen_has_nothing_new(seed):
    earlier, _ = january()
    later = dendrocut.cluster(blobs(CORNERS, 2 + seed, spread=1.3)[0], follows=earlier, append=True)
    assert kinds(later) == dict.fromkeys(range(4), "kept")


def test_appended_rows_that_the_fresh_fit_takes_for_part_of_a_cluster_are_new():
    axes = np.eye(30)
    earlier, _ = january("kmeans", 40 * axes[:3])
    rows = blobs([40 * axes[0] + 4 * axes[5]], 2, 60)[0]
    later = dendrocut.cluster(rows, follows=earlier, append=True)
    assert kinds(later) == {0: "kept", 1: "kept", 2: "kept", 3: "new"}
    assert np.mean(later.labels[-60:] == 3) > 0.6
