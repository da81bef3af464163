"""The report of every kind of result."""

import io

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import dendrocut
from tests.oracles.customers import customers
from tests.support.reports import ReadReport

MARKUP = '</title></style><script>alert("x")</script>'
BLOBS = (
    np.random.default_rng(29).normal(size=(90, 3)) + np.repeat([0, 20, 40], [20, 40, 30])[:, None]
)


def read(found, **options):
    return ReadReport(found.report(**options).to_bytes("html"))


def test_a_table_has_every_section_and_says_first_what_was_found():
    found = dendrocut.cluster(io.BytesIO(customers()[0]))
    found.titles = {0: "Lapsed"}
    report = read(found, name="June")
    assert report["h1"] == "June"
    assert report["#findings"].startswith("450 rows in 3 clusters. The clusters are clear.")
    assert found.structure.reason in report[".verdict"]
    for cluster in found.clusters():
        [card] = [each for each in report.all(".card") if each.startswith(f"{cluster['label']} ·")]
        assert f"{cluster['title']} {cluster['size']} rows, 33% of all" in card
        assert all(cluster["profile"][place]["text"] in card for place in cluster["highlights"])
    assert "0 · Lapsed" in report[".key"]
    assert "Cluster 0: Lapsed" in report["#tree"]
    assert "2026-06-30" in report["#clusters"]
    assert all(f"{use.column} {use.how}" in report["#workings"] for use in found.preparation)
    assert not report.all("#changes")


def test_users_text_stays_text_and_nothing_is_loaded():
    table = {"name": [f"{MARKUP}{row}" for row in range(30)], MARKUP: BLOBS[5:35, 0]}
    found = dendrocut.cluster(table, "ward", k=2, name_column="name")
    found.titles = {1: MARKUP}
    report = read(found, name=MARKUP)
    assert not report.tags & {"script", "link", "img", "a", "iframe"}
    assert not report.attributes & {"src", "href"}
    assert "url(" not in report["style"]
    for part in "h1", "#findings", "#clusters", "#map", "#tree", "#workings":
        assert MARKUP in report[part]


def test_cards_come_largest_first_with_their_stability():
    report = read(dendrocut.cluster(BLOBS, "ward", k=3, resamples=5))
    assert [card[0] for card in report.all(".card")] == ["1", "2", "0"]
    assert report.all(".stable") == ["Stability 1.00 of 1: stable"] * 3


def test_the_verdict_is_not_claimed_for_another_cut():
    found = dendrocut.cluster(BLOBS)
    assert read(found, k=3).all(".verdict") == read(found).all(".verdict") != []
    other = read(found, k=2)
    assert other["#findings"].startswith("90 rows in 2 clusters. This cut was not tested.")
    assert len(other.all(".card")) == 2


def test_warnings_and_approximation_are_on_the_first_screen():
    rows = np.random.default_rng(1).normal(size=(600, 20))
    found = dendrocut.cluster(
        np.vstack([rows, [np.nan] * 20]), "genie", k=2, missing="drop", search="approximate"
    )
    assert not found.exact
    assert "The result is approximate" in read(found)[".caveats"]
    assert found.warnings[0].message.replace("`", "") in read(found)[".caveats"]


@pytest.mark.parametrize(
    ("data", "options", "said", "cards"),
    [
        (BLOBS, {"method": "average"}, "was not cut into clusters", 0),
        (BLOBS, {"method": "ward", "k": 1}, "These are all the rows", 1),
        (BLOBS, {"method": "dbscan", "eps": 5}, "There is no tree, since this method", 3),
        (BLOBS, {"method": "dbscan", "eps": 1e-6}, "None of the 90 rows is in a cluster.", 0),
        ([*BLOBS, [900] * 3], {"method": "dbscan", "eps": 5}, "3 clusters, and 1 in none.", 3),
        (np.random.default_rng(2).uniform(size=(300, 2)), {}, "There are no real clusters.", 1),
        (np.zeros((8, 3)), {"method": "single", "k": 1}, "8 rows in 1 cluster.", 1),
        ([[1.0], [2.0]], {"method": "single", "k": 2}, "2 rows in 2 clusters.", 2),
        (["cat", "cats", "horse", "horses"], {"method": "average", "k": 2}, "horses", 2),
        (
            pdist(BLOBS),
            {"method": "average", "k": 3, "kind": "condensed_distances"},
            "The data is distances",
            3,
        ),
        (
            [[0, 1, 1.0], [1, 2, 9.0], [2, 3, 1.0]],
            {"method": "single", "k": 2, "kind": "edges"},
            "There is no map, since the data has only the edges",
            2,
        ),
        ([[0], [50], [1], [2]], {"height": 5}, "2 of 4 rows could go.", 1),
        ([[0], [50], [100]], {"height": 5}, "None of the 3 rows is a near-duplicate", 0),
    ],
)
def test_every_kind_of_result_has_a_report(data, options, said, cards):
    report = read(dendrocut.cluster(data, **options))
    assert said in report["main"]
    assert len(report.all(".card")) == cards
    assert all(report[part] for part in ("#map", "#tree", "#workings"))


@pytest.mark.parametrize(("k", "lines"), [(500, 440), (6000, 1000)])
def test_many_rows_and_clusters_keep_it_small(k, lines):
    found = dendrocut.cluster(np.random.default_rng(3).normal(size=(20_000, 2)), "ward", k=k)
    content = found.report().to_bytes("html")
    report = ReadReport(content)
    assert len(content) < 400_000
    assert len(report.all(".figure")) == 2 * 12 + lines
    assert "3,000 of the 20,000 rows" in report["#map"]
