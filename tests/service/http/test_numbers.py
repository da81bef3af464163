"""Every answer about a corrected job shows its clusters' numbers, and its present titles."""

import csv
import io
import re

import numpy as np
import openpyxl
import pyarrow.parquet as pq
import pytest

from dendrocut.io.write.pictures.svg import PALETTE
from dendrocut_client import Client
from tests.service.calls import WAIT, problem_of, run_job, upload

X = (np.repeat([0, 100, 1000, 2000, 2100], 12) + np.tile(np.arange(12), 5)).tolist()
# The numbers have a gap and a retired last one, and do not come in their order.
EDITS = [{"merge": [0, 1]}, {"merge": [3, 4]}, {"move": [0], "to": 3}]
NUMBERS = [3] + [0] * 23 + [2] * 12 + [3] * 24
SIZES = [23, 0, 12, 25, 0]
TITLES = {"0": "Low", "2": "Middle", "3": "High"}
ROW_TITLES = [TITLES[str(number)] for number in NUMBERS]
LEGEND = ["Cluster 0: Low (23 rows)", "Cluster 2: Middle (12 rows)", "Cluster 3: High (25 rows)"]

own_cut = pytest.mark.parametrize("cut", [{}, {"k": 3}], ids=["own", "by k"])


def corrected(client, **request):
    table = "\n".join(["id,x", *(f"r{row},{x}" for row, x in enumerate(X))])
    first = run_job(client, dataset=upload(client, table)["id"], **request)
    assert first["result"]["labels"] == np.repeat(range(5), 12).tolist()
    job = client.post("/jobs", json={"follows": first["id"], "edits": EDITS}, headers=WAIT).json()
    assert job["status"] == "succeeded", job
    client.patch(f"/jobs/{job['id']}", json={"titles": TITLES}).raise_for_status()
    return first["id"], job["id"]


@pytest.fixture(scope="module")
def ids(client):
    return corrected(client, method={"name": "ward"}, cut={"k": 5}, resamples=5)


@pytest.fixture
def get(client, ids):
    return lambda part, **query: client.get(
        f"/jobs/{ids[1]}{part}", params=query
    ).raise_for_status()


def column(response, name):
    return [row[name] for row in csv.DictReader(io.StringIO(response.text))]


def test_the_job(get):
    result = get("").json()["result"]
    assert (result["k"], result["sizes"], result["labels"]) == (3, SIZES, NUMBERS)
    assert [each is not None for each in result["stability"]] == [False, False, True, False, False]
    assert [each["title"] for each in result["changes"]] == ["Low", None, "Middle", "High", None]
    sample = get("/sample").json()
    assert (sample["labels"], sample["titles"]) == (NUMBERS, TITLES)


@own_cut
def test_answers_by_row(client, ids, get, cut):
    labels = get("/labels", **cut).json()
    assert [labels[name] for name in ("k", "sizes", "labels", "titles")] == [
        3,
        SIZES,
        NUMBERS,
        TITLES,
    ]
    assert np.load(io.BytesIO(get("/labels", format="npy", **cut).content)).tolist() == NUMBERS
    for response, number, title in [
        (get("/labels", format="csv", **cut), "label", "title"),
        (get("/confidence", format="csv", **cut), "label", "title"),
        (get("/table", **cut), "cluster", "cluster_title"),
        (get("/table", details=True, **cut), "cluster", "cluster_title"),
    ]:
        assert list(map(int, column(response, number))) == NUMBERS
        assert column(response, title) == ROW_TITLES
    table = pq.read_table(io.BytesIO(get("/table", format="parquet", **cut).content)).to_pydict()
    assert (table["cluster"], table["cluster_title"]) == (NUMBERS, ROW_TITLES)
    judged = get("/confidence", **cut).json()
    assert (judged["second"][0], judged["second"][-1], judged["titles"]) == (0, 2, TITLES)
    found = client.get(f"/explorer/jobs/{ids[1]}/rows", params={"cluster": 2, **cut}).json()
    assert [(row["row"], row["cluster"]) for row in found["rows"]] == [
        (r, 2) for r in range(24, 36)
    ]
    new = {"points": [[105.5], [1005.5], [2105.5]]}
    placed = client.post(f"/jobs/{ids[1]}/predict", json=new, params=cut).json()
    assert placed["labels"] == [0, 2, 3]


