"""A result's table and pictures, in a notebook and as files."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

from dendrocut import InputError, cluster

GAPPED = {"x": [None, 1, 2, None, 20, 24], "y": [0, 5, 6, 0, 1, 2]}


@pytest.fixture(scope="module")
def found():
    return cluster(GAPPED, "average", k=2, missing="drop")


def test_unnamed_rows_go_by_their_row_in_the_table(found):
    tree, heatmap = found.dendrogram(), json.loads(found.heatmap().to_bytes("json"))
    assert json.loads(tree.to_bytes("hclust"))["labels"] == ["1", "2", "4", "5"]
    assert sorted(re.findall(rb"(\d):", tree.to_bytes("newick"))) == [b"1", b"2", b"4", b"5"]
    top = json.loads(found.dendrogram(leaves=3).to_bytes("hclust"))
    assert top["labels"] == ["cluster 0 (2 rows)", "4", "5"]
    assert heatmap["names"] == [str(found.rows[row]) for row in heatmap["rows"]]
    for picture in tree, found.heatmap():
        assert re.findall(r">(\d)</text>", picture._repr_svg_())[-4:] == ["1", "2", "4", "5"]
    assert found.table().to_arrow()["cluster"].to_pylist() == [None, 0, 0, None, 1, 1]


def test_the_extension_names_the_format(found, tmp_path):
    for output, name, format in (
        (found.table(), "a.XLSX", "xlsx"),
        (found.dendrogram(), "a.nwk", "newick"),
        (found.heatmap(), "a.svg", "svg"),
    ):
        assert output.save(tmp_path / name).read_bytes() == output.to_bytes(format)
    assert b"merge" in found.dendrogram().save(tmp_path / "r.json", format="hclust").read_bytes()
    with pytest.raises(InputError, match="Choose one of: svg, png, json"):
        found.heatmap().save(tmp_path / "a.pdf")
    assert not (tmp_path / "a.pdf").exists()


@pytest.mark.parametrize(
    ("part", "options"),
    [
        ("dendrogram", {"leaves": 0}),
        ("dendrogram", {"order": "best"}),
        ("heatmap", {"rows": 1}),
        ("heatmap", {"columns": 501}),
        ("table", {"k": 9}),
    ],
)
def test_options_have_the_bounds_of_the_routes(found, part, options):
    with pytest.raises(InputError, match=next(iter(options))):
        getattr(found, part)(**options)


def test_what_a_result_lacks_is_said_in_the_words_of_the_library():
    with pytest.raises(InputError, match="Give `k` or `height`"):
        cluster([[0], [1], [5]], "ward").table()
    with pytest.raises(InputError, match="no tree"):
        cluster([[0], [1], [5]], "dbscan", eps=2, min_samples=2).dendrogram()
    with pytest.raises(InputError, match="columns of numbers"):
        cluster(["a", "b", "cc"], "single").heatmap()


def test_a_notebook_gets_little_of_a_large_result():
    points = np.random.default_rng(0).random((2001, 25))
    columns = {f"c{at}": column for at, column in enumerate(points.T)}
    found = cluster({"<b>": ["<script>"] * 2001} | columns, "single", k=2)
    html = found.table()._repr_html_()
    assert (html.count("<tr>"), html.count("<th>")) == (11, 20)
    assert "<th>cluster</th>" in html
    assert "2,001 rows, 27 columns" in html
    assert not re.search("<script>|<b>", html)
    assert "its 200 leaves" in found.dendrogram()._repr_svg_()
    assert b"top of the tree" not in found.dendrogram().to_bytes("svg")


@pytest.mark.slow
def test_neither_pandas_nor_ipython_is_needed(tmp_path):
    script = """
import sys
class Absent:
    def find_spec(self, name, *_):
        if name in ("pandas", "IPython"):
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, Absent())
import dendrocut
found = dendrocut.cluster({"x": [1, 2, 9]}, "single", k=2)
found.table().save("rows.xlsx")
print(found.table()._repr_html_(), found.heatmap()._repr_svg_(), found.dendrogram()._repr_svg_())
"""
    shown = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert (shown.count("<table>"), shown.count("<svg")) == (1, 2)
