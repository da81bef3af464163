import numpy as np
import pytest

import dendrocut
from tests.service.calls import LINE, WAIT, problem_of, run_job, upload

CENTRES = np.array([[0, 0], [9, 0], [60, 0], [0, 70]])
EDITS = [{"split": 0}, {"merge": [1, 2]}, {"move": [3, 100], "to": 3}]


def blobs(seed):
    return np.repeat(CENTRES, 30, axis=0) + np.random.default_rng(seed).normal(0, 0.7, (120, 2))


def follow(client, earlier, **request):
    response = client.post("/jobs", json={"follows": earlier["id"], **request}, headers=WAIT)
    assert response.status_code == 200, response.text
    assert response.json()["status"] == "succeeded", response.json()["error"]
    return response.json()


@pytest.fixture(scope="module")
def line(client):
    return run_job(client, data={"points": LINE}, cut={"k": 2})


@pytest.mark.parametrize("method", ["auto", "ward", "kmeans", "hdbscan", "som"])
def test_edits_give_what_the_library_gives(client, method):
    points, new = blobs(1), blobs(2)
    first = run_job(client, data={"points": points.tolist()}, method={"name": method}, cut={"k": 3})
    job = follow(client, follow(client, first, edits=EDITS[:1]), edits=EDITS[1:])
    own = dendrocut.cluster(follows=dendrocut.cluster(points, method, k=3), edits=EDITS)
    result, path = job["result"], f"/jobs/{job['id']}"
    assert (result["labels"], result["sizes"]) == (own.labels.tolist(), own.sizes.tolist())
    assert result["scores"]["silhouette"] == pytest.approx(dendrocut.silhouette(points, own.labels))
    assert result["chosen"] is None
    assert (result["units"] is None) == (method != "som")
    placed = client.post(f"{path}/predict", json={"points": new.tolist()}).json()
    assert placed["labels"] == own.predict(new).tolist()
    for part in "clusters", "confidence", "table", "report", "labels":
        assert client.get(f"{path}/{part}").status_code == 200, part
    if method != "kmeans":
        at_k = client.get(f"{path}/labels", params={"k": result["k"]}).json()["labels"]
        assert dendrocut.compare(at_k, result["labels"])["adjusted_rand"] == 1
        assert client.get(f"{path}/dendrogram.svg").status_code == 200


def test_a_sweeps_selected_variant_is_the_method(client):
    sweep = run_job(
        client,
        data={"points": blobs(3).tolist()},
        sweep={"gini_threshold": [1.0, 0.1]},
        select_by="calinski_harabasz",
        cut={"k": 3},
        name="first",
        tags=["shop"],
        seed=4,
    )
    chosen = sweep["result"]["sweep"][sweep["result"]["selected"]]["parameters"]["gini_threshold"]
    again, merged = (
        follow(client, sweep),
        follow(client, sweep, edits=[{"merge": [0, 1], "k": None}]),
    )
    for job in again, merged:
        asked = job["request"]
        assert (asked["method"]["gini_threshold"], asked["sweep"], asked["seed"]) == (
            chosen,
            None,
            4,
        )
        assert (job["follows"], job["name"], job["tags"]) == (sweep["id"], None, ["shop"])
    assert follow(client, sweep, **merged["request"])["request"] == merged["request"]
    assert again["request"]["cut"]["k"] == "auto"
    assert merged["result"]["labels"] == [each * (each > 1) for each in sweep["result"]["labels"]]
    assert (
        client.get(f"/jobs/{merged['id']}/mst").json()
        == client.get(f"/jobs/{sweep['id']}/mst").json()
    )


def test_titles_go_on_and_rows_are_found_by_name(client):
    table = b"id,x,kind\na,0,p\nb,,p\nc,1,p\nd,20,q\ne,21,q\nf,50,r\ng,52,r\n"
    dataset = upload(client, table, missing="drop", name_column="id")
    first = run_job(client, dataset=dataset["id"], method={"name": "auto"}, cut={"k": 3}, keep=True)
    client.patch(f"/jobs/{first['id']}", json={"titles": {"0": "Low", "2": "High"}})
    client.delete(f"/datasets/{dataset['id']}")
    job = follow(client, first, edits=[{"merge": [1, 2]}, {"move": ["e", 3], "to": 0}])
    assert job["result"]["labels"] == [0, 0, 0, 0, 1, 1]
    assert job["result"]["preparation"] == first["result"]["preparation"]
    assert (job["titles"], job["expires_at"]) == ({"0": "Low", "1": "High"}, None)
    client.delete(f"/jobs/{first['id']}")
    renamed = client.patch(f"/jobs/{job['id']}", json={"titles": {"1": "Top"}}).json()
    assert [each["title"] for each in renamed["result"]["changes"]] == ["Low", "Top", "High"]
    assert client.post(f"/jobs/{job['id']}/predict", content=b"id,x,kind\nz,53,r\n").json()[
        "labels"
    ] == [1]
    client.delete(f"/jobs/{job['id']}")


