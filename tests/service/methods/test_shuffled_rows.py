"""A worker fits the rows in content order, and every answer is in the order of the upload."""

import numpy as np
import pytest

from dendrocut.scores.similarity import agreement
from tests.service.calls import WAIT, npy_bytes, problem_of, run_job, upload

CLASSES = np.arange(240, dtype=np.int32) % 3


def _groups(width):
    random = np.random.default_rng(width)
    return (9 * np.eye(3, width)[CLASSES] + random.normal(size=(240, width))).round(1)


@pytest.mark.parametrize("width", [2, 6, 60])
def test_labels_scores_sizes_and_predictions_follow_the_given_rows(client, width):
    points, rows = _groups(width), np.random.default_rng(0).permutation(240)[:200]
    found = []
    for order in np.sort(rows), rows:
        dataset = upload(client, npy_bytes(points[order]))["id"]
        known = CLASSES[order].tolist()
        job = run_job(client, dataset=dataset, method={"name": "auto"}, reference_labels=known)
        labels = np.array(job["result"]["labels"], np.int32)
        assert job["result"]["scores"]["adjusted_rand"] == agreement(labels, CLASSES[order]) == 1
        assert job["result"]["sizes"] == np.bincount(labels).tolist()
        near = {"points": (points[order] + 0.01).tolist()}
        placed = client.post(f"/jobs/{job['id']}/predict", json=near).json()
        assert placed["labels"] == labels.tolist()
        finer = client.get(f"/jobs/{job['id']}/labels", params={"k": 9}).json()["labels"]
        found.append(np.array(finer, np.int32)[np.argsort(order)])
    assert agreement(*found) == 1


def test_the_spanning_tree_joins_the_given_rows_from_the_cache_too(client):
    points, method = _groups(3), {"name": "genie", "ties": "content"}
    dataset = upload(client, npy_bytes(points))["id"]
    run_job(client, dataset=dataset)
    for cache in "miss", "hit":
        job = run_job(client, dataset=dataset, method=method)
        assert job["result"]["mst"]["cache"] == cache
        edges = np.array(client.get(f"/jobs/{job['id']}/mst").json()["edges"])
        first, second = points[edges[:, :2].T.astype(int)]
        np.testing.assert_allclose(np.linalg.norm(first - second, axis=1), edges[:, 2])


def test_a_sweep_has_one_way_to_break_ties(client):
    request = {"data": {"points": [[0], [1]]}, "sweep": {"ties": ["row", "content"]}}
    problem = problem_of(client.post("/jobs", json=request, headers=WAIT), 422)
    assert "Give it in `method`" in problem["detail"]
