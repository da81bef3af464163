"""Each row's confidence through HTTP. What the figures mean is tested on the library."""

import csv
import io

import numpy as np
import openpyxl
import pytest
from pyarrow import parquet

import dendrocut
from dendrocut_service.http.schemas.results import Confidence
from tests.service.calls import problem_of, random_points, run_job, upload

WILD = 90
POINTS = random_points(2701, 91, 2) + np.repeat([[0], [9], [18], [200]], [30, 30, 30, 1], axis=0)
ROWS = [f"{x},{y},mine" for x, y in POINTS.tolist()]
TABLE = "\n".join(["x,y,confidence", ROWS[0], "1,,mine", *ROWS[1:]]).encode()


def rows_of(response):
    return list(csv.DictReader(io.StringIO(response.raise_for_status().text)))


@pytest.fixture
def path(client):
    """Of a job on `TABLE`, whose second row is dropped."""
    dataset = upload(client, TABLE, missing="drop")["id"]
    return f"/jobs/{run_job(client, dataset=dataset, cut={'k': 3})['id']}"


@pytest.mark.parametrize("cut", [{}, {"k": 1}, {"k": 7}, {"height": 4}])
def test_any_cut_is_judged_as_in_the_library(client, cut):
    job = run_job(client, data={"points": POINTS.tolist()}, method={"name": "ward"}, cut={"k": 3})
    found = client.get(f"/jobs/{job['id']}/confidence", params=cut).json()
    Confidence(**found)
    expected = dendrocut.cluster(POINTS, "ward", k=3).confidence(**cut)
    assert found.pop("titles") == {}
    assert found == {name: np.asarray(each).tolist() for name, each in expected._asdict().items()}
    assert found["outliers"] == [WILD]


def test_each_variant_of_a_sweep_is_judged_by_its_own_labels(client):
    sweep = {"gini_threshold": [0.1, 1.0]}
    job = run_job(client, data={"points": POINTS.tolist()}, sweep=sweep, cut={"k": 3})
    for variant, threshold in enumerate(sweep["gini_threshold"]):
        found = client.get(f"/jobs/{job['id']}/confidence", params={"variant": variant}).json()
        expected = dendrocut.cluster(POINTS, "genie", k=3, gini_threshold=threshold).confidence()
        assert found["confidence"] == expected.confidence.tolist()


def test_a_job_without_a_cut_asks_for_one(client):
    job = run_job(client, data={"points": POINTS.tolist()})
    assert "?k=" in problem_of(client.get(f"/jobs/{job['id']}/confidence"), 422)["detail"]


def test_the_csv_numbers_the_uploaded_rows(client, path):
    found, rows = (
        client.get(f"{path}/confidence").json(),
        rows_of(client.get(f"{path}/confidence.csv")),
    )
    assert list(rows[0]) == ["row", "label", "confidence", "second", "outlier"]
    assert [int(row["row"]) for row in rows] == [0, *range(2, 92)]
    for name in "confidence", "second", "outlier":
        assert [float(row[name]) for row in rows] == found[name]


def test_details_follow_the_cluster_in_every_format(client, path):
    found, clusters = (client.get(f"{path}/{part}").json() for part in ("confidence", "clusters"))
    header = ["x", "y", "confidence_1", "cluster", "cluster_title", "confidence", "outlier"]

    def get(format):
        return client.get(f"{path}/table", params={"details": True, "format": format})

    table = parquet.read_table(io.BytesIO(get("parquet").content)).to_pydict()
    assert list(table) == header
    assert [table[name].pop(1) for name in header[3:]] == [None] * 4
    assert table["cluster_title"] == [clusters["clusters"][c]["title"] for c in table["cluster"]]
    assert (table["confidence"], table["outlier"]) == (found["confidence"], found["outlier"])
    assert float(rows_of(get("csv"))[-1]["outlier"]) == found["outlier"][WILD]
    first, *_, last = openpyxl.load_workbook(io.BytesIO(get("xlsx").content)).active.values
    assert list(first) == header
    assert last[-1] == pytest.approx(found["outlier"][WILD])
    assert list(rows_of(client.get(f"{path}/table"))[0]) == ["x", "y", "confidence", "cluster"]
