"""What a prediction says besides the labels: confidence, novelty and drift."""

import csv
import json

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import dendrocut
from benchmarks.methods.novelty import PARTED, rates

METHODS = ["genie", "kmeans"]
"""One that judges by rows, and one by means."""
_CENTRES = np.array([[20.0, 100, 0], [32, 100, 0], [20, 112, 0]])


def blobs(seed, n=600, spread=1.0):
    rng = np.random.default_rng(seed)
    points = _CENTRES[np.arange(n) % 3] + rng.normal(0, spread, (n, 3))
    return pd.DataFrame(points, columns=["age", "price", "change"])


def customers(seed, n=900, year=2025):
    rng, kind = np.random.default_rng(seed), np.arange(n) % 3
    days = pd.to_timedelta(100 * kind + rng.integers(0, 60, n), "D")
    return pd.DataFrame(
        {
            "spend": np.exp(3 + kind + rng.normal(0, 0.15, n)),
            "visits": 10 + 8 * kind + rng.normal(0, 1, n),
            "plan": np.where(rng.random(n) < 0.9, np.array(["a", "b", "c"])[kind], "a"),
            "seen": pd.Timestamp(year, 1, 1) + days,
        }
    )


@pytest.fixture(scope="module", params=METHODS)
def found(request):
    return dendrocut.cluster(blobs(0), request.param, k=3)


@pytest.fixture(scope="module", params=METHODS)
def prepared(request):
    found = dendrocut.cluster(customers(0), request.param, k=3, prepare="auto")
    assert found.preparation
    return found


def changes(prediction):
    assert bool(prediction.drifted) <= ("rows_unlike_fit" in [w.code for w in prediction.warnings])
    return {each.column: each.change for each in prediction.drifted}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        "2 columns, unequal sizes and densities",
        "384 columns, 60 rows",
        "Rounded, so mostly copies",
        "A tenth of the cells are gaps",
        "A prepared table",
        "Strings",
    ],
)
def test_an_unseen_cluster_is_novel_and_few_other_rows_are(name):
    measured = np.reshape(rates(PARTED[name](np.random.default_rng(7)), 4)[:4], (2, 2))
    hits, false_alarms = measured[~np.isnan(measured[:, 0])].T
    assert hits.min() >= 0.9
    assert false_alarms.max() < 0.05


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_an_unseen_cluster_in_line_with_the_known_ones_is_novel(method):
    rng, classes = np.random.default_rng(0), np.arange(2400) % 4
    rows = rng.normal(size=(2400, 10))
    rows[:, 0] += 12 * classes
    known = rows[:400][classes[:400] < 3]
    novel = dendrocut.cluster(known, method, k=3).prediction(rows[400:]).novel
    assert novel[classes[400:] == 3].mean() >= 0.9
    assert novel[classes[400:] < 3].mean() < 0.05


def test_means_tell_a_cluster_that_is_far_nearer_than_the_known_ones_are_to_each_other():
    rng = np.random.default_rng(0)
    known = rng.normal(size=(900, 10)) + 40 * np.eye(10)[np.arange(900) % 3]
    found, ordinary = dendrocut.cluster(known, "kmeans", k=3), rng.normal(size=(2000, 10))
    ordinary[:, 0] += 40
    assert found.prediction(ordinary).novel.mean() < 0.05
    assert found.prediction(ordinary + 5.3 * np.eye(10)[9]).novel.mean() >= 0.9


def test_a_novel_row_keeps_its_label_and_is_doubtful(found):
    placed = found.prediction([[32, 100, 0], [45, 100, 0], [450, 100, 0]])
    assert placed.labels.tolist() == [1, 1, 1]
    assert placed.novel.tolist() == [False, True, True]
    assert placed.confidence[0] > 0.95 > 0.5 > placed.confidence[1] > placed.confidence[2]


