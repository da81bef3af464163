import numpy as np
import pytest

from tests.oracles import a_ward as oracle
from tests.service.calls import LINE, problem_of, random_points, run_job, warning_codes

POINTS = random_points(501, n=80) * [1, 1000, 1] + [0, 0, 7]
DATA = {"points": POINTS.tolist(), "columns": ["x", "big", "z"]}
SCALED = (POINTS - POINTS.mean(axis=0)) / np.ptp(POINTS, axis=0)


def run(client, method, **fields):
    return run_job(client, data=DATA, method=method, **{"scale": "range"} | fields)


def test_any_cut_has_centres_and_weights_under_the_column_names(client):
    job = run(client, {"name": "a_ward_pb", "p": 1.5, "beta": 3}, cut={"k": 2})
    leaf_of = oracle.intelligent_means(SCALED, 1.5, 3)
    assert job["result"]["dendrogram"]["leaf_of"] == leaf_of.tolist()
    assert job["result"]["k_star"] == leaf_of.max() + 1
    labels = np.array(client.get(f"/jobs/{job['id']}/labels?k=3").json()["labels"])
    answer = client.get(f"/jobs/{job['id']}/clusters?k=3").json()
    assert answer["columns"] == DATA["columns"]
    assert [cluster["size"] for cluster in answer["clusters"]] == np.bincount(labels).tolist()
    for label, cluster in enumerate(answer["clusters"]):
        centre = oracle.minkowski_centre(POINTS[labels == label], 1.5)
        weights = oracle.prototype(SCALED[labels == label], 1.5, 3)[1]
        np.testing.assert_allclose(cluster["center"], centre, atol=1e-6)
        np.testing.assert_allclose(cluster["feature_weights"], weights, rtol=1e-7)


@pytest.mark.parametrize(("name", "beta"), [("ik_means", None), ("imwk_means", 2)])
def test_the_k_means_variants_give_their_own_partition(client, name, beta):
    result = run(client, {"name": name, "theta": 3})["result"]
    assert result["labels"] == oracle.intelligent_means(SCALED, 2, beta, 3).tolist()
    assert (result["dendrogram"], result["k_star"]) == (None, result["k"])


def test_a_k_above_k_star_comes_from_the_mini_trees(client):
    job = run(client, {"name": "a_ward"}, cut={"k": 50})
    assert (job["result"]["k"], warning_codes(job)) == (50, ["k_above_k_star"])
    shallow = run(client, {"name": "a_ward"}, cut={"k": 2})
    refusal = problem_of(client.get(f"/jobs/{shallow['id']}/labels?k=50"), 422)
    assert "subtrees" in refusal["detail"]


@pytest.mark.parametrize("method", [{"name": "ward_p"}, {"name": "a_ward_pb", "beta": 2}])
def test_a_search_reports_its_grid_and_equals_a_job_at_its_choice(client, method):
    found = run(client, method, cut={"k": 3})["result"]
    assert found["search"][0] == max(found["search"], key=lambda trial: trial["likelihood"])
    assert (found["p"], found["beta"]) == (found["search"][0]["p"], found["search"][0]["beta"])
    again = run(client, method | {"p": found["p"]}, cut={"k": 3}, metric="manhattan")["result"]
    assert again["labels"] == found["labels"]
    assert again["scores"]["silhouette"] == pytest.approx(found["search"][0]["silhouette"])


@pytest.mark.parametrize(
    ("fields", "criterion"),
    [
        ({"criterion": "silhouette"}, "silhouette"),
        ({"silhouette_metric": "minkowski"}, "silhouette"),
        ({"silhouette_metric": "manhattan", "criterion": "likelihood"}, "likelihood"),
    ],
)
def test_naming_a_silhouette_chooses_by_it_unless_told_otherwise(client, fields, criterion):
    job = run(client, {"name": "a_ward_pb", "beta": 2} | fields, cut={"k": 3})
    scores = [trial[criterion] for trial in job["result"]["search"]]
    assert scores == sorted(scores, reverse=True)
    assert job["request"]["method"]["criterion"] == criterion


def test_a_sweep_over_silhouettes_chooses_by_each(client):
    sweep = {"silhouette_metric": ["manhattan", "sqeuclidean"]}
    job = run(client, {"name": "a_ward_pb", "beta": 2}, sweep=sweep, cut={"k": 3})
    for variant in job["result"]["sweep"]:
        alone = run(client, {"name": "a_ward_pb", "beta": 2} | variant["parameters"], cut={"k": 3})
        assert variant["search"] == alone["result"]["search"]


def test_a_sweep_covers_a_grid_of_exponents(client):
    grid = {"p": [1.5, 3], "beta": [2, 4]}
    fields = {"sweep": grid, "select_by": "silhouette", "metric": "manhattan", "cut": {"k": 3}}
    result = run(client, {"name": "a_ward_pb"}, **fields)["result"]
    assert [(each["beta"], each["p"]) for each in result["sweep"]] == [
        (2, 1.5),
        (2, 3),
        (4, 1.5),
        (4, 3),
    ]
    assert result["p"] == result["sweep"][result["selected"]]["p"]


def test_unscaled_columns_draw_a_warning(client):
    assert warning_codes(run(client, {"name": "a_ward"}, scale="none")) == ["unscaled_columns"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"method": {"name": "a_ward_pb", "p": 2}}, "cut.k"),
        ({"method": {"name": "ward_p"}, "cut": {"height": 1}}, "cut.k"),
        ({"method": {"name": "ward_p", "p": 1}}, "greater than 1"),
        ({"method": {"name": "a_ward"}, "data": {"strings": ["a", "b"]}}, "needs coordinates"),
    ],
)
def test_what_the_family_cannot_do_is_refused(client, fields, cause):
    response = client.post("/jobs", json={"data": {"points": LINE}} | fields)
    assert cause in problem_of(response, 422)["detail"]
