import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.metrics import adjusted_rand_score

from benchmarks.support.shapes import CLUSTERED
from dendrocut.methods.registry import METHODS
from tests.oracles.samples import embedding
from tests.service.calls import LINE, problem_of, run_job, warning_codes

AUTO, ANY_K = {"name": "auto"}, {"k": "auto"}
GIVEN = {"ward_p": {"p": 2}, "a_ward_pb": {"p": 2, "beta": 2}}


def three_groups(seed, size=40):
    classes = np.repeat([0, 1, 2], size)
    return np.random.default_rng(seed).normal(
        30 * classes[:, None], 1, (3 * size, 2)
    ), classes.tolist()


@pytest.mark.parametrize("name", ["Rings in 10% noise", "Sizes 50 to 3,000", "6 blobs, d = 100"])
def test_auto_finds_clusters_of_any_shape_and_says_how_to_repeat_it(client, name):
    points, classes = CLUSTERED[name](np.random.default_rng(0))
    request = {"data": {"points": points.tolist()}, "cut": {"k": int(classes.max())}}
    result = run_job(client, method=AUTO, **request)["result"]
    assert adjusted_rand_score(classes[classes > 0], np.array(result["labels"])[classes > 0]) > 0.98

    chosen, scores = result["chosen"], [each["score"] for each in result["candidates"]]
    assert chosen["score"] == scores[0]
    assert chosen["method"]["name"] in chosen["reason"].lower()
    again = run_job(client, method=chosen["method"], scale=result["scale"], **request)["result"]
    assert again["labels"] == result["labels"]
    assert again["dendrogram"] in (None, result["dendrogram"])
    assert again["mst"] is None or again["mst"] == result["mst"] | {"cache": "hit"}


@pytest.mark.parametrize("name", [n for n, m in METHODS.items() if m.traits.takes_cut])
def test_every_method_with_a_k_can_choose_it(client, name):
    points, classes = three_groups(1)
    method = {"name": name, **GIVEN.get(name, {})}
    job = run_job(client, data={"points": points.tolist()}, method=method, cut=ANY_K)
    result, scores = job["result"], [each["score"] for each in job["result"]["alternatives"]]
    assert job["request"]["cut"]["k"] == "auto"
    assert result["alternatives"][0]["k"] == result["k"]
    assert scores == sorted(scores, reverse=True)
    if name != "baire":  # Its digits' boundaries run through the groups.
        strays = [got for got, own in zip(result["labels"], classes, strict=True) if got != own]
        assert strays in ([[], [-1], [-1, -1]] if name in ("dbclasd", "cubn") else [[]])
        assert "no_cluster_structure" not in warning_codes(job)


def test_auto_needs_no_cut_and_takes_strings_distances_and_copies(client):
    points, classes = three_groups(2)
    random = np.random.default_rng(3)
    strings = ["abc"[group] * 20 + "".join(random.choice(list("xyz"), 6)) for group in classes]
    for data in (
        {"strings": strings},
        {"condensed_distances": pdist(points).tolist()},
        {"points": [[group] for group in classes]},
    ):
        assert run_job(client, data=data, method=AUTO)["result"]["labels"] == classes


@pytest.mark.parametrize("name", ["ward", "genie", "average", "paris", "leiden"])
def test_a_chosen_k_does_not_collapse_where_clusters_touch(client, name):
    points, classes = embedding(8, 100, spread=0.7)
    job = run_job(client, data={"points": points.tolist()}, method={"name": name}, cut=ANY_K)
    result, best = job["result"], job["result"]["alternatives"][0]
    assert 6 <= result["k"] == best["k"] <= 16
    assert best["basis"] == ("stability" if name == "leiden" else "agreement")
    assert adjusted_rand_score(classes, result["labels"]) > 0.6


@pytest.mark.parametrize("name", ["auto", "genie", "ward"])
def test_tiny_and_identical_data_get_an_answer(client, name):
    def job(points):
        return run_job(client, data={"points": points}, method={"name": name}, cut=ANY_K)

    assert job([[1]])["result"]["labels"] == [0]
    assert job([[0], [1], [2], [50], [51], [52]])["result"]["labels"] == [0, 0, 0, 1, 1, 1]
    for points in [[0], [1]], [[7, 7]] * 30:
        assert "no_cluster_structure" in warning_codes(job(points))


def test_lumbermark_gives_no_tree_and_a_new_k_reuses_the_mst(client):
    points, classes = three_groups(4)
    request = {"data": {"points": points.tolist()}, "method": {"name": "lumbermark"}}
    first, second = (run_job(client, **request, cut={"k": k}) for k in (3, 30))
    assert (first["result"]["labels"], first["result"]["dendrogram"]) == (classes, None)
    assert second["result"]["mst"]["cache"] == "hit"
    assert warning_codes(second) == ["fewer_clusters"]
    assert "new job" in problem_of(client.get(f"/jobs/{first['id']}/labels?k=2"), 422)["detail"]


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"method": {"name": "lumbermark"}}, "needs the number of clusters"),
        ({"method": {"name": "leiden"}, "cut": {"height": 1}}, "takes no height"),
        ({"method": {"name": "a_ward_pb"}, "cut": ANY_K}, "needs a number in `cut.k`"),
        ({"method": {"name": "dbscan", "eps": 1}, "cut": ANY_K}, "finds its own clusters"),
        ({"cut": {"k": "best"}}, 'cut.k: Give a whole number from 1, or "auto".'),
        (
            {"data": {"edges": [[0, 1, 1]]}, "method": {"name": "genie"}, "cut": ANY_K},
            "Choosing k needs the distances",
        ),
    ],
)
def test_what_cannot_be_chosen_is_refused(client, request_, words):
    response = client.post("/jobs", json={"data": {"points": LINE}} | request_)
    assert words in problem_of(response, 422)["detail"]
