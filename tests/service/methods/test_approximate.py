"""The field `search`, through a service."""

import io

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from tests.oracles.samples import embedding

POINTS, CLASSES = embedding(6, 300, spread=2)
WAIT = {"Prefer": "wait=120"}


def stored(client, points):
    file = io.BytesIO()
    np.save(file, points)
    return client.post("/datasets", content=file.getvalue()).json()["id"]


def finished(client, **request):
    job = client.post("/jobs", json=request, headers=WAIT).json()
    assert job["status"] == "succeeded", job
    return job


@pytest.mark.parametrize(
    "name", ["auto", "leiden", "paris", "spectral", "genie", "single", "hdbscan", "lumbermark"]
)
def test_an_approximate_job_says_so_and_shares_nothing_with_an_exact_one(client, name):
    request = {"dataset": stored(client, POINTS), "method": {"name": name}}
    if name != "hdbscan":
        request["cut"] = {"k": 6}
    rough = finished(client, **request, search="approximate")["result"]
    assert rough["exact"] is False
    assert 0.9 <= rough["graph"]["recall"] <= 1
    assert adjusted_rand_score(CLASSES, rough["labels"]) > 0.95

    exact = finished(client, **request)
    is_new = name in ("auto", "leiden", "paris", "spectral")
    assert exact["request"]["search"] == ("auto" if is_new else "exact")
    assert exact["result"]["exact"] is True
    assert (exact["result"]["mst"] or {}).get("algorithm") != "approximate"


def test_where_no_approximation_applies_the_result_is_exact(client):
    request = {"data": {"strings": ["aa", "ab", "xyz"]}, "search": "approximate"}
    job = finished(client, method={"name": "genie"}, **request)
    assert job["result"]["exact"] is True
    assert [warning["code"] for warning in job["warnings"]] == ["search_was_exact"]
    ward = finished(client, dataset=stored(client, POINTS), method={"name": "ward"}, search="auto")
    assert ward["result"]["exact"] is True


@pytest.mark.parametrize("name", ["genie", "ward"])
def test_a_job_of_many_minutes_warns_at_once_and_its_fix_is_accepted(client, name):
    rows = np.random.default_rng(0).integers(100, size=(1_000_000, 17), dtype=np.uint8)
    request = {"dataset": stored(client, rows), "method": {"name": name}, "cut": {"k": 3}}

    def warnings_of(request):
        job = client.post("/jobs", json=request).json()
        client.delete(f"/jobs/{job['id']}")
        return job["warnings"]

    [warning] = warnings_of(request)
    assert warning["code"] == "slow_search"
    assert warnings_of(request | warning["fixes"][0]["job"]) == []
