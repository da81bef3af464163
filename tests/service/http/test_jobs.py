import numpy as np
import pytest
from scipy.cluster import hierarchy

from tests.service.calls import (
    GENIE,
    LINE,
    WAIT,
    npy_bytes,
    problem_of,
    random_points,
    run_job,
    upload,
    warning_codes,
)

DATA = {"points": LINE}


def test_a_job_is_accepted_then_awaited(client):
    accepted = client.post("/jobs", json={"data": DATA, "cut": {"k": 2}, **GENIE})
    assert accepted.status_code == 202
    assert accepted.headers["retry-after"] == "1"

    job = client.get(accepted.headers["location"], headers=WAIT).json()
    assert job["status"] == "succeeded"
    assert job["progress"] == {"stage": "done", "fraction": 1.0}
    assert job["created_at"] <= job["started_at"] <= job["finished_at"] < job["expires_at"]
    assert "data" not in job["request"]
    assert job["request"]["method"]["gini_threshold"] == 0.3
    assert job["request"]["metric"] == "euclidean"
    assert client.get(f"/datasets/{job['dataset']}").json()["n"] == 8
    result = job["result"]
    assert (result["n"], result["k"], result["sizes"]) == (8, 2, [4, 4])
    assert result["mst"]["weight"] == 40
    assert result["dendrogram"]["raw_heights"] == [1, 2, 3, 4, 5, 17, 8]


def test_the_echoed_request_can_be_sent_again(client):
    job = run_job(client, data=DATA, cut={"k": 3})
    again = run_job(client, dataset=job["dataset"], **job["request"])
    assert again["result"]["labels"] == job["result"]["labels"]


@pytest.mark.parametrize(
    ("scale", "metric"), [("none", "euclidean"), ("zscore", "euclidean"), ("range", "cosine")]
)
def test_single_linkage_equals_scipy(client, scale, metric):
    points = random_points(301) * [1, 10, 100]
    job = run_job(
        client,
        data={"points": points.tolist()},
        method={"name": "single"},
        scale=scale,
        metric=metric,
    )
    if scale != "none":
        spread = points.std(axis=0) if scale == "zscore" else np.ptp(points, axis=0)
        points = (points - points.mean(axis=0)) / spread
    linkage = np.array(job["result"]["dendrogram"]["linkage"])
    assert hierarchy.is_valid_linkage(linkage)
    np.testing.assert_allclose(linkage, hierarchy.linkage(points, "single", metric), rtol=1e-9)


@pytest.mark.parametrize(
    ("include", "embedded"),
    [
        ([], {"labels", "dendrogram"}),
        (["labels"], {"labels"}),
        (["dendrogram"], {"dendrogram"}),
        (["labels,dendrogram"], {"labels", "dendrogram"}),
        (["labels", "dendrogram"], {"labels", "dendrogram"}),
        (["none"], set()),
    ],
)
def test_include_picks_the_parts(client, include, embedded):
    posted = run_job(client, {"include": include}, data=DATA, cut={"k": 2})
    assert {part for part in ("labels", "dendrogram") if posted["result"][part]} == embedded
    assert client.get(f"/jobs/{posted['id']}", params={"include": include}).json() == posted


def test_big_parts_are_left_out_unless_asked_for(client):
    n = 100_001
    dataset = upload(client, npy_bytes(random_points(302, n=n, d=2)))
    job = run_job(client, dataset=dataset["id"], cut={"k": 3})
    assert (job["result"]["labels"], job["result"]["dendrogram"]) == (None, None)
    assert "parts_omitted" in warning_codes(job)

    whole = client.get(f"/jobs/{job['id']}?include=labels,dendrogram").json()
    assert "parts_omitted" not in warning_codes(whole)
    assert np.bincount(whole["result"]["labels"]).tolist() == job["result"]["sizes"]
    assert np.shape(whole["result"]["dendrogram"]["linkage"]) == (n - 1, 4)
    assert np.shape(client.get(f"/jobs/{job['id']}/mst").json()["edges"]) == (n - 1, 3)


def test_a_tree_is_cut_again_with_no_new_job(client):
    job = run_job(client, data=DATA, method={"name": "single"})
    url = f"/jobs/{job['id']}"
    assert job["result"]["labels"] is None
    assert client.get(f"{url}/labels?k=3").json() == {
        "k": 3,
        "sizes": [4, 3, 1],
        "labels": [0, 0, 0, 0, 1, 1, 1, 2],
        "titles": {},
        "warnings": [],
    }
    assert client.get(f"{url}/labels?height=2").json()["labels"] == [0, 0, 0, 1, 2, 3, 4, 5]
    assert client.get(f"{url}/labels?height=0").json()["k"] == 8
    assert client.get(f"{url}/dendrogram").json() == job["result"]["dendrogram"]
    assert client.get(f"{url}/mst").text == (
        '{"edges":[[0,1,1.0],[1,2,2.0],[2,3,3.0],[4,5,4.0],[5,6,5.0],[3,4,8.0],[6,7,17.0]]}'
    )
    for query in ("", "k=0", "k=9", "k=" + "9" * 40, "k=2&height=1", "height=nan", "k=2&variant=1"):
        problem_of(client.get(f"{url}/labels?{query}"), 422)


def test_one_row_has_empty_trees(client):
    url = f"/jobs/{run_job(client, data={'points': [[1, 2]]})['id']}"
    assert client.get(f"{url}/mst").json() == {"edges": []}
    assert client.get(f"{url}/dendrogram").json()["linkage"] == []


def test_each_variant_of_a_sweep_is_served(client):
    job = run_job(client, data=DATA, sweep={"gini_threshold": [1, 0.3]}, cut={"k": 2})
    result, url = job["result"], f"/jobs/{job['id']}"
    assert [(one["parameters"], one["sizes"]) for one in result["sweep"]] == [
        ({"gini_threshold": 1}, [7, 1]),
        ({"gini_threshold": 0.3}, [4, 4]),
    ]
    assert (result["selected"], result["sizes"]) == (0, [7, 1])
    assert client.get(f"{url}/labels").json()["labels"] == result["labels"]
    assert client.get(f"{url}/labels?variant=1").json()["sizes"] == [4, 4]
    assert client.get(f"{url}/dendrogram?variant=1").json()["linkage"][-1][2] == 8


def test_a_failed_job_is_a_200_with_a_problem(client):
    request = {"data": {"points": [[1, 2], [0, 0]]}, "metric": "cosine"}
    response = client.post("/jobs", json=request, headers=WAIT)
    job = response.json()
    assert (response.status_code, job["status"], job["result"]) == (200, "failed", None)
    assert (job["error"]["status"], job["error"]["row"]) == (422, 1)
    assert "Row 1" in problem_of(client.get(f"/jobs/{job['id']}/mst"), 409)["detail"]


def test_jobs_are_listed_in_pages_and_deleted(client):
    ids = [run_job(client, data=DATA, cut={"k": 2})["id"] for _ in range(4)]
    first = client.get("/jobs?limit=2").json()
    second = client.get("/jobs", params={"limit": 2, "cursor": first["next_cursor"]}).json()
    listed = first["items"] + second["items"]
    assert [job["id"] for job in listed] == ids[::-1]
    assert {(job["result"]["labels"], job["result"]["dendrogram"]) for job in listed} == {
        (None, None)
    }

    assert client.post(f"/jobs/{ids[0]}/cancel").json()["status"] == "succeeded"
    assert client.delete(f"/jobs/{ids[0]}").status_code == 204
    problem_of(client.get(f"/jobs/{ids[0]}"), 404)
    problem_of(client.get(f"/jobs/{ids[0]}/labels"), 404)
