import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dendrocut_service.stack.private import private_service
from tests.service.calls import npy_bytes, random_points, run_job, text_bytes, upload
from tests.support.clients import client_for


def cache_of(client, **request):
    return run_job(client, {"include": "none"}, **request)["result"]["mst"]["cache"]


def test_the_same_numbers_hit_in_every_format(client):
    points = random_points(101)
    assert cache_of(client, data={"points": points.tolist()}) == "miss"
    for body in (
        b"x,y,z\n" + text_bytes(points),
        text_bytes(points, "  "),
        npy_bytes(np.asfortranarray(points)),
        json.dumps({"points": points.tolist(), "columns": ["a", "b", "c"]}),
    ):
        assert cache_of(client, dataset=upload(client, body)["id"]) == "hit"


def test_every_threshold_and_single_linkage_share_one_tree(client):
    data = {"points": random_points(102).tolist()}
    methods = [{"name": "genie"}, {"name": "genie", "gini_threshold": 0.1}, {"name": "single"}]
    caches = [cache_of(client, data=data, method=method) for method in methods]
    assert caches == ["miss", "hit", "hit"]


def test_a_hit_gives_the_result_of_the_miss(client):
    request = {"data": {"points": random_points(103).tolist()}, "cut": {"k": 4}}
    miss, hit = (run_job(client, **request)["result"] for _ in range(2))
    assert (miss["mst"]["cache"], hit["mst"]["cache"]) == ("miss", "hit")
    assert (hit["labels"], hit["dendrogram"]) == (miss["labels"], miss["dendrogram"])


def test_whatever_changes_the_distances_misses(client):
    points = random_points(104)
    nudged = points.copy()
    nudged[-1, -1] = np.nextafter(nudged[-1, -1], np.inf)
    data = {"points": points.tolist()}
    requests = [
        {"data": data},
        {"data": data, "metric": "cosine"},
        {"data": data, "scale": "zscore"},
        {"data": data, "scale": "range"},
        {"data": {"points": nudged.tolist()}},
        {"data": {"points": points.reshape(-1, 2).tolist()}},
    ]
    assert {cache_of(client, **request) for request in requests} == {"miss"}
    assert {cache_of(client, **request) for request in requests} == {"hit"}


def test_naming_an_algorithm_bypasses_the_cache(client):
    data = {"points": random_points(105).tolist()}
    run_job(client, data=data)
    job = run_job(client, data=data, method={"name": "genie", "mst_algorithm": "prim"})
    assert job["result"]["mst"]["cache"] == "miss"
    assert job["result"]["mst"]["algorithm"] == "prim"


@pytest.mark.slow
def test_workers_compute_a_tree_once_and_it_outlives_a_restart(tmp_path):
    with private_service(data_dir=tmp_path, workers=2) as first, client_for(first.url) as client:
        dataset = upload(client, npy_bytes(random_points(106, n=5000, d=20)))["id"]
        with ThreadPoolExecutor(4) as pool:
            caches = list(pool.map(lambda _: cache_of(client, dataset=dataset), range(4)))
        assert sorted(caches) == ["hit", "hit", "hit", "miss"]

    with private_service(data_dir=tmp_path) as second, client_for(second.url) as client:
        assert cache_of(client, dataset=dataset) == "hit"
