import numpy as np
import pytest

from tests.service.calls import LINE, problem_of, random_points, run_job, warning_codes


def run_genie(client, points, k=2, **parameters):
    data = {"points": np.asarray(points).tolist()}
    return run_job(client, data=data, method={"name": "genie", **parameters}, cut={"k": k})


def test_noise_options_share_the_tree_of_their_min_samples(client):
    points = random_points(301)
    assert run_genie(client, points)["result"]["mst"]["cache"] == "miss"
    results = [
        run_genie(client, points, min_samples=4, postprocess=postprocess)["result"]
        for postprocess in ("none", "boundary", "all")
    ]
    assert [result["mst"]["cache"] for result in results] == ["miss", "hit", "hit"]
    noise = [result["labels"].count(-1) for result in results]
    assert noise[0] > noise[1] > noise[2] == 0
    assert [sum(result["sizes"]) for result in results] == [60 - count for count in noise]


def test_other_cuts_keep_the_noise(client):
    job = run_genie(client, random_points(302), min_samples=4)
    other = client.get(f"/jobs/{job['id']}/labels", params={"k": 5}).json()
    assert other["k"] == 5
    assert [label < 0 for label in other["labels"]] == [own < 0 for own in job["result"]["labels"]]


def test_the_index_decides_what_is_too_unequal(client):
    # Sizes 4, 3, 1 have a Gini index of 0.375 and a Bonferroni index of 0.4375.
    sizes = {
        index: run_genie(client, LINE, gini_threshold=0.4, inequality=index)["result"]["sizes"]
        for index in ("gini", "bonferroni")
    }
    assert sizes == {"gini": [7, 1], "bonferroni": [4, 4]}


def test_the_tree_reports_how_many_pairs_were_measured(client):
    points = random_points(303, n=500, d=2)
    prim, vp_tree = (
        run_genie(client, points, mst_algorithm=name)["result"]["mst"]
        for name in ("prim", "vp_tree")
    )
    assert vp_tree["weight"] == prim["weight"]
    assert vp_tree["distance_evaluations"] < prim["distance_evaluations"] == 500 * 499 // 2


def test_a_split_dense_cluster_draws_a_warning(client):
    points = random_points(304, n=320, d=2)
    points[300:] += 100
    assert "dense_cluster_split" in warning_codes(run_genie(client, points))
    assert warning_codes(run_genie(client, points, gini_threshold=0.99)) == []


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"method": {"name": "genie", "min_samples": 9}}, "only 8 rows"),
        ({"minkowski_p": 3}, "minkowski_p"),
        ({"data": {"strings": ["a", "b"]}, "scale": "range"}, "scale"),
        ({"data": {"edges": [[0, 1, 1]]}, "method": {"name": "genie", "min_samples": 2}}, "tree"),
    ],
)
def test_options_that_do_not_fit_the_data_are_refused(client, fields, cause):
    response = client.post("/jobs", json={"data": {"points": LINE}} | fields)
    assert cause in problem_of(response, 422)["detail"]
