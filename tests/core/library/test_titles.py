import copy
import csv
import io
import pickle
import re
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

import dendrocut
from dendrocut import InputError

PRICES = {"price": [0.0, 1, 2, 50, 51, 52, 500, 501, 502]}
AWKWARD = [
    "=1+1",
    "<r><t>bold</t></r>",
    "</text><script>alert(1)</script>",
    "it's (a, b):1;",
    "\x1b[31mred\x00\n",
    "常連客 👥 זבון",
    "long " * 40,
]


@pytest.fixture
def found():
    return dendrocut.cluster(PRICES, "ward", k=3)


def workbook(table):
    return openpyxl.load_workbook(io.BytesIO(table.to_bytes("xlsx")))


def test_titles_are_set_or_changed_in_place(found):
    made = [card["title"] for card in found.clusters()]
    found.titles = {0: "Cheap"}
    found.titles[np.int32(1)] = "Fair"
    found.titles |= {2: "Dear"}
    found.titles.update({0: None})
    for each in found, pickle.loads(pickle.dumps(found)), copy.deepcopy(found):
        assert each.titles == {1: "Fair", 2: "Dear"}
        assert [card["title"] for card in each.clusters()] == [made[0], "Fair", "Dear"]
        assert [card["suggested_title"] for card in each.clusters()] == made
        assert each.sizes.tolist() == [3, 3, 3]
        with pytest.raises(InputError, match=r"no cluster 3\..* 0, 1, 2\."):
            each.titles[3] = "None"


@pytest.mark.parametrize(
    "titles",
    [{0: "a", 7: "b"}, {-1: "a"}, {"0": "a"}, {0: 5}, {0: " "}, {0: "\ud800"}, ["Low", "High"], 5],
)
def test_bad_titles_change_nothing(found, titles):
    found.titles[1] = "Fair"
    with pytest.raises(InputError):
        found.titles = titles
    with pytest.raises(InputError):
        found.titles.update(titles)
    assert found.titles == {1: "Fair"}


def test_a_title_goes_with_exactly_its_rows(found):
    found.titles = {0: "Cheap", 2: "Dear"}
    assert found.cut(3).titles == found.titles
    assert found.cut(2).titles == {1: "Dear"}
    assert found.cut(9).titles == {}
    assert found.table(2).to_arrow()["cluster_title"].to_pylist()[-3:] == ["Dear"] * 3
    assert b"Cluster 1: Dear (3 rows)" in found.dendrogram(2).to_bytes("svg")


@pytest.mark.parametrize("title", AWKWARD)
def test_a_title_stays_text(found, title):
    found.titles[0] = title
    words = title.split()[0][-3:] if title.isprintable() else "red"
    for picture in found.dendrogram(leaves=3), found.heatmap():
        root = ElementTree.fromstring(picture.to_bytes("svg"))
        assert any(words in each.text for each in root.iterfind("{*}text"))
        assert root.find(".//{*}script") is None
    tree = found.dendrogram(leaves=3).to_bytes("newick").decode()
    assert "".join(tree.split("'")[::2]).count(",") == 2
    cell = list(csv.reader(io.StringIO(found.table().to_bytes("csv").decode())))[1][-1]
    assert cell == ("'" + title if title.startswith("=") else title)
    book = workbook(found.table())
    for cell in book["Clusters"]["C2"], book["Summary"]["B2"]:
        assert (cell.data_type, openpyxl.utils.escape.unescape(cell.value)) == ("s", title)
    assert not any(part in found._repr_html_() for part in ("<script", "\x1b", "<r>"))


def test_a_workbook_sums_the_clusters_up_and_can_be_read_again(tmp_path):
    found = dendrocut.cluster({"price": [*range(30), *range(500, 510)]}, "ward", k=2, resamples=5)
    book, cards = workbook(found.table()), found.clusters()
    assert next(book.active.values) == ("price", "cluster")
    header, first, second, *_ = book["Summary"].values
    assert header == ("Cluster", "Title", "Rows", "Share", "Main traits", "Stability")
    assert first[:4] == (0, cards[0]["title"], 30, 0.75)
    assert second[4].startswith(cards[1]["profile"][0]["text"])
    assert second[5] == found.stability[1]
    again = dendrocut.cluster(found.table().save(tmp_path / "rows.xlsx"), "ward", k=2)
    assert np.array_equal(again.labels, found.labels)


def test_of_many_clusters_a_workbook_lists_the_largest_and_the_titled():
    found = dendrocut.cluster({"x": np.arange(1200.0) ** 2}, "single", k=1100)
    found.titles[1099] = "Last"
    lines = list(workbook(found.table())["Summary"].values)
    assert lines[1001][:3] == (1099, "Last", 1)
    assert " ".join(line[0] for line in lines[1003:]).endswith("They are 99.")


def test_a_corrected_result_shows_its_numbers(found):
    found.titles[2] = "Dear"
    merged = dendrocut.cluster(follows=found, edits=[{"merge": [0, 1]}])
    merged.titles[0] = "Cheap"
    for each in merged, merged.cut(2), pickle.loads(pickle.dumps(merged)):
        assert (each.labels.tolist(), each.sizes.tolist()) == ([0] * 6 + [2] * 3, [6, 0, 3])
        assert each.titles == {0: "Cheap", 2: "Dear"}
        assert re.findall(r"■</span> (\d).*?>(Cheap|Dear)<", each._repr_html_()) == [
            ("0", "Cheap"),
            ("2", "Dear"),
        ]
    assert [each.title for each in merged.changes] == ["Cheap", None, "Dear"]
    assert found.titles == {2: "Dear"}
