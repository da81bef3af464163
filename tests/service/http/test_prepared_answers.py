"""Every answer about a job that prepared a table, with its gaps, dates and categories."""

import csv
import io

import numpy as np
import pytest

from dendrocut_service.http.schemas.clusters import Clusters
from tests.oracles.customers import customers
from tests.service.calls import run_job, upload

pytestmark = pytest.mark.slow


def answers(client, content, **request):
    request = {"method": {"name": "auto"}, "cut": {"k": 3}} | request
    job = run_job(client, dataset=upload(client, content)["id"], **request)

    def get(route, **params):
        response = client.get(f"/jobs/{job['id']}/{route}", params=params)
        assert response.status_code == 200, response.text
        return response

    return get


def test_the_clusters_read_as_a_person_would_say_them(client):
    content, segments = customers()
    get = answers(client, content)
    assert get("labels").json()["labels"] == segments.tolist()
    found = Clusters.model_validate_json(get("clusters").content)
    lapsed, spenders, young = found.clusters
    assert "last order about 11 months ago" in lapsed.title
    assert lapsed.as_of == "2026-06-30"
    assert any(each.text.startswith("median spend 9,") for each in spenders.profile)
    assert any(each.text.endswith("% have the app") for each in young.profile)
    for cluster in found.clusters:
        assert not {"customer_id", "fee"} & {each.column for each in cluster.profile}
        assert "zip" not in cluster.title

    rows = list(csv.DictReader(io.StringIO(content.decode())))
    ages = [float(row["age"]) for row in rows[::3] if row["age"]]
    assert lapsed.center[found.columns.index("age")] == pytest.approx(np.mean(ages))


@pytest.mark.parametrize("categories_only", [False, True])
@pytest.mark.parametrize("method", ["auto", "ward"])
def test_each_picture_and_the_table_show_all_rows(client, categories_only, method):
    content, _ = customers(categories_only=categories_only)
    get = answers(client, content, method={"name": method}, prepare="auto")
    labels = np.array(get("labels").json()["labels"])
    assert len({each["title"] for each in get("clusters", k=2).json()["clusters"]}) == 2

    heat = get("heatmap", format="json").json()
    gold = np.array(heat["values"], float)[:, heat["columns"].index("plan: gold")]
    assert np.average(gold, weights=heat["sizes"]) == pytest.approx(content.count(b"gold") / 450)
    assert ("last_order (days ago)" in heat["columns"]) != categories_only
    assert not {"customer_id", "zip", "fee"} & set(heat["columns"])
    for route in "heatmap", "dendrogram":
        assert b"<svg" in get(route, format="svg").content
        assert get(route, format="png", order="optimal").content.startswith(b"\x89PNG")

    last = len(get("clusters").json()["columns"]) - 1
    for query in {}, {"layout": "neighbors"}, {"x": 0, "y": last}:
        places = np.array(get("sample", **query).json()["coordinates"], float)
        assert places.shape == (450, 2)
        assert np.isfinite(places).all()

    header, *rows = csv.reader(io.StringIO(get("table").text))
    given = list(csv.reader(io.StringIO(content.decode())))
    assert header == [*given[0], "cluster"]
    assert [int(row[-1]) for row in rows] == labels.tolist()
    assert [[cell == "" for cell in row[:-1]] for row in rows] == [
        [cell == "" for cell in row] for row in given[1:]
    ]


def test_a_row_of_gaps_is_no_typical_row(client):
    content, _ = customers()
    get = answers(client, content + b"9999,,,,,,yes,,student,wallet\n")
    for cluster in get("clusters").json()["clusters"]:
        assert 450 not in [each["row"] for each in cluster["examples"]]
