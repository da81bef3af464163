"""Each kind of data in Python reaches the service whole."""

import io
import subprocess
import sys
from dataclasses import fields
from inspect import signature

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

from dendrocut_client import Client, ProblemError
from dendrocut_client.client import READING_OPTIONS
from dendrocut_service.http.intake.options import FileOptions
from tests.service.calls import random_points, text_bytes

POINTS = random_points(1901, n=12)
NAMES = [f"row {letter}" for letter in "abcdefghijkl"]
FRAME = pd.DataFrame(POINTS, columns=["x", "y", "z"])
SQUARE = squareform(pdist(POINTS))

AS_POINTS = {
    "array": lambda: POINTS,
    "by columns": lambda: np.asfortranarray(POINTS),
    "strided": lambda: np.repeat(POINTS, 2, axis=1)[:, ::2],
    "big-endian": lambda: POINTS.astype(">f8"),
    "lists": POINTS.tolist,
    "iterator": lambda: iter(POINTS),
    "records": lambda: FRAME.to_dict("records"),
    "JSON form": lambda: {"points": POINTS},
    "pandas": lambda: FRAME,
    "numbered columns": lambda: pd.DataFrame(POINTS),
    "objects": lambda: FRAME.astype(object),
    "numbers as the index": lambda: FRAME.set_axis(pd.Index(range(0, 120, 10), name="x")),
    "two levels": lambda: pd.concat({"a": pd.concat({"b": FRAME})}, axis=1),
    "vectors": lambda: pd.DataFrame({"name": NAMES, "embedding": list(POINTS)}),
    "a series of vectors": lambda: pd.Series(list(POINTS)),
    "sparse columns": lambda: FRAME.astype(pd.SparseDtype(float, 0)),
    "numbers as categories": lambda: FRAME.assign(code=pd.Categorical([0, 90] * 6)),
    "Arrow's categories": lambda: pa.table(FRAME.assign(code=pd.Categorical([0, 90] * 6))),
    "periods": lambda: FRAME.assign(day=pd.period_range("2020", periods=12)),
    "intervals": lambda: FRAME.assign(band=pd.cut(FRAME.x, 3)),
    "Polars": lambda: pl.from_pandas(FRAME),
    "lazy Polars": lambda: pl.from_pandas(FRAME).lazy(),
    "Arrow": lambda: pa.table(FRAME),
    "CSR": lambda: sparse.csr_matrix(POINTS),
    "COO": lambda: sparse.coo_array(POINTS),
    "bytes": lambda: text_bytes(POINTS),
    "text file": lambda: io.StringIO(text_bytes(POINTS).decode()),
}
AS_DISTANCES = {
    "square": SQUARE,
    "condensed": pdist(POINTS),
    "frame": pd.DataFrame(SQUARE, NAMES, NAMES),
    "sparse": sparse.csr_array(SQUARE),
}


def assert_same_tree(job):
    np.testing.assert_allclose(job.linkage(), linkage(POINTS), rtol=1e-12)


@pytest.mark.parametrize("form", AS_POINTS)
def test_points_in_any_form_give_scipys_tree(remote, form):
    assert_same_tree(remote.cluster(AS_POINTS[form](), "single"))


@pytest.mark.parametrize(
    "holder", [list, pd.Series, lambda texts: pd.Series(texts, dtype="string")]
)
def test_a_missing_text_is_sent_as_an_empty_one(remote, holder):
    texts = ["Where is my parcel?", "I lost my card today."]
    dataset = remote.upload(holder([None, *texts, float("nan")]))
    assert dataset.id == remote.upload(["", *texts, ""]).id


def test_an_array_of_several_chunks_arrives_whole(remote):
    points = np.asfortranarray(random_points(1902, n=100_000))
    file = io.BytesIO()
    np.save(file, points)
    assert remote.upload(points).id == remote.upload(file.getvalue()).id


@pytest.mark.parametrize("form", AS_DISTANCES)
def test_distances_in_any_form_give_scipys_tree(remote, form):
    assert_same_tree(remote.cluster(AS_DISTANCES[form], "single", metric="precomputed"))


def test_a_str_is_a_path_and_a_list_of_them_is_strings(remote, tmp_path):
    (tmp_path / "data").write_bytes(text_bytes(POINTS))
    assert_same_tree(remote.cluster(str(tmp_path / "data"), "single"))
    job = remote.cluster(pd.Series(["1000", "1001", "żółw", "żółć"]), "single", k=2)
    assert (job.labels().tolist(), job.predict(["żółty"]).tolist()) == ([0, 0, 1, 1], [1])


