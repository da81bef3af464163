"""Every kind of data, from JSON to a tree."""

import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist

from tests.service.calls import problem_of, random_points, run_job

MATRIX = [[0, 1, 4], [1, 0, 3], [4, 3, 0]]


def heights_of(job):
    return [merge[2] for merge in job["result"]["dendrogram"]["linkage"]]


@pytest.mark.parametrize(
    ("data", "kind", "d", "metric", "heights"),
    [
        ({"strings": ["cat", "cart", "dog"]}, "strings", None, "levenshtein", [1, 3]),
        ({"strings": [""]}, "strings", None, "levenshtein", []),
        ({"point_sets": [[[0]], [[0], [1]], [[4]]]}, "point_sets", 1, "hausdorff", [1, 4]),
        ({"distances": MATRIX}, "distances", None, "precomputed", [1, 3]),
        ({"condensed_distances": [1, 4, 2]}, "distances", None, "precomputed", [1, 2]),
        ({"condensed_distances": []}, "distances", None, "precomputed", []),
        ({"edges": [[2, 1, 3], [0, 1, 1]]}, "edges", None, "precomputed", [1, 3]),
        ({"edges": []}, "edges", None, "precomputed", []),
    ],
)
def test_each_kind_is_stored_and_clustered(client, data, kind, d, metric, heights):
    dataset = client.post("/datasets", json=data).json()
    assert (dataset["kind"], dataset["n"], dataset["d"]) == (kind, len(heights) + 1, d)
    job = run_job(client, dataset=dataset["id"], method={"name": "single"})
    assert job["request"]["metric"] == metric
    assert heights_of(job) == heights


def test_both_forms_of_distances_are_one_dataset(client):
    forms = ({"distances": MATRIX}, {"condensed_distances": [1, 4, 3]})
    square, condensed = (client.post("/datasets", json=form).json() for form in forms)
    assert square["id"] == condensed["id"]


@pytest.mark.parametrize(
    ("metric", "p"),
    [
        *((name, None) for name in ("sqeuclidean", "cityblock", "chebyshev", "mahalanobis")),
        ("correlation", None),
        ("minkowski", 3),
        ("minkowski", 1.5),
    ],
)
def test_single_linkage_agrees_with_scipy(client, metric, p):
    points = random_points(seed=301, d=4)
    request = {"data": {"points": points.tolist()}, "metric": metric, "minkowski_p": p}
    job = run_job(client, method={"name": "single"}, **request)
    expected = linkage(pdist(points, metric, **({"p": p} if p else {})))[:, 2]
    assert heights_of(job) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("data", "row", "column"),
    [
        ({"strings": ["a", None]}, 1, None),
        ({"strings": ["a"], "columns": ["x"]}, None, None),
        ({"strings": ["a"], "points": [[1]]}, None, None),
        ({"point_sets": [[[1, 2]], [[1, 2], [3, 4], [5, "x"]]]}, 1, 1),
        ({"point_sets": [[[1, 2]], []]}, 1, None),
        ({"point_sets": [[[1, 2]], 3]}, 1, None),
        ({"distances": [[0, 1], [2, 0]]}, 0, 1),
        ({"condensed_distances": [1, 2, 3, 4, None, 6]}, 1, 3),
        ({"condensed_distances": [None]}, 0, 1),
        ({"edges": [[0, 1, 1], [1, 0, 1]]}, 1, None),
    ],
)
def test_faults_are_refused_with_their_place(client, data, row, column):
    problem = problem_of(client.post("/datasets", json=data), 422)
    assert (problem.get("row"), problem.get("column")) == (row, column)
