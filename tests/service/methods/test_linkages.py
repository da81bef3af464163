import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist

from tests.service.calls import LINE, npy_bytes, problem_of, random_points, run_job, upload

CLASSICAL = ["single", "complete", "average", "weighted", "ward", "centroid", "median"]


@pytest.mark.parametrize("name", CLASSICAL)
def test_points_and_distances_give_scipys_linkage(client, name):
    points = random_points(401)
    for data in ({"points": points.tolist()}, {"condensed_distances": pdist(points).tolist()}):
        result = run_job(client, data=data, method={"name": name})["result"]
        np.testing.assert_allclose(result["dendrogram"]["linkage"], linkage(points, name), 1e-9)


def test_weights_reach_the_method(client):
    data = {"points": [[0], [1], [5]], "weights": [3, 1, 2]}
    result = run_job(client, data=data, method={"name": "ward"}, cut={"k": 2})["result"]
    expected = linkage([[0], [0], [0], [1], [5], [5]], "ward")[-2:, 2]
    np.testing.assert_allclose(np.array(result["dendrogram"]["linkage"])[:, 2], expected)
    assert result["sizes"] == [2, 1]


@pytest.mark.parametrize("name", ["generalized_centroid", "divisive_ward", "baire"])
def test_any_cut_of_the_other_hierarchies(client, name):
    data = {"points": [[0], [0.1], [0.2], [9.3], [9.4], [10]]}
    job = run_job(client, data=data, method={"name": name}, cut={"k": 2})
    assert job["result"]["labels"] == [0, 0, 0, 1, 1, 1]
    assert client.get(f"/jobs/{job['id']}/labels?k=3").json()["labels"] == [0, 0, 0, 1, 1, 2]
    assert "no spanning tree" in problem_of(client.get(f"/jobs/{job['id']}/mst"), 422)["detail"]


def test_medoids_cluster_strings(client):
    data = {"strings": ["kitten", "sitten", "mitten", "xyzzy", "xyzzz"]}
    method = {"name": "generalized_centroid", "center": "medoid"}
    labels = run_job(client, data=data, method=method, cut={"k": 2})["result"]["labels"]
    assert labels == [0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"method": {"name": "ward"}, "metric": "manhattan"}, "euclidean"),
        ({"method": {"name": "median"}, "data": {"strings": ["a", "b"]}}, "levenshtein"),
        ({"method": {"name": "average"}, "data": {"edges": [[0, 1, 1]]}}, "ready-made tree"),
        ({"method": {"name": "generalized_centroid"}, "metric": "l1"}, "medoids"),
        ({"method": {"name": "baire", "precision": 20}}, "digits"),
        (
            {"method": {"name": "generalized_centroid"}, "data": {"points": [[1]], "weights": [2]}},
            "cannot use row weights",
        ),
    ],
)
def test_a_method_that_does_not_fit_is_refused(client, fields, cause):
    response = client.post("/jobs", json={"data": {"points": LINE}} | fields)
    assert cause in problem_of(response, 422)["detail"]


def test_a_matrix_beyond_the_budget_is_refused_with_the_methods_that_fit(client):
    dataset = upload(client, npy_bytes(random_points(402, n=1_000_000, d=1)))["id"]
    response = client.post("/jobs", json={"dataset": dataset, "method": {"name": "weighted"}})
    needs, _, advice = problem_of(response, 422)["detail"].partition("would fit")
    assert "needs up to 4,000." in needs
    assert "genie" in advice
    assert "ward" in advice
    assert "average" in advice
    assert "complete" in advice
    assert "flexible" not in advice