def test_a_row_is_judged_alike_alone_and_in_any_company(found):
    rows = np.vstack((blobs(1, 40, spread=3), [[1e9, 0, 0]]))
    together, alone = found.prediction(rows), [found.prediction(row[None]) for row in rows]
    assert 1 < together.novel.sum() < 40
    assert together.novel.tolist() == [each.novel[0] for each in alone]
    assert together.confidence.tolist() == [each.confidence[0] for each in alone]


def test_the_rows_of_a_small_job_get_the_confidence_that_they_have():
    rows = blobs(0, 90, spread=4)
    found = dendrocut.cluster(rows, "ward", k=3)
    assert found.confidence().confidence.min() < 0.6
    np.testing.assert_allclose(found.prediction(rows).confidence, found.confidence().confidence)


@pytest.mark.parametrize("method", ["ward", "kmeans"])
def test_the_rows_of_a_larger_job_get_about_that(method):
    rows = blobs(0, 1500, spread=3.5)
    found = dendrocut.cluster(rows, method, k=3)
    placed, known = found.prediction(rows), found.confidence().confidence
    assert np.corrcoef(placed.confidence[~placed.novel], known[~placed.novel])[0, 1] > 0.85


def test_an_outlier_among_the_known_rows_vouches_for_no_other():
    found = dendrocut.cluster(np.vstack((blobs(0), [[90, 100, 0]])), "genie", k=3)
    assert found.prediction([[90.1, 100, 0]]).novel.all()


def test_noise_has_no_confidence_and_one_cluster_leaves_no_doubt():
    placed = dendrocut.cluster(blobs(0), "dbscan", eps=2).prediction([_CENTRES[0], [0, 0, 0]])
    assert (placed.labels.tolist(), placed.confidence[1], placed.novel[1]) == ([0, -1], 0, True)
    assert dendrocut.cluster(blobs(0), "ward", k=1).prediction(_CENTRES).confidence.min() == 1


@pytest.mark.parametrize("method", METHODS)
def test_clusters_of_copies_know_their_own(method):
    found = dendrocut.cluster([[0.1, 0]] * 7 + [[5, 0.7]] * 7, method, k=2)
    assert found.prediction([[0.1, 0], [5, 0.7], [40, 0]]).novel.tolist() == [False, False, True]
    found = dendrocut.cluster([[1, 2]] * 9, method, k=1)
    assert found.prediction([[1, 2], [1, 3]]).novel.tolist() == [False, True]


def test_the_means_of_sparse_rows_are_those_of_dense_ones():
    known, new = (np.insert(rows.to_numpy(), 1, 0, axis=1) for rows in (blobs(0), blobs(1, 50, 3)))
    dense, sparse = (
        dendrocut.cluster(form(known), "kmeans", k=3).prediction(form(new))
        for form in (np.asarray, csr_array)
    )
    assert 0 < dense.novel.sum() < 50
    assert np.mean(dense.novel == sparse.novel) > 0.85


def test_what_a_preparation_hides_makes_a_row_novel(prepared):
    row = pd.DataFrame({"spend": [148.0], "visits": 26, "plan": "c", "seen": "2025-08-15"})
    rows = pd.concat(
        [row, row.assign(visits=2600), row.assign(plan="z"), row.assign(visits=np.nan)]
    )
    assert prepared.prediction(rows).novel.tolist() == [False, True, True, False]


@pytest.mark.parametrize("n", [1, 2, 3, 5, 10, 30, 300, 5000])
def test_rows_like_the_known_ones_have_not_drifted(found, prepared, n):
    for seed in range(1, 6):
        assert not found.prediction(blobs(seed, n)).warnings
        assert not prepared.prediction(customers(seed, n)).warnings


def test_one_cluster_alone_one_row_repeated_and_later_dates_are_no_drift(found, prepared):
    assert not found.prediction(blobs(1)[1::3]).warnings
    assert not found.prediction(blobs(1).iloc[[0] * 50]).warnings
    assert not prepared.prediction(customers(1)[::3]).warnings
    assert not prepared.prediction(customers(1, year=2026)).warnings