@pytest.mark.parametrize("form", ["array", "pandas", "Polars", "CSR", "JSON form"])
def test_weights_arrive_beside_the_rows(remote, form):
    job = remote.cluster(AS_POINTS[form](), "single", k=2, weights=range(1, 13))
    assert_same_tree(job)
    assert job.table().iloc[:, -2].tolist() == list(range(1, 13))
    assert (job.predict(AS_POINTS[form]()) == job.labels()).all()
    with pytest.raises((ValueError, ProblemError), match="weights"):
        remote.upload(AS_POINTS[form](), weights=[1, 2])


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(12),
        pd.Index(range(24, 0, -2)),
        pd.Index(NAMES),
        pd.Index([1, "a"] * 6, name="cluster"),
        pd.date_range("2020", periods=12),
        pd.MultiIndex.from_arrays([NAMES, range(12)]),
    ],
    ids=["plain", "filtered", "names", "mixed and repeated", "dates", "two levels"],
)
def test_a_frame_comes_back_under_its_own_index(remote, index):
    frame = FRAME.set_axis(index)
    job = remote.cluster(frame, "single", k=3)
    assert_same_tree(job)
    pd.testing.assert_frame_equal(job.table(), frame.assign(cluster=job.labels()))
    detailed = job.table(details=True)
    assert detailed.index.equals(frame.index)
    assert list(detailed) == [*frame, "cluster", "cluster_title", "confidence", "outlier"]
    assert detailed["confidence"].tolist() == job.confidence().confidence.tolist()
    assert (job.predict(frame[["z", "y", "x"]]) == job.labels()).all()


def test_filtering_a_frame_changes_neither_its_names_nor_its_columns_numbers(remote):
    filtered = FRAME.assign(who=NAMES).iloc[2:]
    assert remote.upload(filtered, columns="*").columns == ["x", "y", "z"]
    assert remote.upload(filtered, columns=[0, 1]).columns == ["x", "y"]


def test_a_dropped_row_has_no_label_but_stays_in_the_table(remote):
    frame = pd.DataFrame({"x": [0, "n/a", 1.5, 9]}, list("abcd"))
    job = remote.cluster(frame, "single", k=2, missing="drop")
    assert job.labels().tolist() == [0, 0, 1]
    assert job.table()["cluster"].to_dict() == {"a": 0, "b": None, "c": 0, "d": 1}


def test_masked_values_are_gaps(remote):
    masked = np.ma.masked_equal([[0, 1], [2, -99], [4, 5]], -99)
    assert remote.upload(masked, missing="drop").n == 2


def test_every_option_of_the_service_has_one_keyword(client):
    """`cluster` lays the reading options, the job's fields and the method's parameters flat."""
    assert {each.name for each in fields(FileOptions)} == READING_OPTIONS
    schemas = client.get("/openapi.json").json()["components"]["schemas"]
    keywords = signature(Client.cluster).parameters.keys()
    assert schemas["JobRequest"]["properties"].keys() - keywords == {"dataset", "cut"}
    methods = client.get("/methods").json()["methods"]
    taken = (keywords | READING_OPTIONS) - {"name"}
    shared = [(each["name"], name) for each in methods for name in taken & {*each["parameters"]}]
    assert shared == [("som", "columns")]


def test_an_array_is_clustered_without_the_library_or_any_frame(service):
    script = f"""
import sys
from dendrocut_client import Client
job = Client({service.url!r}, trust_env=False).cluster([[0], [1], [9]], "single", k=2)
print(*job.labels(), *{{name.partition(".")[0] for name in sys.modules}})
"""
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    words = shown.stdout.decode().split()
    assert words[:3] == ["0", "0", "1"]
    assert [word for word in words if word.startswith("dendrocut")] == ["dendrocut_client"]
    assert not {"numba", "pandas", "polars", "pyarrow", "pydantic", "scipy"}.intersection(words)


@pytest.mark.parametrize("form", [pd.DataFrame, pl.from_pandas])
def test_durations_are_seconds_whatever_their_unit(remote, form):
    waits = pd.DataFrame({"wait": pd.to_timedelta([1, 2, 60, 62], "s")})
    job = remote.cluster(form(waits.astype("m8[ms]")), "single", k=2)
    assert job.linkage()[:, 2].tolist() == [1, 2, 58]
    assert job.predict(form(waits.astype("m8[ns]"))).tolist() == [0, 0, 1, 1]


def test_columns_go_by_the_library_s_names_and_numbers(remote):
    levels = pd.concat({"a": FRAME}, axis=1)
    assert remote.upload(levels, columns=[("a", "y")]).columns == ["a y"]
    assert remote.upload(FRAME, columns=np.int64(1)).columns == ["y"]


@pytest.mark.parametrize("method", ["som", {"name": "som"}])
def test_a_number_of_columns_is_a_map_s_width(remote, method):
    job = remote.cluster(FRAME, method, k=2, rows=2, columns=2, wait=False).cancel().document
    assert (job["request"]["method"]["columns"], remote.dataset(job["dataset"]).d) == (2, 3)


def test_a_dropped_new_row_keeps_its_place_as_in_the_library(remote):
    job = remote.cluster(pd.DataFrame({"x": [0.5, 1, 9, 10]}), "average", k=2, missing="drop")
    new = pd.DataFrame({"y": [1, 2, 3, 4], "x": [None, 8, 2, None]})
    stored = [remote.upload(new, missing=missing) for missing in ("drop", "pairwise")]
    for rows in new, *stored:
        with pytest.warns(UserWarning, match="2 of 4"):
            assert job.predict(rows).tolist() == [-1, 1, 0, -1]
