"""Naming a job, giving titles to its clusters, and keeping it."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.service.calls import GENIE, LINE, problem_of, run_job, upload
from tests.support.clients import client_for

TABLE = "id,spend,visits,plan\n" + "".join(
    f"c{row},{10 + 100 * (row % 3) + row / 7},{row % 3 * 9 + row % 2},{'abc'[row % 3]}\n"
    for row in range(30)
)
PARTS = (
    "labels?format=csv",
    "clusters",
    "confidence",
    "table?format=csv",
    "heatmap?format=json",
    "dendrogram?format=svg",
    "sample",
    "model",
    "report",
)


def patch(client, job, **fields):
    response = client.patch(f"/jobs/{job['id']}", json=fields)
    assert response.status_code == 200, response.text
    return response.json()


def listed(client, **filters):
    return [job["id"] for job in client.get("/jobs", params=filters).json()["items"]]


def answers(client, job):
    path = f"/jobs/{job['id']}"
    found = {part: client.get(f"{path}/{part}") for part in PARTS}
    found["predict"] = client.post(f"{path}/predict", content=TABLE)
    assert {part: each.status_code for part, each in found.items()} == dict.fromkeys(found, 200)
    return {part: each.content for part, each in found.items()}


@pytest.fixture
def job(client):
    return run_job(client, data={"points": LINE}, cut={"k": 3}, name="first", tags=["was"])


def test_a_patch_changes_only_what_it_names(client, job):
    assert (job["keep"], job["titles"]) == (False, {})
    patch(client, job, titles={"0": "Low", "2": "High"})
    patch(client, job, name="second")
    changed = patch(client, job, titles={"1": "Middle", "0": None})
    assert changed["titles"] == {"1": "Middle", "2": "High"}
    assert (changed["name"], changed["tags"]) == ("second", ["was"])
    assert client.get(f"/jobs/{job['id']}?include=none").json() == changed == patch(client, job)
    reset = patch(client, job, name=None, tags=None, titles=None, keep=None)
    assert [reset[field] for field in ("name", "tags", "titles", "keep")] == [None, [], {}, False]


def test_a_patch_may_call_itself_a_merge_patch(client, job):
    headers = {"Content-Type": "application/merge-patch+json"}
    answer = client.patch(f"/jobs/{job['id']}", content='{"name": "x"}', headers=headers)
    assert answer.json()["name"] == "x"
    problem_of(client.post(f"/jobs/{job['id']}.json", json={"name": "y"}), 405)


def test_listings_follow_a_patch(client, job):
    tag = f"now-{job['id']}"
    patch(client, job, tags=[tag])
    assert job["id"] not in listed(client, tag="was") + listed(client, keep=True)
    assert listed(client, tag=tag) == listed(client, tag=tag, keep=False) == [job["id"]]
    patch(client, job, keep=True)
    assert listed(client, tag=tag, keep=True) == [job["id"]]
    assert job["id"] not in listed(client, keep=False)


def test_edits_at_once_lose_nothing(client):
    job = run_job(client, data={"points": LINE}, cut={"k": 8})
    edits = [{"titles": {str(number): f"t{number}"}} for number in range(8)]
    edits += [{"keep": True}, {"name": "both"}, {"keep": True}]
    with ThreadPoolExecutor(len(edits)) as threads:
        list(threads.map(lambda edit: patch(client, job, **edit), edits))
    after = patch(client, job)
    assert after["titles"] == {str(number): f"t{number}" for number in range(8)}
    assert (after["keep"], after["name"], after["expires_at"]) == (True, "both", None)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ({"titles": {"3": "x"}}, "there is no cluster 3"),
        ({"titles": {"-1": "x"}}, "not the number of a cluster"),
        ({"titles": {"01": "x"}}, "not the number of a cluster"),
        ({"titles": {"9" * 5000: "x"}}, "not the number of a cluster"),
        ({"titles": {"0": "x" * 201}}, "at most 200 characters"),
        ({"titles": {"0": " "}}, "Give null to remove it"),
        ({"titles": {"0": 5}}, "titles.0"),
        ({"titles": ["x"]}, "JSON object"),
        ({"keep": "yes"}, "keep"),
        ({"tags": ["t"] * 33}, "at most 32"),
        ({"title": {}}, "Did you mean"),
        ({"method": {"name": "ward"}}, "method"),
    ],
    ids=lambda value: json.dumps(value)[:30],
)
def test_a_refused_patch_changes_nothing(client, job, body, said):
    before = patch(client, job)
    answer = client.patch(f"/jobs/{job['id']}", json={"name": "other", "keep": True} | body)
    assert said in problem_of(answer, 422)["detail"]
    assert patch(client, job) == before


def test_the_titles_of_a_job_are_bounded(client):
    job = run_job(client, data={"points": [[row**2] for row in range(1001)]}, cut={"k": 1001})
    assert len(patch(client, job, titles=dict.fromkeys(range(1000), "x"))["titles"]) == 1000
    answer = client.patch(f"/jobs/{job['id']}", json={"titles": {"1000": "x"}})
    assert "1,000 at most" in problem_of(answer, 422)["detail"]
    assert patch(client, job, titles={"1000": "y", "0": None})["titles"]["1000"] == "y"


def test_a_tree_without_a_cut_takes_no_titles(client):
    job = run_job(client, data={"points": LINE})
    answer = client.patch(f"/jobs/{job['id']}", json={"titles": {"0": "x"}})
    assert "`cut`" in problem_of(answer, 422)["detail"]


@pytest.mark.parametrize("is_kept_at_once", [True, False])
def test_a_kept_job_answers_without_its_dataset(client, is_kept_at_once):
    dataset = upload(client, TABLE)["id"]
    request = {"method": {"name": "auto"}, "cut": {"k": 3}, "ttl": 600}
    job = run_job(client, dataset=dataset, keep=is_kept_at_once, **request)
    assert (job["expires_at"] is None) == is_kept_at_once
    before = answers(client, job)
    assert patch(client, job, keep=True)["expires_at"] is None
    client.delete(f"/datasets/{dataset}")
    assert answers(client, job) == before
    assert patch(client, job, keep=False)["expires_at"] is not None
    assert patch(client, job, keep=True)["expires_at"] is None
    assert answers(client, job) == before
    client.delete(f"/jobs/{job['id']}")
    problem_of(client.post(f"/jobs/{job['id']}/predict", content=TABLE), 404)


def test_a_job_whose_dataset_is_gone_is_kept_once_that_is_back(client):
    dataset = upload(client, TABLE)["id"]
    job = run_job(client, dataset=dataset, cut={"k": 3})
    client.delete(f"/datasets/{dataset}")
    answer = client.patch(f"/jobs/{job['id']}", json={"keep": True, "name": "x"})
    assert "Upload the same data" in problem_of(answer, 409)["detail"]
    assert patch(client, job, titles={"0": "Low"})["name"] is None
    upload(client, TABLE)
    assert patch(client, job, keep=True)["keep"]


@pytest.mark.slow
def test_a_kept_job_outlasts_a_restart_and_is_its_owners_alone(start_service, tmp_path):
    settings = {"data_dir": tmp_path, "DENDROCUT_API_KEYS": "mine,other"}
    service = start_service(**settings)
    with client_for(service.url) as client:
        client.headers["Authorization"] = "Bearer mine"
        dataset = upload(client, TABLE)["id"]
        job = run_job(client, dataset=dataset, cut={"k": 3}, **GENIE)
        patch(client, job, keep=True, titles={"1": "Middle"})
        before = answers(client, job)
        client.delete(f"/datasets/{dataset}")
    service.stop()
    with client_for(start_service(**settings).url) as client:
        client.headers["Authorization"] = "Bearer other"
        for body in {"keep": False}, {"titles": {"7": "x"}}, {}:
            problem_of(client.patch(f"/jobs/{job['id']}", json=body), 404)
        assert listed(client, keep=True) == []
        client.headers["Authorization"] = "Bearer mine"
        assert listed(client, keep=True) == [job["id"]]
        assert answers(client, job) == before
