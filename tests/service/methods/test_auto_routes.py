"""Each way that `auto` can take, and what it promises on all of them."""

from statistics import fmean

import numpy as np
import pytest
from scipy.cluster.hierarchy import is_monotonic, is_valid_linkage
from sklearn.metrics import adjusted_rand_score

from benchmarks.support.labelled import class_count, in_folder, score
from tests.oracles.samples import each_kind, embedding, mixed_units, sample
from tests.service.calls import npy_bytes, run_job, upload, warning_codes

AUTO = {"name": "auto"}
SHAPES, CLEAN, TABLE = "lie in few dimensions", "Clear gaps", "small table"
LINKS, FEW = "(Leiden)", "too few distinct rows"


def run_auto(client, data, k=None, **request):
    """The job, once its tree and its chosen method are seen to give its labels."""
    data = {"points": data.tolist()} if isinstance(data, np.ndarray) else data
    job = run_job(client, data=data, method=AUTO, cut=k and {"k": k}, **request)
    result = job["result"]
    assert result["k"] == (k or result["k"])
    cut = client.get(f"/jobs/{job['id']}/labels", params={"k": result["k"]}).json()
    assert cut["labels"] == result["labels"]
    if result["n"] > 1:
        linkage = np.array(result["dendrogram"]["linkage"], float)
        assert is_valid_linkage(linkage)
        assert is_monotonic(linkage)
    if not k and result["alternatives"] and result["structure"]["verdict"] != "none":
        assert result["alternatives"][0]["k"] == result["k"]
    repeat = {"method": result["chosen"]["method"], "scale": result["scale"]}
    again = run_job(client, data=data, cut={"k": result["k"]}, **repeat, **request)
    assert again["result"]["labels"] == result["labels"]
    return job


def reason_of(job):
    return job["result"]["chosen"]["reason"]


def with_outlier(points, classes):
    points[0, 0] += 1000
    return points, classes


def repeated(points, classes, times):
    return points.repeat(times, axis=0), classes.repeat(times)


ROUTES = {
    "coordinates": (embedding(4, 60, 2, 30), SHAPES, SHAPES),
    "far apart": (embedding(4, 60, 64, 3), CLEAN, LINKS),
    "table": (embedding(3, 100, 6, 1.8), TABLE, TABLE),
    "table in mixed units": (mixed_units(50), CLEAN, TABLE),
    "table with an outlier": (with_outlier(*embedding(3, 100, 6, 1.8)), LINKS, LINKS),
    "touching": (embedding(6, 100), LINKS, LINKS),
    "touching, twice over": (repeated(*embedding(6, 60), 2), LINKS, LINKS),
    "few variants, often repeated": (repeated(*embedding(10, 5, 50, 3), 20), CLEAN, LINKS),
}


@pytest.mark.sampled(most=4)
@pytest.mark.parametrize("is_k_given", [True, False])
@pytest.mark.parametrize("name", ROUTES)
def test_each_route_finds_the_classes(client, name, is_k_given):
    (points, classes), with_k, without_k = ROUTES[name]
    job = run_auto(client, points, int(classes.max()) + 1 if is_k_given else None)
    assert (with_k if is_k_given else without_k) in reason_of(job)
    assert adjusted_rand_score(classes, job["result"]["labels"]) > 0.85
    assert "no_cluster_structure" not in warning_codes(job)


@pytest.mark.parametrize(("k", "words"), [(3, "merged to make the 3"), (8, "split to make the 8")])
def test_the_reason_says_how_a_given_k_was_reached(client, k, words):
    assert words in reason_of(run_auto(client, embedding(6, 100)[0], k))


def test_tight_knots_do_not_use_up_the_clusters_that_were_asked_for(client):
    points, classes = embedding(2, 500, 60, 0.6)
    knots = points[:900:150].repeat(45, axis=0)
    knots += np.random.default_rng(0).normal(0, 0.01, knots.shape)
    job = run_auto(client, np.vstack((points, knots)), 2)
    assert "laid out on a map" in reason_of(job)
    assert adjusted_rand_score(classes, job["result"]["labels"][: len(classes)]) > 0.7


@pytest.mark.sampled
@pytest.mark.parametrize("copies", [1, 2, 3])
@pytest.mark.parametrize("d", [20, 60])
def test_formless_data_stays_whole_and_warns(client, d, copies):
    job = run_auto(client, sample("noise", 400, d).repeat(copies, axis=0))
    assert (job["result"]["k"], job["result"]["chosen"]["k"]) == (1, 1)
    assert "no_cluster_structure" in warning_codes(job)


@pytest.mark.parametrize("k", [3, None])
@pytest.mark.parametrize("kind", each_kind()[0])
def test_every_kind_of_data_is_taken(client, kind, k):
    kinds, classes = each_kind(51)
    job = run_auto(client, {kind: kinds[kind]}, k)
    assert job["result"]["labels"] == classes.tolist()
    assert SHAPES not in reason_of(job)


@pytest.mark.parametrize("metric", ["minkowski", "sqeuclidean", "cosine", "mahalanobis"])
@pytest.mark.parametrize("points", [embedding(3, 50, 6, 1.5)[0], sample("noise", 60, 3)])
def test_the_chosen_method_is_one_that_the_metric_admits(client, points, metric):
    candidates = run_auto(client, points, 3, metric=metric)["result"]["candidates"]
    needs_means = {"ward", "gaussian_mixture"} & {each["method"]["name"] for each in candidates}
    assert bool(needs_means) == (metric == "mahalanobis")


@pytest.mark.parametrize(
    ("points", "k", "words"),
    [
        (sample("noise", 1, 9), None, "All rows are together"),
        (sample("noise", 2, 9), 2, FEW),
        (sample("noise", 3, 9), None, FEW),
        (sample("noise", 25, 9), 3, FEW),
        (sample("identical", 50, 9), None, "All rows are together"),
        (sample("identical", 50, 9), 2, "copies were parted"),
        (sample("noise", 50, 9).repeat(2, axis=0), 51, "copies were parted"),
        (sample("noise", 50, 9), 1, "One cluster was asked for. All rows are together"),
        (sample("noise", 50, 9), 50, TABLE),
        (sample("noise", 50, 60), 50, LINKS),
    ],
)
def test_the_reason_is_true_at_the_extremes(client, points, k, words):
    job = run_auto(client, points, k)
    assert words in reason_of(job)
    assert SHAPES not in reason_of(job)


@pytest.mark.slow
def test_the_scores_on_real_data_hold(client, benchmark_data):
    def scored(data, k):
        dataset = upload(client, npy_bytes(data.points))["id"]
        job = run_job(client, {"include": "labels"}, dataset=dataset, method=AUTO, cut={"k": k})
        return score(data.labellings[0], np.array(job["result"]["labels"]))

    def with_k(data):
        return scored(data, class_count(data.labellings[0]))

    assert fmean(map(with_k, in_folder(benchmark_data / "tables"))) > 0.61
    names = "cells-bladder", "image-coil20", "text-tweets"
    sets = [data for data in in_folder(benchmark_data / "real") if data.name in names]
    assert fmean(map(with_k, sets)) > 0.77
    assert fmean(scored(data, "auto") for data in sets) > 0.76
