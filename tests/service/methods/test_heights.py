"""A tree says what its heights are, and is cut by height only where that means something."""

import numpy as np
import pytest

import dendrocut
from tests.service.calls import WAIT, problem_of, random_points, run_job, warning_codes

OUTLIER = {"points": [[0], [1], [2], [3], [5], [6], [7], [8], [100]]}
AUTO = {"name": "auto"}
TOPICS = random_points(2410, 150, 12) + 4 * np.eye(12)[np.arange(150) % 3]


@pytest.fixture(scope="module")
def ordered(client):
    return run_job(client, data={"points": TOPICS.tolist()}, method=AUTO, metric="cosine")


@pytest.mark.parametrize(
    ("method", "metric", "kind"),
    [
        ("genie", "euclidean", "distance"),
        ("single", "cosine", "distance"),
        ("average", "cosine", "distance"),
        ("centroid", "euclidean", "distance"),
        ("centroid", "cosine", "cost"),
        ("hdbscan", "euclidean", "distance"),
        ("ward", "euclidean", "cost"),
        ("flexible", "euclidean", "cost"),
        ("paris", "euclidean", "cost"),
        ("spectral", "euclidean", "order"),
    ],
)
def test_a_tree_and_its_top_say_what_their_heights_are(client, method, metric, kind):
    job = run_job(client, data={"points": TOPICS.tolist()}, method={"name": method}, metric=metric)
    top = client.get(f"/jobs/{job['id']}/dendrogram?leaves=5&order=optimal").json()
    assert job["result"]["dendrogram"]["heights"] == top["heights"] == kind
    assert dendrocut.cluster(TOPICS, method, metric=metric).hierarchy.height_kind == kind


def test_genie_keeps_its_heights_and_its_fixes_cut_the_long_link(client):
    request = {"data": OUTLIER, "cut": {"height": 3}}
    job = run_job(client, **request)
    (warning,) = job["warnings"]
    assert (job["result"]["k"], warning["code"]) == (1, "long_link_kept")
    assert "92" in warning["message"]
    fixed = [run_job(client, **request | fix["job"])["result"] for fix in warning["fixes"]]
    assert [result["sizes"] for result in fixed] == [[4, 4, 1], [8, 1]]

    again = {height: client.get(f"/jobs/{job['id']}/labels?height={height}") for height in (3, 92)}
    assert [warning_codes(each.json()) for each in again.values()] == [["long_link_kept"], []]


def test_auto_does_not_pass_off_the_heights_of_genie_as_distances(client):
    job = run_job(client, data=OUTLIER, method=AUTO, cut={"k": 2})
    assert job["result"]["chosen"]["method"]["name"] == "genie"
    problem_of(client.get(f"/jobs/{job['id']}/labels?height=3"), 422)


def test_every_route_with_a_height_refuses_it_on_an_order(client, ordered):
    assert ordered["result"]["dendrogram"]["heights"] == "order"
    routes = [
        (verb, path.format(job_id=ordered["id"]))
        for path, operations in client.get("/openapi.json").json()["paths"].items()
        for verb, operation in operations.items()
        if any(option["name"] == "height" for option in operation.get("parameters", ()))
        and not path.endswith("/map")
    ]
    assert len(routes) > 10
    for verb, path in routes:
        body = {"points": TOPICS[:1].tolist()} if verb == "post" else None
        problem = problem_of(client.request(verb, f"{path}?height=0.05", json=body), 422)
        assert problem["fixes"][0]["job"]["cut"] == {"height": 0.05}, path


def test_the_fix_gives_groups_within_the_height(client, ordered):
    (fix,) = client.get(f"/jobs/{ordered['id']}/labels?height=0.3").json()["fixes"]
    job = run_job(client, dataset=ordered["dataset"], metric="cosine", **fix["job"])
    labels, units = np.array(job["result"]["labels"]), TOPICS.T / np.linalg.norm(TOPICS, axis=1)
    assert job["result"]["k"] < len(TOPICS)
    assert (units.T @ units)[labels[:, None] == labels].min() >= 0.7


def test_an_order_is_drawn_without_a_scale(client, ordered):
    ward = run_job(client, dataset=ordered["dataset"], method={"name": "ward"}, cut={"k": 3})
    unscaled, scaled = (
        client.get(f"/jobs/{job['id']}/dendrogram.svg?leaves=10").text for job in (ordered, ward)
    )
    for mark in (">0</text>", ">cost</text>", "cut at "):
        assert mark in scaled
        assert mark not in unscaled


def test_spectral_refuses_a_height_before_it_runs(client):
    request = {"data": OUTLIER, "method": {"name": "spectral"}, "cut": {"height": 2}}
    assert problem_of(client.post("/jobs", json=request, headers=WAIT), 422)["fixes"]


def test_the_library_refuses_to_cut_an_order_by_height():
    found = dendrocut.cluster(TOPICS, metric="cosine")
    for cut in (found.cut, lambda height: dendrocut.cut(found.hierarchy, height=height)):
        with pytest.raises(dendrocut.InputError, match="only put its merges in order"):
            cut(height=0.05)
