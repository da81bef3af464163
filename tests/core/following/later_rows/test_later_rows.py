"""Later rows are read and prepared as the earlier ones were, alone or appended."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist
from sklearn.metrics import adjusted_rand_score

import dendrocut
from benchmarks.support.customers import customers
from dendrocut import InputError

RANDOM = np.random.default_rng(0)
BEFORE, AFTER = RANDOM.normal(size=(30, 3)) * [1, 10, 100], RANDOM.normal(size=(20, 3))


@pytest.fixture(scope="module")
def months():
    table, segments = customers(1600, seed=3, k=3)
    return table[:800], table[800:].reset_index(drop=True), segments


@pytest.fixture(scope="module")
def january(months):
    return dendrocut.cluster(months[0])


@pytest.fixture(scope="module")
def february(months, january):
    return dendrocut.cluster(months[1], follows=january)


def _codes(clustering):
    return [each.code for each in clustering.warnings]


def _used(clustering):
    return {each.column: each.how for each in clustering.preparation if each.used}


def _csv(table, **options):
    return io.BytesIO(table.to_csv(index=False, **options).encode())


def _rows(clustering):
    return clustering.table().to_arrow().to_pydict()


def _gap(clustering):
    """The distance between the two rows of a clustering, or the least among more."""
    return clustering.hierarchy.heights[0]


def test_the_same_columns_are_used_in_the_same_way(months, january, february):
    assert _used(february) == _used(january)
    assert adjusted_rand_score(months[2][800:], february.labels) > 0.9
    assert _rows(february)["customer_id"] == months[1]["customer_id"].tolist()


def test_the_order_of_the_columns_and_extra_ones_change_nothing(months, january, february):
    table = months[1][months[1].columns[::-1]].assign(score=lambda rows: rows["orders"] * 3.5)
    later = dendrocut.cluster(table, follows=january)
    assert np.array_equal(later.labels, february.labels)
    assert list(_rows(later)) == [*table.columns, "cluster"]
    assert "score" in [each.column for each in later.preparation if not each.used]


@pytest.mark.parametrize("dates", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"])
def test_a_file_gives_what_a_frame_does(months, january, february, dates):
    later = dendrocut.cluster(_csv(months[1], date_format=dates), follows=january)
    assert np.array_equal(later.labels, february.labels)


def test_a_workbook_follows_a_csv(months, february, tmp_path):
    months[1].to_excel(tmp_path / "later.xlsx", index=False)
    earlier = dendrocut.cluster(_csv(months[0]))
    later = dendrocut.cluster(tmp_path / "later.xlsx", follows=earlier)
    assert np.array_equal(later.labels, february.labels)


def test_missing_columns_are_named_together(months, january):
    with pytest.raises(InputError, match=r"lack 2 of .*'basket', 'plan'"):
        dendrocut.cluster(months[1].drop(columns=["plan", "basket"]), follows=january)


def test_columns_that_were_left_out_may_be_missing(months, january, february):
    assert not {"height", "region", "signup_date"} & _used(january).keys()
    table = months[1].drop(columns=["height", "region", "signup_date"])
    later = dendrocut.cluster(table, follows=january)
    assert adjusted_rand_score(later.labels, february.labels) > 0.99


def test_a_new_category_gets_a_level_and_the_others_keep_theirs(months, january):
    table = months[1].copy()
    table.loc[:99, "plan"] = "annual"
    later = dendrocut.cluster(table, follows=january)
    count = len({*table["plan"]})
    assert _used(later)["plan"].startswith(f"As {count} categories")
    assert np.array_equal(later.predict(table), later.labels)


def test_recency_is_counted_from_each_month_s_latest_date(months, january):
    moved = months[0].assign(last_order=months[0]["last_order"] + pd.Timedelta(days=31))
    later = dendrocut.cluster(moved, follows=january, k=january.k)
    assert not later.prediction(moved).distances.any()
    assert np.allclose(
        later.prediction(months[1].assign(last_order=moved["last_order"])).distances,
        january.prediction(months[1].assign(last_order=months[0]["last_order"])).distances,
    )


@pytest.mark.parametrize("append", [False, True])
def test_a_column_on_another_scale_is_told_of(months, january, february, append):
    cents = months[1].assign(basket=months[1]["basket"] * 100)
    later = dendrocut.cluster(cents, follows=january, append=append)
    (warning,) = (each for each in later.warnings if each.code == "rows_unlike_fit")
    assert "'basket' is about 100 times as large" in warning.message
    assert not february.warnings


def test_the_earlier_roles_hold_whatever_the_new_table_suggests():
    earlier = dendrocut.cluster({"x": [7, 1, 7, 40, 41, 40], "y": [1.5] * 6}, "single", k=2)
    table = {"x": list(range(24)), "y": [1.5] * 24}
    with pytest.warns(UserWarning, match="taken for ids"):
        assert _gap(dendrocut.cluster(table, "single", k=2)) == 0
    assert _gap(dendrocut.cluster(table, follows=earlier, k=2)) == 1


def test_dates_that_show_no_order_are_read_in_the_earlier_one():
    def file(days):
        lines = [f"{day},{row % 2 * 9}.5,{'ab'[row % 2]}" for row, day in enumerate(days * 6)]
        return io.BytesIO("\n".join(["seen,amount,kind", *lines]).encode())

    earlier = dendrocut.cluster(file(["25/01/2026", "03/01/2026", "14/01/2026"]), k=2)
    later, plain = (
        dendrocut.cluster(file(days), "single", follows=earlier, prepare="auto", k=2)
        for days in (["01/02/2026", "09/02/2026"], ["2026-02-01", "2026-02-09"])
    )
    assert "seen" in _used(later)
    assert np.array_equal(later.hierarchy.heights, plain.hierarchy.heights)


def test_another_unit_is_refused():
    earlier = dendrocut.cluster({"mass": ["1 kg", "2 kg", "9 kg"]}, "single", k=2)
    with pytest.raises(InputError, match="Units are not converted"):
        dendrocut.cluster({"mass": ["1 g", "2 g", "9 g"]}, follows=earlier, k=2)


def test_the_earlier_way_with_gaps_holds():
    earlier = {"a": [0.5, 1.5, 10.0], "b": [0.5, 0.5, 0.5]}
    later = {"a": [0.5, None, 20.0], "b": [0.5, 0.5, 0.5]}
    dropping, filling = (
        dendrocut.cluster(
            later, follows=dendrocut.cluster(earlier, "single", k=2, missing=way), k=2
        )
        for way in ("drop", "mean")
    )
    assert _rows(dropping)["cluster"][1] is None
    assert _gap(filling) == 3.5


@pytest.mark.parametrize(
    ("options", "distances"),
    [
        ({"scale": "zscore"}, pdist(AFTER / BEFORE.std(axis=0))),
        ({"metric": "gower"}, pdist(AFTER / np.ptp(BEFORE, axis=0), "cityblock") / 3),
        (
            {"metric": "mahalanobis"},
            pdist(AFTER, "mahalanobis", VI=np.linalg.inv(np.cov(BEFORE.T))),
        ),
    ],
)
def test_scales_and_parameters_last_through_a_chain(options, distances):
    clustering = dendrocut.cluster(BEFORE, "single", k=2, **options)
    for rows in AFTER * 2, AFTER, None:
        clustering = dendrocut.cluster(rows, follows=clustering, k=2)
    assert _gap(clustering) == pytest.approx(distances.min())


def test_another_scale_is_fitted_anew():
    earlier = dendrocut.cluster(BEFORE, "single", k=2, scale="zscore")
    later = dendrocut.cluster(AFTER, follows=earlier, k=2, scale="range")
    assert _gap(later) == pytest.approx(pdist(AFTER / np.ptp(AFTER, axis=0)).min())


def test_another_metric_overrides_the_preparation(months, january):
    later = dendrocut.cluster(months[1], follows=january, metric="manhattan", missing="mean")
    assert not later.preparation


def test_other_data_is_refused():
    earlier = dendrocut.cluster(BEFORE, "single", k=2)
    with pytest.raises(InputError, match="2 columns of numbers"):
        dendrocut.cluster(AFTER[:, :2], follows=earlier)
    with pytest.raises(InputError, match="earlier rows are points of 3 columns"):
        dendrocut.cluster(["a", "b"], follows=earlier)


WIDE = RANDOM.random((40, 30_000)).astype(np.float32) * (RANDOM.random((40, 30_000)) < 0.01)
WORDS = ["cart", "card", "carp", "mouse", "house", "louse", "moose", "cord"]
KINDS = pd.DataFrame(
    {"a": list("xxyyzzxw"), "b": list("ppqqrpqo"), "c": [1.5, 2, 3, 4, 5, 7, 6, 2]}
)


@pytest.mark.parametrize(
    ("first", "second", "whole", "options"),
    [
        (BEFORE, AFTER, np.vstack((BEFORE, AFTER)), {}),
        (BEFORE.astype("f4"), AFTER, np.vstack((BEFORE.astype("f4"), AFTER)), {}),
        (pd.DataFrame(BEFORE, columns=list("abc")), AFTER, np.vstack((BEFORE, AFTER)), {}),
        (BEFORE, pd.DataFrame(AFTER, columns=list("abc")), np.vstack((BEFORE, AFTER)), {}),
        (csr_array(WIDE[:36]), csr_array(WIDE[36:]), csr_array(WIDE), {"metric": "cosine"}),
        (csr_array(BEFORE), AFTER, np.vstack((BEFORE, AFTER)), {}),
        (BEFORE, csr_array(AFTER), np.vstack((BEFORE, AFTER)), {}),
        (WORDS[:5], WORDS[5:], WORDS, {}),
        (WORDS[:5], WORDS[5:], WORDS, {"metric": "tfidf"}),
        (KINDS[:6], KINDS[6:], KINDS, {"columns": "*"}),
    ],
)
def test_appended_rows_are_clustered_with_the_earlier_ones(first, second, whole, options):
    earlier = dendrocut.cluster(first, "average", k=2, **options)
    both = dendrocut.cluster(second, follows=earlier, append=True, k=3)
    fresh = dendrocut.cluster(whole, "average", k=3, **options)
    assert np.allclose(both.hierarchy.heights, fresh.hierarchy.heights)
    assert adjusted_rand_score(both.labels, fresh.labels) == 1
    assert _rows(both)["cluster"] == both.labels.tolist()


def test_a_chain_of_appends_has_one_table():
    def file(text):
        return io.BytesIO(text.encode())

    first = file("id,x,w,note\na,0.5,1,one\nb,,1,two\nc,1.5,2,three\n")
    clustering = dendrocut.cluster(first, "ward", k=2, missing="drop", weight_column="w")
    for text in "w,x,id,size\n3,9.5,d,4\n1,,e,5\n", "id,x,w\na,9.75,1\n":
        clustering = dendrocut.cluster(file(text), follows=clustering, append=True, k=2)
    table = _rows(clustering)
    labels = table.pop("cluster")
    assert table == {
        "id": list("abcdea"),
        "x": [0.5, None, 1.5, 9.5, None, 9.75],
        "w": [1, 1, 2, 3, 1, 1],
        "note": ["one", "two", "three", "", "", ""],
        "size": [None, None, None, 4, 5, None],
    }
    assert labels == [labels[0], None, labels[0], labels[3], None, labels[3]]
    assert {"names_repeated", "rows_dropped"} <= set(_codes(clustering))
    weighed = dendrocut.cluster([[0.5], [1.5], [9.5], [9.75]], "ward", weights=[1, 2, 3, 1])
    assert np.allclose(clustering.hierarchy.heights, weighed.hierarchy.heights)


def test_months_in_different_spellings_are_appended(months, january):
    plain = dendrocut.cluster(months[1], follows=january, append=True)
    earlier = dendrocut.cluster(_csv(months[0], date_format="%d/%m/%Y"))
    later = _csv(months[1][months[1].columns[::-1]], date_format="%m/%d/%Y")
    both = dendrocut.cluster(later, follows=earlier, append=True)
    assert np.array_equal(both.labels, plain.labels)
    assert adjusted_rand_score(months[2], both.labels) > 0.9
    assert _used(both) == _used(january)


def test_distances_take_no_further_rows():
    earlier = dendrocut.cluster(pdist(BEFORE), "average", metric="precomputed", k=2)
    assert len(dendrocut.cluster(pdist(AFTER), follows=earlier, k=2).labels) == len(AFTER)
    with pytest.raises(InputError, match="cannot be appended to distances"):
        dendrocut.cluster(pdist(AFTER), follows=earlier, append=True)


def test_each_column_keeps_its_reason_through_a_chain(months, january, february):
    march = dendrocut.cluster(months[0], follows=february)
    reasons = [[(use.column, use.why) for use in each.preparation] for each in (february, march)]
    assert reasons == [[(use.column, use.why) for use in january.preparation]] * 2
