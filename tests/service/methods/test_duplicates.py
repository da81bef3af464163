"""`auto` with a height: the groups of near-duplicates, and the row to keep from each."""

import csv
import io

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse import csr_array

import dendrocut
from dendrocut.methods.auto.duplicates import MOST_ROWS_OF_WHOLE_TREE
from dendrocut_client import Client
from tests.service.calls import npy_bytes, problem_of, random_points, run_job, upload
from tests.support.processes import run_dendrocut
from tests.support.tickets import NEW_TICKETS

AUTO = {"name": "auto"}
TABLE = b"""name,x,y,note
ann,0,0,the first of three that are near
gap,,1,a row that is dropped from the data
bob,50,50,one that is far from all others
cy,1,0,the middle one of those three
dee,2,0,the last of the three near rows
eve,90,1,one of a pair of rows
fay,90,0,the other one of that pair
"""


@pytest.fixture(scope="module")
def small(client):
    dataset = upload(client, TABLE, missing="drop", role="note:text")["id"]
    return run_job(client, dataset=dataset, method=AUTO, cut={"height": 3})


def planted(seed, n, d=3):
    """The last 100 rows are near the first 100, and all others are far apart."""
    points = 1e4 * random_points(seed, n, d)
    points[-100:] = points[:100] + np.linspace(0, 0.5, 100)[:, None]
    return points


def test_the_groups_name_rows_of_the_uploaded_table(client, small):
    answer = client.get(f"/jobs/{small['id']}/clusters").json()
    assert (answer["k"], answer["groups"], answer["removable"]) == (3, 2, 3)
    assert small["result"]["duplicates"] == {"groups": 2, "removable": 3, "recall": None}
    assert small["result"]["structure"] is None
    three, pair = answer["clusters"]
    assert (three["rows"], three["keep"], three["exemplar"]) == ([0, 3, 4], 3, 2)
    assert (three["names"], three["exemplar_name"]) == (["ann", "cy", "dee"], "cy")
    assert three["title"] == three["texts"][1] == "the middle one of those three"
    assert three["spread"] == pytest.approx(2 / 3)
    assert (pair["label"], pair["size"], pair["keep"]) == (2, 2, 5)

    lines = csv.DictReader(io.StringIO(client.get(f"/jobs/{small['id']}/clusters?format=csv").text))
    assert [(each["row"], each["name"], each["label"], each["keep"]) for each in lines] == [
        ("0", "ann", "0", "false"),
        ("3", "cy", "0", "true"),
        ("4", "dee", "0", "false"),
        ("5", "eve", "2", "true"),
        ("6", "fay", "2", "false"),
    ]


def test_small_data_keeps_its_whole_tree_and_its_descriptions(client, small):
    def clusters(query):
        return client.get(f"/jobs/{small['id']}/clusters?{query}").json()["clusters"]

    assert small["result"]["dendrogram"]["known_up_to"] is None
    assert [each["center"] for each in clusters("duplicates=false")] == [
        [1, 0],
        [50, 50],
        [90, 0.5],
    ]
    assert [each["size"] for each in clusters("k=1")] == [6]
    assert [each["rows"] for each in clusters("height=70")] == [[0, 3, 4], [2, 5, 6]]
    assert [each["keep"] for each in clusters("limit=1")] == [3]
    assert clusters("height=0.5") == []
    problem_of(client.get(f"/jobs/{small['id']}/clusters?duplicates=false&format=csv"), 422)


def test_the_first_of_many_copies_is_kept():
    found = dendrocut.cluster(["x", *["flower", "flowers", "flowers"] * 4000, "tree"], height=1)
    (group,) = found.clusters()
    assert (group["size"], group["keep"], group["exemplar_text"]) == (12_000, 2, "flowers")
    assert found.duplicates().removable.tolist() == [1, *range(3, 12_001)]
    lower = found.cut(height=0)
    assert [each["keep"] for each in lower.clusters()] == [2, 1]
    assert lower.outputs["duplicates"].removable == 11_998


