import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist, squareform

import dendrocut

POINTS = np.random.default_rng(0).normal(size=(20, 3)) + np.arange(20)[:, None] // 10 * 9
LABELS = [0] * 10 + [1] * 10
NAMES = [f"n{row}" for row in range(20)]
FRAME = pd.DataFrame(POINTS, columns=[*"xyz"])
GAPPED = np.where(np.arange(60).reshape(20, 3) == 7, np.nan, POINTS)


def cluster(data, **options):
    return dendrocut.cluster(data, "average", k=2, **options)


@pytest.mark.parametrize(
    "data",
    [
        FRAME,
        FRAME.set_axis([*"aab"], axis=1),
        FRAME.astype(object),
        FRAME.astype("Float64"),
        FRAME.astype("double[pyarrow]"),
        FRAME.astype(pd.SparseDtype(float)),
        FRAME.map(Decimal),
        FRAME.set_axis(np.arange(20) % 7 * 1000),
        FRAME.assign(id=np.arange(20) % 2 * 1000 + np.arange(20)),
        FRAME.to_dict("list"),
        FRAME.to_dict("records"),
        pd.DataFrame({"vector": list(POINTS)}),
        pd.Series(list(POINTS)),
        pl.DataFrame(POINTS),
        pl.DataFrame({"vector": POINTS, "name": NAMES}),
        pl.Series(POINTS),
        pa.table(FRAME),
    ],
)
def test_every_form_of_a_table_gives_the_same_tree(data):
    found = cluster(data)
    assert found.hierarchy.linkage().tolist() == cluster(POINTS).hierarchy.linkage().tolist()
    assert found.predict(data).tolist() == LABELS


def test_columns_of_odd_types_stay_out():
    odd = FRAME.assign(
        period=pd.period_range("2020", periods=20),
        band=pd.cut(FRAME.x, 2),
        grade=pd.Categorical([1, 2] * 10),
        wait=pd.Series(pd.NaT, FRAME.index),
        thing=object(),
        record=[{"a": 1}] * 20,
        raw=b"\xff",
        nothing=None,
    )
    things = pl.Series([object()] * 20, dtype=pl.Object)
    for frame in odd, pl.from_pandas(FRAME).with_columns(thing=things, kind=pl.lit("a")):
        found = cluster(frame)
        assert (found.columns, len(found.clusters())) == ([*"xyz"], 2)
        assert {warning.code for warning in found.warnings} == {"columns_left_out"}
        told = " ".join(warning.message for warning in found.warnings)
        assert [name for name in frame.columns if repr(name) not in told] == [*"xyz"]


def test_an_index_names_the_rows():
    assert cluster(FRAME.assign(text=NAMES[::-1]).set_axis(NAMES)).names == NAMES
    assert cluster(FRAME.set_axis(pd.date_range("2020", periods=20))).names[1] == "2020-01-02"
    assert cluster(FRAME.assign(text=NAMES).iloc[[5, 1, 15]]).names == ["n5", "n1", "n15"]
    assert cluster(FRAME).names is None


def test_columns_are_chosen_by_name_number_or_pattern():
    frame = FRAME.set_axis(["a, b", " c1", "c2"], axis=1)
    assert cluster(frame, columns=frame.columns[:2]).columns == ["a, b", "c1"]
    assert cluster(frame, columns="c*", exclude=2).columns == ["c1"]
    assert cluster(POINTS, exclude=[0]).clusters()[0]["center"] == pytest.approx(
        POINTS[:10, 1:].mean(axis=0)
    )


@pytest.mark.parametrize("form", [np.array, np.ma.masked_invalid, pd.DataFrame, pl.DataFrame])
def test_gaps_are_settled_and_the_data_is_left_alone(form):
    data = form(GAPPED.copy())
    found = cluster(data, missing="drop", weights=np.arange(1, 21))
    kept = np.delete(np.arange(20), 2)
    assert found.rows.tolist() == kept.tolist()
    whole = cluster(POINTS[kept], weights=kept + 1)
    assert found.hierarchy.heights.tolist() == whole.hierarchy.heights.tolist()
    with pytest.warns(UserWarning, match="1 of 20"):
        assert found.predict(data).tolist() == [0, 0, -1, *LABELS[3:]]
    for missing in "mean", "pairwise":
        assert cluster(data, missing=missing).labels.tolist() == LABELS
    np.testing.assert_array_equal(np.asarray(data), GAPPED)


