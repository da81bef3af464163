"""k-means, GIc and spectral clustering."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from tests.service.calls import LINE, problem_of, random_points, run_job, warning_codes

KMEANS, GIC, SPECTRAL = ({"name": name} for name in ("kmeans", "gic", "spectral"))


def test_kmeans_weighs_rows_and_places_new_ones_at_the_nearest_centre(client):
    points, new = random_points(900), random_points(901, n=200)
    weights = np.random.default_rng(0).uniform(0.1, 9, len(points))
    data = {"points": points.tolist(), "weights": weights.tolist()}
    job = run_job(client, data=data, method=KMEANS, cut={"k": 4})
    labels = np.array(job["result"]["labels"])
    means = [np.average(points[labels == c], 0, weights[labels == c]) for c in range(4)]
    assert labels.tolist() == cdist(points, means).argmin(axis=1).tolist()
    clusters = client.get(f"/jobs/{job['id']}/clusters").json()["clusters"]
    np.testing.assert_allclose([each["center"] for each in clusters], means)
    placed = client.post(f"/jobs/{job['id']}/predict", json={"points": new.tolist()}).json()
    assert placed["labels"] == cdist(new, means).argmin(axis=1).tolist()


@pytest.mark.parametrize("method", [KMEANS, GIC, SPECTRAL, SPECTRAL | {"hierarchy": True}])
def test_a_k_above_the_distinct_rows_gives_fewer_clusters(client, method):
    job = run_job(client, data={"points": [[5], [7], [5], [7]]}, method=method, cut={"k": 3})
    assert (job["result"]["labels"], warning_codes(job)) == ([0, 1, 0, 1], ["fewer_clusters"])


@pytest.mark.parametrize(
    ("method", "structure"), [(GIC | {"n_features": 3}, "mst"), (SPECTRAL, "graph")]
)
def test_distances_give_the_points_labels_and_another_k_reuses_the_work(client, method, structure):
    points = random_points(902 + len(structure))
    data = {"condensed_distances": pdist(points).tolist()}
    first, second = (run_job(client, data=data, method=method, cut={"k": k}) for k in (2, 4))
    assert [job["result"][structure]["cache"] for job in (first, second)] == ["miss", "hit"]
    on_points = run_job(client, data={"points": points.tolist()}, method=method, cut={"k": 4})
    assert on_points["result"]["labels"] == second["result"]["labels"]


def test_the_spectral_tree_is_cut_by_k_later(client):
    points = np.repeat(random_points(910), 2, axis=0)
    request = {"data": {"points": points.tolist()}, "method": SPECTRAL | {"max_clusters": 10}}
    tree = run_job(client, **request)
    request["method"] |= {"hierarchy": True}
    at_once = run_job(client, **request, cut={"k": 4})
    assert (tree["result"]["labels"], at_once["result"]["k"]) == (None, 4)
    later = client.get(f"/jobs/{tree['id']}/labels?k=4").json()
    assert later["labels"] == at_once["result"]["labels"]


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"method": KMEANS, "cut": None}, "needs the number of clusters"),
        ({"method": GIC, "cut": None}, "needs the number of clusters"),
        ({"method": KMEANS, "metric": "manhattan"}, "not defined under"),
        ({"method": GIC, "data": {"strings": ["a", "b"]}}, "needs `n_features`"),
        ({"method": GIC | {"gini_thresholds": []}}, "at least 1 item"),
        ({"method": SPECTRAL, "data": {"edges": [[0, 1, 1]]}}, "needs the distances"),
        ({"method": SPECTRAL, "data": {"points": [[0], [1]], "weights": [1, 2]}}, "row weights"),
        ({"method": SPECTRAL | {"hierarchy": False}, "cut": None}, "needs a number"),
        ({"method": SPECTRAL | {"hierarchy": True, "max_clusters": 1}}, "Raise `max_clusters`"),
        ({"method": SPECTRAL, "data": {"points": LINE * 40}, "cut": {"k": 257}}, "at most 256"),
    ],
)
def test_what_cannot_be_done_is_refused(client, request_, words):
    response = client.post("/jobs", json={"data": {"points": LINE}, "cut": {"k": 2}} | request_)
    assert words in problem_of(response, 422)["detail"]
