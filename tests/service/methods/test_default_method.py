"""A job that names no method runs `auto`, which takes heights, edges and weights too."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import adjusted_rand_score

import dendrocut
from tests.service.calls import WAIT, problem_of, random_points, run_job, warning_codes

GROUPS = np.repeat([0, 1, 2], 40)


def run_default(client, **request):
    job = client.post("/jobs", json=request, headers=WAIT).json()
    assert job["status"] == "succeeded", job
    return job


def blobs(seed, apart=30):
    return random_points(seed, 120, 2) + apart * np.array([[0, 0], [1, 0], [0, 1]])[GROUPS]


def edges_of(points):
    tree = minimum_spanning_tree(squareform(pdist(points))).tocoo()
    return np.column_stack((tree.row, tree.col, tree.data)).tolist()


def test_the_default_is_auto_with_its_own_scale_and_search(client):
    points = blobs(2401) * [1, 1000]
    job = run_default(client, data={"points": points.tolist()})
    request = job["request"]
    assert (request["method"], request["scale"], request["search"]) == (
        {"name": "auto"},
        "auto",
        "auto",
    )
    assert job["result"]["labels"] == GROUPS.tolist() == dendrocut.cluster(points).labels.tolist()


def test_a_sweep_runs_genie(client):
    sweep = {"gini_threshold": [0.1, 0.9]}
    job = run_default(client, data={"points": blobs(2402).tolist()}, sweep=sweep)
    assert (job["request"]["method"]["name"], job["request"]["scale"]) == ("genie", "none")


def test_the_document_gives_generated_clients_no_default_to_send(client):
    fields = client.get("/openapi.json").json()["components"]["schemas"]["JobRequest"]["properties"]
    assert [name for name in ("method", "scale", "search") if "default" in fields[name]] == []


@pytest.mark.sampled
@pytest.mark.parametrize("cut", [None, {"k": 1}, {"k": "auto"}, {"height": 0}, {"height": 1}])
@pytest.mark.parametrize(
    "data",
    [
        {"points": [[1]]},
        {"points": [[1], [1]], "weights": [1, 2]},
        {"strings": ["a", "ab", "xyzzy"], "weights": [1, 2, 3]},
        {"point_sets": [[[0]], [[1], [2]], [[9]]]},
        {"condensed_distances": [1, 5, 4], "weights": [5, 1, 1]},
        {"edges": []},
        {"edges": [[0, 1, 0]]},
        {"edges": [[0, 1, 0], [1, 2, 0], [2, 3, 4]], "weights": [1, 2, 3, 4]},
    ],
    ids=str,
)
def test_every_kind_of_data_takes_every_cut(client, data, cut):
    result = run_default(client, data=data, cut=cut)["result"]
    assert len(result["labels"]) == result["n"] == sum(result["sizes"])
    assert len(result["dendrogram"]["linkage"]) == result["n"] - 1


def test_a_height_leaves_the_far_row_alone(client):
    points = [[0], [1], [2], [3], [5], [6], [7], [8], [100]]
    result = run_default(client, data={"points": points}, cut={"height": 3})["result"]
    assert result["labels"] == [0, 0, 0, 0, 1, 1, 1, 1, 2]
    assert result["chosen"]["method"] == {"name": "complete", "ties": "content"}
    assert result["dendrogram"]["heights"] == "distance"


@pytest.mark.parametrize(("metric", "height"), [("euclidean", 900), ("cosine", 0.05)])
def test_a_height_is_complete_linkage_in_the_units_of_the_data(client, metric, height):
    points = random_points(2403, 200, 4) * [1, 1, 10, 1000]
    job = run_default(
        client, data={"points": points.tolist()}, metric=metric, cut={"height": height}
    )
    labels, distances = np.array(job["result"]["labels"]), pdist(points, metric)
    assert squareform(distances)[labels[:, None] == labels].max() <= height
    expected = fcluster(linkage(distances, "complete"), height, "distance")
    assert adjusted_rand_score(labels, expected) == 1
    assert dendrocut.cluster(points, height=height, metric=metric).labels.tolist() == list(labels)


@pytest.mark.parametrize("cut", [None, {"k": 3}, {"k": "auto"}, {"height": 10}])
def test_edges_give_their_clusters(client, cut):
    job = run_default(client, data={"edges": edges_of(blobs(2404))}, cut=cut)
    assert job["result"]["labels"] == GROUPS.tolist()
    assert warning_codes(job) == []


def test_edges_of_even_scatter_draw_a_warning(client):
    edges = edges_of(np.random.default_rng(0).random((300, 2)))
    assert warning_codes(run_default(client, data={"edges": edges})) == ["no_cluster_structure"]


def test_weights_draw_the_borders_of_clusters_that_touch(client):
    points, weights = blobs(2405, apart=2), np.where(np.arange(120) < 10, 200, 1)
    data = {"points": points.tolist(), "weights": weights.tolist()}
    result = run_default(client, data=data, cut={"k": 3})["result"]
    copies = fcluster(linkage(np.repeat(points, weights, axis=0), "ward"), 3, "maxclust")
    assert adjusted_rand_score(result["labels"], copies[weights.cumsum() - 1]) == 1
    assert result["labels"] != dendrocut.cluster(points, k=3).labels.tolist()
    assert result["labels"] == dendrocut.cluster(points, k=3, weights=weights).labels.tolist()


def test_weights_move_no_row_across_a_gap(client):
    angles = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    ring = np.column_stack((np.cos(angles), np.sin(angles)))
    data = {"points": np.vstack((ring, 4 * ring)).tolist(), "weights": list(range(1, 201))}
    labels = run_default(client, data=data, cut={"k": 2})["result"]["labels"]
    assert labels == [0] * 100 + [1] * 100


def test_equal_weights_change_nothing():
    points = blobs(2406, apart=2)
    weighted = dendrocut.cluster(points, weights=np.full(120, 7))
    assert weighted.labels.tolist() == dendrocut.cluster(points).labels.tolist()


def test_a_parameter_of_genie_needs_its_name(client):
    request = {"data": {"points": [[0], [1]]}, "method": {"gini_threshold": 0.1}}
    assert "`name`" in problem_of(client.post("/jobs", json=request), 422)["detail"]
    assert run_job(client, data=request["data"])["result"]["labels"] is None
