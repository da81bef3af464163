"""`resamples` through HTTP and the client."""

import re

import numpy as np
import pytest

import dendrocut
from dendrocut_client import Client
from tests.service.calls import problem_of, random_points, run_job

POINTS = random_points(2701, 60, 5) + 2.0 * (np.arange(60) % 3)[:, None]
DATA = {"points": POINTS.tolist()}
AVERAGE = {"method": {"name": "average"}}


@pytest.mark.parametrize("resample", ["rows", "columns"])
@pytest.mark.parametrize("name", ["average", "genie", "auto"])
def test_a_job_gives_what_the_library_does(client, name, resample):
    asked = {"resamples": 12, "resample": resample, "seed": 3}
    job = run_job(client, data=DATA, method={"name": name}, cut={"k": 4}, **asked)
    found = dendrocut.cluster(POINTS, name, k=4, **asked)
    assert job["result"]["stability"] == found.stability
    assert job["result"]["dendrogram"]["support"] == found.hierarchy.support.tolist()
    assert job["result"]["timings"]["resampling"] > 0


def test_nothing_is_resampled_unasked(client):
    job = run_job(client, data=DATA, cut={"k": 3})
    assert (job["request"]["resamples"], job["request"]["resample"]) == (0, "rows")
    assert job["result"]["stability"] is job["result"]["dendrogram"]["support"] is None
    assert client.get(f"/jobs/{job['id']}/clusters").json()["clusters"][0]["stability"] is None


def test_cards_have_the_stability_of_the_job_s_own_cut_alone(client):
    job = run_job(client, data=DATA, cut={"k": 4}, resamples=10, **AVERAGE)

    def shown(**cut):
        cards = client.get(f"/jobs/{job['id']}/clusters", params=cut).json()["clusters"]
        return [card["stability"] for card in cards]

    assert shown() == shown(k=4) == job["result"]["stability"]
    assert shown(k=3) == [None] * 3


def test_every_form_of_the_tree_has_its_support(client):
    job = run_job(client, data=DATA, resamples=20, **AVERAGE)
    support = job["result"]["dendrogram"]["support"]
    assert job["result"]["stability"] is None

    def tree(**query):
        return client.get(f"/jobs/{job['id']}/dendrogram", params=query)

    assert tree(order="optimal").json()["support"] == support
    assert tree(format="hclust").json()["support"] == support
    assert tree(leaves=6).json()["support"] == support[-5:]
    labels = re.findall(r"\)([\d.]+)", tree(format="newick").text)
    assert sorted(map(float, labels)) == pytest.approx(sorted(support), abs=1e-4)
    numbers = re.findall(r'paint-order="stroke"[^>]*>(\d+)<', tree(format="svg", leaves=6).text)
    assert sorted(map(int, numbers)) == sorted(int(100 * each + 1e-9) for each in support[-5:-1])


def test_each_variant_of_a_sweep_is_resampled(client):
    thresholds = [0.1, 1.0]
    job = run_job(
        client, data=DATA, cut={"k": 3}, resamples=8, sweep={"gini_threshold": thresholds}
    )
    for index, threshold in enumerate(thresholds):
        alone = dendrocut.cluster(POINTS, "genie", k=3, resamples=8, gini_threshold=threshold)
        assert job["result"]["sweep"][index]["stability"] == alone.stability
        tree = client.get(f"/jobs/{job['id']}/dendrogram", params={"variant": index}).json()
        assert tree["support"] == alone.hierarchy.support.tolist()


def test_the_stability_of_many_clusters_is_kept_outside_the_record(client):
    points = random_points(2702, 900)
    job = run_job(client, data={"points": points.tolist()}, cut={"k": 500}, resamples=5, **AVERAGE)
    expected = dendrocut.cluster(points, "average", k=500, resamples=5).stability
    assert client.get(f"/jobs/{job['id']}").json()["result"]["stability"] == expected


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"data": DATA, "resamples": -1}, "resamples"),
        ({"data": DATA, "resamples": 10_001}, "resamples"),
        ({"data": DATA, "resamples": 5, "resample": "cells"}, "resample"),
        ({"data": {"edges": [[0, 1, 1], [1, 2, 2]]}, "resamples": 5}, "ready-made tree"),
    ],
)
def test_what_cannot_be_resampled_is_refused_at_once(client, request_, cause):
    assert cause in problem_of(client.post("/jobs", json=request_), 422)["detail"]


def test_the_columns_of_a_distance_matrix_are_refused_with_a_fix(client):
    request = {"data": {"condensed_distances": [1, 5, 6, 5, 6, 1]}, "resamples": 5, **AVERAGE}
    problem = problem_of(client.post("/jobs", json=request | {"resample": "columns"}), 422)
    assert run_job(client, **request, **problem["fixes"][0]["job"])["result"]["dendrogram"][
        "support"
    ]


def test_the_client_asks_for_it_by_the_same_names(service):
    asked = {"k": 3, "resamples": 10, "resample": "columns"}
    with Client(service.url) as client:
        job = client.cluster(POINTS, "ward", **asked)
    assert job.stability == dendrocut.cluster(POINTS, "ward", **asked).stability


@pytest.mark.slow
def test_a_job_shows_its_progress_and_can_be_canceled_while_it_resamples(client):
    request = {"data": {"points": random_points(2703, 20_000).tolist()}, "resamples": 10_000}
    url = f"/jobs/{client.post('/jobs', json=request | {'method': {'name': 'ward'}}).json()['id']}"
    while not (job := client.get(url, headers={"Prefer": "wait=1"}).json())["progress"]["fraction"]:
        assert job["status"] in ("queued", "running")
    assert job["progress"]["stage"] == "resampling"
    assert job["progress"]["fraction"] < 0.5
    client.post(f"{url}/cancel")
    assert client.get(url, headers={"Prefer": "wait=60"}).json()["status"] == "canceled"
