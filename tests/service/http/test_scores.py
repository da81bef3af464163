import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein
from sklearn import metrics

from tests.service.calls import LINE, problem_of, random_points, run_job, warning_codes

INTERNAL = {"silhouette", "calinski_harabasz", "davies_bouldin"}


def test_labels_and_their_confusion_matrix_compare_alike(client):
    labels = {"a": [-1, -1.0, 10**30, 10**30, 10**30], "b": ["1", "1", "1", 1, "é"]}
    scores = client.post("/compare", json=labels).json()
    assert len(scores) == 9
    assert scores["rand"] == 0.5
    assert client.post("/compare", json={"confusion": [[2, 0, 0], [1, 1, 1]]}).json() == scores


def test_inequality(client):
    indices = client.post("/inequality", json={"values": [7, 2, 1]}).json()
    assert indices == pytest.approx({"gini": 0.6, "bonferroni": 0.625, "de_vergottini": 0.58})


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("/compare", {"a": [1]}, "either"),
        ("/compare", {"a": [], "b": []}, "at least one"),
        ("/compare", {"a": [1], "b": [1, 2]}, "1 and 2"),
        ("/compare", {"a": [1, 0.5], "b": [1, 2]}, "Entry 1 of `a`"),
        ("/compare", {"a": [1, 2], "b": [True, None]}, "Entry 0 of `b`"),
        ("/compare", {"confusion": [[1, -1]]}, "Row 0, column 1"),
        ("/compare", {"confusion": [[1e308, 1e308]]}, "whole numbers"),
        ("/compare", {"confusion": [[0]]}, "above 0"),
        ("/compare", {"confusion": []}, "above 0"),
        ("/inequality", {}, "values"),
        ("/inequality", {"values": []}, "at least one"),
        ("/inequality", {"values": [1, -2]}, "Entry 1"),
    ],
)
def test_bad_input_is_refused(client, path, body, words):
    assert words in problem_of(client.post(path, json=body), 422)["detail"]


def test_reference_labels_add_the_external_scores(client):
    classes = list("aaabbbcc")
    job = run_job(client, data={"points": LINE}, cut={"k": 2}, reference_labels=classes)
    result = job["result"]
    external = client.post("/compare", json={"a": classes, "b": result["labels"]}).json()
    assert result["scores"].keys() == external.keys() | INTERNAL
    assert external.items() <= result["scores"].items()
    assert result["silhouette"] == {"exact": True, "rows": 8}
    assert "reference_labels" not in job["request"]
    uncut = run_job(client, data={"points": LINE}, reference_labels=classes)
    assert warning_codes(uncut) == ["score_left_out"]


@pytest.mark.parametrize(
    ("select_by", "best", "score"),
    [
        ("silhouette", np.argmax, metrics.silhouette_score),
        ("davies_bouldin", np.argmin, metrics.davies_bouldin_score),
    ],
)
def test_select_by_picks_the_variant_that_the_result_describes(client, select_by, best, score):
    points = random_points(301)
    points[0] += 50
    sweep = {"gini_threshold": [0.1, 1.0, 0.3]}
    request = {"data": {"points": points.tolist()}, "cut": {"k": 2}, "sweep": sweep}
    result = run_job(client, **request, select_by=select_by)["result"]
    values = [variant["scores"][select_by] for variant in result["sweep"]]
    assert result["selected"] == best(values) == 1
    assert result["scores"][select_by] == pytest.approx(score(points, result["labels"]))


def test_larger_data_is_scored_only_on_request(client):
    request = {"data": {"points": random_points(302, n=501).tolist()}, "cut": {"k": 2}}
    assert run_job(client, **request)["result"]["scores"] == {}
    asked = run_job(client, **request, scores=["silhouette"])
    assert asked["result"]["scores"].keys() == {"silhouette"}


def test_strings_get_a_silhouette(client):
    words = ["cat", "cart", "car", "house", "mouse", "moose"]
    result = run_job(client, data={"strings": words}, cut={"k": 2})["result"]
    distances = [[Levenshtein.distance(a, b) for b in words] for a in words]
    expected = metrics.silhouette_score(distances, result["labels"], metric="precomputed")
    assert result["scores"] == pytest.approx({"silhouette": expected})


def test_an_undefined_score_warns_only_when_asked_for(client):
    request = {"data": {"points": LINE}, "cut": {"k": 1}}
    assert warning_codes(run_job(client, **request)) == []
    job = run_job(client, **request, sweep={"gini_threshold": [0.1, 1]}, select_by="silhouette")
    assert warning_codes(job) == ["score_left_out", "variants_not_scored"]
    assert (job["result"]["scores"], job["result"]["selected"]) == ({}, 0)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"select_by": "rand"}, "reference_labels"),
        ({"select_by": "silhouette", "cut": None, "method": {"name": "genie"}}, "without a `cut`"),
        ({"select_by": "siluette"}, "silhouette"),
        ({"scores": ["davies_bouldin"], "data": {"strings": ["a", "b"]}}, "centroids"),
        ({"scores": ["silhouette"], "data": {"edges": [[0, 1, 1]]}}, "ready-made tree"),
        ({"reference_labels": [1, 2]}, "2 entries"),
        ({"seed": -1}, "seed"),
    ],
)
def test_scores_that_cannot_be_computed_are_refused_at_once(client, fields, words):
    response = client.post("/jobs", json={"data": {"points": LINE}, "cut": {"k": 2}} | fields)
    assert words in problem_of(response, 422)["detail"]