def test_an_error_names_the_place_and_its_fixes_work():
    frame = FRAME.assign(w=[1.5] * 19 + ["oops"]).set_axis(NAMES)
    with pytest.raises(dendrocut.InputError, match="Row 19, column 3 'w' holds 'oops'") as caught:
        cluster(frame)
    assert caught.value.__notes__[0].endswith("missing='drop'")
    assert [cluster(frame, **fix.read, **fix.job).k for fix in caught.value.fixes] == [2] * 5


def test_new_rows_are_matched_by_name():
    found = cluster(FRAME.assign(z=-FRAME.z * 5))
    new = FRAME.assign(z=-FRAME.z * 5 + 0.1, more="text")[["z", "more", "y", "x"]]
    assert found.predict(new).tolist() == found.predict(pl.from_pandas(new)).tolist() == LABELS
    with pytest.warns(UserWarning, match="no names"):
        assert found.predict(new[[*"xyz"]].to_numpy()).tolist() == LABELS
    with pytest.raises(dendrocut.InputError, match=r"lack 1 .*\['y'\]"):
        found.predict(new.drop(columns="y"))
    assert cluster(POINTS).predict(FRAME.set_axis(NAMES)).tolist() == LABELS


@pytest.mark.parametrize("names", [NAMES, [row * row for row in range(20)]])
def test_a_frame_of_distances_keeps_its_names(names):
    frame = pd.DataFrame(squareform(pdist(POINTS)), names, names)
    (doubt,) = cluster(frame).warnings
    assert doubt.code == "looks_like_distances"
    for found in (
        cluster(frame, metric="precomputed"),
        cluster(100 - frame, metric="precomputed", similarity=True),
        cluster(frame, **doubt.fixes[0].read),
    ):
        assert (found.labels.tolist(), found.names) == (LABELS, list(map(str, names)))


def test_an_iterator_loses_no_row():
    assert cluster(iter(POINTS.tolist())).labels.tolist() == LABELS


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ("absent.csv", {}, "no file 'absent.csv'"),
        (FRAME, {"sheet": 0}, "`sheet` does not apply"),
        (None, {}, "Give the `data` to cluster"),
        (FRAME[:0], {}, "no rows"),
        (pl.DataFrame(POINTS).lazy(), {}, "Collect it"),
        ({"a": [1, 2], "b": [1]}, {}, "'b' has 1 rows"),
        ({"a": 1}, {}, "no list"),
        ({"a": [1], "b": ["\ud800"]}, {}, "'b' holds text that is not Unicode"),
        (FRAME, {"columns": []}, "empty"),
        (FRAME, {"columns": ["w"]}, "column 'w'"),
        (FRAME, {"missing": "skip"}, "'drop'"),
        (GAPPED, {"missing": "drop", "weights": [1] * 19}, "19 entries"),
        (csr_array(POINTS), {"missing": "drop"}, "does not apply"),
    ],
)
def test_unusable_data_is_refused(data, options, words):
    with pytest.raises(dendrocut.InputError, match=words):
        cluster(data, **options)


@pytest.mark.slow
def test_no_frame_library_is_needed():
    script = """
import sys
class Absent:
    def find_spec(name, *_):
        if name in ("pandas", "polars"):
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, Absent)
import dendrocut
assert dendrocut.cluster({"x": [0, 1, 9], "name": [*"abc"]}, "genie", k=2).names == [*"abc"]
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    "column", [{"id": range(20)}, {"index": range(20)}, {"code": pd.Categorical([0, 90] * 10)}]
)
def test_a_frame_of_numbers_does_not_lose_a_column_silently(column, recwarn):
    (name,), frame = column, FRAME.assign(**column)
    assert cluster(frame, exclude=name).columns == [*"xyz"]
    assert cluster(frame.assign(text="a")).columns == [*"xyz"]
    # The collector may come upon another test's open file at any moment.
    assert {each.category for each in recwarn} <= {ResourceWarning}
    with pytest.warns(UserWarning, match=f"not clustered: '{name}'") as told:
        assert cluster(frame).columns == [*"xyz"]
    assert told.pop(UserWarning).filename == __file__


def test_durations_are_seconds_whatever_their_unit():
    waits = pd.DataFrame({"wait": pd.to_timedelta([1, 2, 60, 62], "s")})
    found = cluster(waits.astype("m8[s]"))
    assert found.predict(waits.astype("m8[ns]")).tolist() == [0, 0, 1, 1]
    assert cluster(waits.astype("m8[ms]")).hierarchy.heights.tolist() == [1, 2, 59.5]


def test_complex_numbers_are_not_taken_for_names():
    with pytest.raises(dendrocut.InputError, match="'w' holds complex"):
        cluster(FRAME.assign(w=POINTS[:, 0] * 1j))
