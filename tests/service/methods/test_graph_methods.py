"""Leiden, Paris and the neighbour graph that they share."""

import numpy as np
import pytest

from tests.oracles.samples import each_kind, embedding, sample
from tests.service.calls import LINE, problem_of, run_job, warning_codes

LEIDEN, PARIS = {"name": "leiden"}, {"name": "paris"}


@pytest.mark.parametrize("method", [LEIDEN, PARIS])
@pytest.mark.parametrize("kind", each_kind()[0])
def test_every_kind_of_data_is_taken(client, kind, method):
    kinds, classes = each_kind(30)
    job = run_job(client, data={kind: kinds[kind]}, method=method, cut={"k": 3})
    assert job["result"]["labels"] == classes.tolist()


def test_the_graph_is_shared_by_jobs_and_methods(client):
    data = {"points": embedding(4, 50, seed=31)[0].tolist()}

    def run(method, **request):
        return run_job(client, data=data, method=method, cut={"k": 4}, **request)["result"]

    miss, hit = run(LEIDEN), run(LEIDEN)
    assert miss["graph"] == {"cache": "miss", "neighbors": 15, "recall": 1}
    assert (hit["graph"]["cache"], hit["labels"]) == ("hit", miss["labels"])
    assert [run({"name": name})["graph"]["cache"] for name in ("paris", "spectral")] == ["hit"] * 2
    others = run(PARIS | {"neighbors": 9}), run(PARIS, metric="cosine"), run(PARIS, scale="range")
    assert [each["graph"]["cache"] for each in others] == ["miss"] * 3
    assert [run({"name": "auto"})["graph"]["cache"] for _ in range(2)] == ["miss", "hit"]
    assert run({"name": "ward"})["graph"] is None


def test_a_sweep_over_the_resolution_builds_one_graph(client):
    data, resolutions = {"points": embedding(4, 50, seed=32)[0].tolist()}, [0.01, 1, 10]
    sweep = run_job(client, data=data, method=LEIDEN, sweep={"resolution": resolutions})["result"]
    assert sweep["graph"]["cache"] == "miss"
    assert sweep["sweep"][0]["k"] < sweep["sweep"][1]["k"] < sweep["sweep"][2]["k"]
    for resolution, variant in zip(resolutions, sweep["sweep"], strict=True):
        alone = run_job(client, data=data, method=LEIDEN | {"resolution": resolution})["result"]
        assert (alone["graph"]["cache"], alone["sizes"]) == ("hit", variant["sizes"])


@pytest.mark.parametrize("method", [LEIDEN, LEIDEN | {"resolution": 1}])
@pytest.mark.parametrize("k", [1, 2, 7, 60, 61])
def test_leiden_reaches_any_k_up_to_the_distinct_rows(client, method, k):
    points = np.repeat(embedding(3, 20, seed=33)[0], 2, axis=0)
    job = run_job(client, data={"points": points.tolist()}, method=method, cut={"k": k})
    result = job["result"]
    assert (result["k"], result["labels"][::2]) == (min(k, 60), result["labels"][1::2])
    assert warning_codes(job) == ["fewer_clusters"] * (k > 60)


@pytest.mark.parametrize(("n", "d"), [(90, 6), (130, 70)])
def test_leiden_leaves_formless_data_whole_and_offers_its_levels(client, n, d):
    job = run_job(client, data={"points": sample("noise", n, d).tolist()}, method=LEIDEN)
    counts = [each["k"] for each in job["result"]["alternatives"]]
    assert (job["result"]["k"], len(set(counts))) == (1, len(counts))
    assert min(counts) > 1
    assert warning_codes(job) == ["no_cluster_structure"]


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"method": LEIDEN, "cut": {"height": 1}}, "takes no height"),
        ({"method": LEIDEN | {"resolution": 0}}, "resolution"),
        ({"method": PARIS | {"neighbors": 1}}, "neighbors"),
        ({"method": PARIS, "data": {"edges": [[0, 1, 1]]}}, "needs the distances"),
    ],
)
def test_what_cannot_be_done_is_refused(client, request_, words):
    response = client.post("/jobs", json={"data": {"points": LINE}} | request_)
    assert words in problem_of(response, 422)["detail"]