@pytest.mark.slow
def test_a_large_tree_ends_at_the_height_and_its_answers_stay_small(client):
    n = 120_000
    dataset = upload(client, npy_bytes(planted(2801, n)))["id"]
    job = run_job(client, dataset=dataset, method=AUTO, cut={"height": 1})
    path, result = f"/jobs/{job['id']}", job["result"]
    assert (result["k"], result["sizes"], result["exact"]) == (n - 100, None, True)
    answer = client.get(f"{path}/clusters")
    assert [each["rows"] for each in answer.json()["clusters"]] == [
        [row, n - 100 + row] for row in range(100)
    ]
    assert len(answer.content) < 25_000
    assert len(client.get(path).content) < 5000
    assert client.get(f"{path}/dendrogram?leaves=8").json()["known_up_to"] == 1
    assert client.get(f"{path}/labels?height=0").json()["k"] == n - 1
    assert client.get(f"{path}/labels?k={n - 100}").json()["k"] == n - 100
    for query, cut in ("height=1.5", {"height": 1.5}), (f"k={n - 101}", {"k": n - 101}):
        (fix,) = problem_of(client.get(f"{path}/labels?{query}"), 422)["fixes"]
        assert fix["job"] == {"cut": cut}


@pytest.mark.slow
@pytest.mark.parametrize(("height", "is_whole"), [(0.2, False), (3, True)])
def test_above_the_whole_tree_the_groups_are_those_of_scipy(height, is_whole):
    points = random_points(2802, MOST_ROWS_OF_WHOLE_TREE + 1, 2)
    found = dendrocut.cluster(points, height=height)
    wanted = fcluster(linkage(points, "complete"), height, "distance")
    assert len(set(zip(found.labels, wanted, strict=True))) == found.k == wanted.max()
    assert (found.hierarchy.known_up_to is None) == is_whole


@pytest.mark.slow
def test_a_height_within_which_most_pairs_lie_is_refused_with_a_lower_one(monkeypatch):
    monkeypatch.setattr("dendrocut.methods.budget.memory_bytes", lambda: 10**9)
    points = random_points(2803, 30_000, 2)
    with pytest.raises(dendrocut.InputError, match="Lower the height") as refusal:
        dendrocut.cluster(points, height=3)
    height = refusal.value.fixes[0].job["cut"]["height"]
    assert 1 < dendrocut.cluster(points, height=height).k < len(points)


@pytest.mark.slow
def test_an_approximate_result_says_so():
    points = planted(2804, 12_000, 16)
    found = dendrocut.cluster(points, height=3, search="approximate")
    assert not found.exact
    assert found.outputs["duplicates"].recall > 0.98
    assert found.duplicates().removable.tolist() == list(range(11_900, 12_000))


@pytest.mark.slow
def test_the_client_and_the_command_line_give_the_same_groups(service, tmp_path):
    (file := tmp_path / "people.csv").write_bytes(TABLE)
    with Client(service.url) as client:
        job = client.cluster(client.upload(file, missing="drop"), height=3)
        assert job.duplicates["removable"] == 3
        assert job.clusters() == dendrocut.cluster(file, height=3, missing="drop").clusters()
        content = job.save("clusters", tmp_path / "client.csv").read_bytes()
    flags = "--height", "3", "--read", "missing=drop", "--duplicates", tmp_path / "groups.csv"
    shown = run_dendrocut("cluster", file, *flags, "--url", service.url).stdout
    assert "Groups of two or more rows: 2. Rows that could go" in shown
    assert "keep row 3" in shown
    assert (tmp_path / "groups.csv").read_bytes() == content


@pytest.mark.slow
@pytest.mark.parametrize(("metric", "height"), [("semantic", 0.03), ("tfidf", 0.01)])
def test_texts_that_differ_in_case_and_punctuation_are_duplicates(metric, height):
    texts = [*NEW_TICKETS, "The museum opens at nine.", NEW_TICKETS[1].upper().replace("?", "??")]
    (group,) = dendrocut.cluster(texts, metric=metric, height=height).clusters()
    assert (group["rows"], group["texts"]) == ([1, 4], [texts[1], texts[4]])


@pytest.mark.slow
@pytest.mark.parametrize("form", [np.asarray, csr_array])
@pytest.mark.parametrize(("metric", "height"), [("jaccard", 0.1), ("hamming", 1)])
def test_fingerprints_take_far_less_memory_than_their_pairs(monkeypatch, form, metric, height):
    monkeypatch.setattr("dendrocut.methods.budget.memory_bytes", lambda: 2 * 10**9)
    bits = np.random.default_rng(2805).random((40_000, 512), np.float32) < 0.08
    bits[-50:], bits[-50:, 0] = bits[:50], ~bits[:50, 0]
    found = dendrocut.cluster(form(bits.astype(np.uint8)), metric=metric, height=height)
    assert found.duplicates().removable.tolist() == list(range(39_950, 40_000))