def test_a_spanning_tree_is_split(client):
    edges = [[0, 1, 1], [1, 2, 1], [2, 3, 5], [3, 4, 1], [4, 5, 1], [5, 6, 40], [6, 7, 1]]
    for method in {"name": "single"}, {"name": "gic", "n_features": 1}:
        first = run_job(client, data={"edges": edges}, method=method, cut={"k": 1})
        labels = follow(client, first, edits=[{"split": 0, "k": 3}])["result"]["labels"]
        assert labels == [0, 0, 0, 1, 1, 1, 2, 2]


@pytest.mark.parametrize(
    ("request_", "detail"),
    [
        ({"edits": [{"split": 0}], "data": {"points": LINE}}, "they take no data"),
        ({"edits": [{"split": 0}], "cut": {"k": 3}}, "`cut` has no effect"),
        ({"append": True}, "Give the data"),
        ({"sweep": {"gini_threshold": [0.1]}}, "takes no `sweep`"),
        ({"edits": [{"merge": [0, 2]}]}, "edits.0.merge: There is no cluster 2."),
        ({"edits": [{"split": 0}, {"merge": [2, 3]}]}, "edits.1.merge: There is no cluster 3."),
        ({"edits": [{"split": 0, "k": 9}]}, "too few for 9 parts"),
        ({"edits": [{"split": 0, "k": 10**9}]}, "too few for 1,000,000,000 parts"),
        ({"edits": [{"move": [8], "to": 0}]}, "There is no row 8"),
        ({"edits": [{"move": ["a"], "to": 0}]}, "The rows have no names"),
        ({"edits": [{"split": "0"}]}, "edits.0.split: Input should be a valid integer."),
        ({"edits": [{"split": 0, "merge": [0, 1]}]}, "edits.0: An edit is one of"),
        ({"follows": None, "edits": [{"split": 0}]}, "`edits` needs `follows`"),
        ({"follows": None, "append": True, "data": {"points": LINE}}, "`append` needs `follows`"),
    ],
)
def test_what_cannot_work_is_refused_at_once(client, line, request_, detail):
    response = client.post("/jobs", json={"follows": line["id"]} | request_)
    assert detail in problem_of(response, 422)["detail"]


@pytest.mark.parametrize("request_", [{"edits": [{"split": 0}]}, {}, {"data": {"points": LINE}}])
def test_a_job_that_has_lost_its_dataset_is_named_as_the_cause(client, request_):
    dataset = client.post("/datasets", json={"points": [[0.5], [1.5], [8.5], [9.5]]}).json()
    job = run_job(client, dataset=dataset["id"], cut={"k": 2})
    client.delete(f"/datasets/{dataset['id']}")
    refusal = problem_of(client.post("/jobs", json={"follows": job["id"]} | request_), 404)
    assert refusal["detail"].startswith("follows: that job's dataset was deleted")


def test_only_clusters_that_exist_are_followed(client):
    problem_of(client.post("/jobs", json={"follows": "0" * 32}), 404)
    tree = run_job(client, data={"points": LINE})
    assert (
        "only a tree"
        in problem_of(client.post("/jobs", json={"follows": tree["id"]}), 422)["detail"]
    )


def test_an_idempotency_key_tells_a_given_default_from_an_inherited_one(client, line):
    key, request = {"Idempotency-Key": f"after {line['id']}"}, {"follows": line["id"]}
    first = client.post("/jobs", json=request, headers=key).json()
    assert (
        client.post("/jobs", json=request | {"cut": None}, headers=key).json()["id"] == first["id"]
    )
    assert client.post("/jobs", json=request | {"seed": 0}, headers=key).status_code == 422