@own_cut
def test_answers_by_cluster(get, cut):
    cards = get("/clusters", parent_k=3, **cut).json()["clusters"]
    facts = [(card["label"], card["parent"], card["size"], card["title"]) for card in cards]
    assert facts == [(0, 0, 23, "Low"), (2, 2, 12, "Middle"), (3, 3, 25, "High")]
    assert [card["stability"] is not None for card in cards] == [False, True, False]
    assert cards[0]["suggested_title"] == "low x"
    groups = get("/clusters", duplicates=True, **cut).json()["clusters"]
    assert [(each["label"], each["title"]) for each in groups] == [
        (3, "High"),
        (0, "Low"),
        (2, "Middle"),
    ]
    assert column(get("/clusters", format="csv", **cut), "title")[::24] == [
        "High",
        "High",
        "Middle",
    ]
    book = openpyxl.load_workbook(io.BytesIO(get("/table", format="xlsx", **cut).content))
    assert [row[-2:] for row in book.active.values][1:] == list(
        zip(NUMBERS, ROW_TITLES, strict=True)
    )
    lines = list(book["Summary"].values)[1:6]
    assert [(line[0], line[2]) for line in lines] == list(enumerate(SIZES))
    assert (lines[2][1], lines[1][-1]) == ("Middle", "merged into 0")


@own_cut
@pytest.mark.parametrize("part", ["/dendrogram", "/heatmap"])
def test_pictures(get, part, cut):
    picture = get(part, format="svg", **cut).text
    assert sorted(re.findall(r">(Cluster \d[^<]*)<", picture)) == LEGEND
    assert [colour in picture for colour in PALETTE[:5]] == list(map(bool, SIZES))


def test_the_numbers_behind_pictures(get):
    heat = get("/heatmap", format="json").json()
    assert (heat["labels"], heat["titles"]) == ([NUMBERS[row] for row in heat["rows"]], TITLES)
    names, tree = (
        ["High (25 rows)", "Low (23 rows)", "Middle (12 rows)"],
        get("/dendrogram", leaves=3).json(),
    )
    assert (tree["names"], tree["leaf_labels"]) == (names, [3, 0, 2])
    assert get("/dendrogram", leaves=3, format="hclust").json()["labels"] == names
    assert all(f"'{name}'" in get("/dendrogram", leaves=3, format="newick").text for name in names)


def test_another_cut_runs_from_zero_and_titles_the_same_rows(get):
    labels = get("/labels", k=4).json()
    assert list(dict.fromkeys(labels["labels"])) == [0, 1, 2, 3]
    rows = np.array(labels["labels"])
    same = {
        str(label): TITLES[str(number)]
        for label in range(4)
        for number in (0, 2, 3)
        if np.array_equal(rows == label, np.equal(NUMBERS, number))
    }
    assert len(same) == 2
    assert labels["titles"] == same


def test_a_map_and_a_changed_title(client):
    _, job = corrected(client, method={"name": "som", "rows": 1, "columns": 40}, cut={"k": 5})
    for title in "Fair", "Average":
        client.patch(f"/jobs/{job}", json={"titles": {"2": title}})
        units = client.get(f"/jobs/{job}/map", params={"k": 3}).json()
        assert set(units["labels"]) - {-1} == {0, 2, 3}
        assert units["titles"] == TITLES | {"2": title}
        placed = client.post(f"/jobs/{job}/predict?format=csv", json={"points": [[1005.5]]})
        assert title in placed.text


def test_two_jobs_are_compared_by_their_numbers(service, client, ids):
    found = client.post("/compare", json={"a": ids[0], "b": ids[1]}).json()
    assert (found["paired_by"], found["paired"], found["matched"]) == ("position", 60, 36)
    cells = [(each["a"], each["b"], each["b_title"], each["size"]) for each in found["overlaps"]]
    assert cells == [
        (0, 0, "Low", 11), (0, 3, "High", 1), (1, 0, "Low", 12), (2, 2, "Middle", 12),
        (3, 3, "High", 12), (4, 3, "High", 12),
    ]  # fmt: skip
    with Client(service.url, trust_env=False) as python:
        assert python.compare(python.job(ids[0]), ids[1]) == found
        assert python.compare(np.array(NUMBERS), ids[1])["adjusted_rand"] == 1
    large = client.post("/compare", json={"a": [10**30] * 60, "b": ids[1]}).json()
    assert large["matching"][0]["a"] == 10**30
    assert (
        "60 rows"
        in problem_of(client.post("/compare", json={"a": ids[0], "b": [0]}), 422)["detail"]
    )
    for unknown in "", "nothing", "../x\0":
        problem_of(client.post("/compare", json={"a": ids[0], "b": unknown}), 404)