@pytest.mark.parametrize(
    ("column", "change", "kind", "text"),
    [
        ("price", lambda v: v * 100, "scaled", "is about 100 times as large"),
        ("price", lambda v: v / 100, "scaled", "is about 100 times smaller"),
        ("change", lambda v: v * 100, "scaled", "times as large"),
        ("change", lambda v: v / 100, "scaled", "times smaller"),
        ("change", lambda v: v + 273, "shifted", "is mostly 271"),
        ("age", lambda v: 20, "constant", "is 20 in every row"),
    ],
)
def test_the_column_that_drifted_is_named_alone(found, column, change, kind, text):
    new = blobs(1, 300)
    new[column] = change(new[column])
    assert changes(found.prediction(new)) == {column: kind}
    with pytest.warns(UserWarning, match=f"'{column}' .*{text}"):
        found.predict(new)


def test_swapped_columns_are_named(found):
    new = blobs(1).rename(columns={"age": "price", "price": "age"})
    assert changes(found.prediction(new)) == {"age": "swapped", "price": "swapped"}


def test_gaps_and_categories_drift(prepared):
    new = customers(1)
    gapped = new.assign(visits=new["visits"].where(new.index % 10 == 0))
    assert changes(prepared.prediction(gapped)) == {"visits": "gaps"}
    renamed = new.assign(plan=new["plan"].replace("a", "basic"))
    assert changes(prepared.prediction(renamed)) == {"plan": "shares"}


@pytest.mark.parametrize("seen", [pd.Timestamp(1970, 1, 1), customers(1, year=2015)["seen"]])
def test_dates_before_the_known_ones_have_drifted(prepared, seen):
    [column] = prepared.prediction(customers(1).assign(seen=seen)).drifted
    assert (column.column, column.change) == ("seen", "shifted")
    assert column.text == "is earlier than the known dates in 100% of the rows"


def test_a_column_that_is_mostly_zero_is_judged_by_its_other_values():
    def table(seed):
        rng = np.random.default_rng(seed)
        return blobs(seed).assign(refund=rng.uniform(1, 2, 600) * (rng.random(600) < 0.2))

    found, new = dendrocut.cluster(table(0), "kmeans", k=3, prepare="none"), table(1)
    assert not found.prediction(new).warnings
    for factor in 0, 0.01, 100:
        assert list(changes(found.prediction(new.assign(refund=new.refund * factor)))) == ["refund"]


def test_wide_rows_are_unlike_as_a_whole():
    known, new = np.split(np.random.default_rng(0).normal(size=(200, 300)), 2)
    found = dendrocut.cluster(known, "ward", k=1)
    assert not found.prediction(new).warnings
    new[:40] += 2
    [warning] = found.prediction(new).warnings
    assert warning.code == "rows_unlike_fit"
    assert warning.message.startswith("As a whole")
    assert f"{found.prediction(new).novel.sum()} of 100" in warning.message


def test_a_prediction_is_saved_with_names_and_titles(tmp_path):
    (tmp_path / "known.csv").write_text("who,x\nAl,1\nBo,2\nCy,20\nDi,22\n")
    (tmp_path / "new.csv").write_text("who,x\nEd,NA\n=Fay,21\nGus,-500\n")
    found = dendrocut.cluster(tmp_path / "known.csv", "ward", k=2)
    found.titles[1] = "Large"
    placed = found.prediction(tmp_path / "new.csv", missing="drop")
    header, *lines = csv.reader(placed.save(tmp_path / "p.csv").read_text().splitlines())
    assert header == ["row", "name", "cluster", "cluster_title", "confidence", "novel"]
    assert [float(line.pop(4)) for line in lines] == placed.confidence.tolist()
    assert lines == [["1", "'=Fay", "1", "Large", "false"], ["2", "Gus", "0", "", "true"]]
    document = json.loads(placed.save(tmp_path / "p.json").read_text())
    assert (document["titles"], document["nearest_names"]) == ({"1": "Large"}, ["Cy", "Al"])


def test_an_unknown_option_is_refused(found):
    with pytest.raises(dendrocut.InputError, match="no option `exclude`"):
        found.prediction(_CENTRES, exclude="age")
