import io
import json
import os
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from Bio import Phylo
from PIL import Image
from scipy.cluster import hierarchy
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist, squareform

from dendrocut.io.write.pictures.svg import NO_CLUSTER, PALETTE
from tests.service.calls import LINE, npy_bytes, problem_of, random_points, run_job, upload
from tests.support.r import require_r

ROOT = Path(__file__).parents[3]
AVERAGE = {"name": "average"}
NAMES = ["CNS_1", "K-562", "żółw", "1e3", "two words", "a,b:(c);", "[x]", "it's", "$a^2$", "<b>&"]
POINTS = random_points(1601, n=len(NAMES), d=4)


def getter(client, **request):
    job = run_job(client, {"include": "none"}, **request)
    return lambda part, **params: client.get(f"/jobs/{job['id']}/{part}", params=params)


def heatmap(get, **params):
    return get("heatmap", format="json", **params).raise_for_status().json()


def elements(response, tag):
    return ElementTree.fromstring(response.raise_for_status().content).findall("{*}" + tag)


def texts(response):
    return [element.text for element in elements(response, "text")]


@pytest.fixture(scope="module")
def get(client):
    data = {"points": POINTS.tolist(), "names": NAMES}
    return getter(client, data=data, method=AVERAGE, metric="correlation", cut={"k": 3})


def test_the_dendrogram_names_its_leaves(get, client):
    assert get("dendrogram").json()["names"] == NAMES
    assert len(get("dendrogram", leaves=3).json()["names"]) == 3
    assert getter(client, data={"points": LINE})("dendrogram").json()["names"] is None


def test_the_palette_is_the_explorers():
    styles = (ROOT / "service/dendrocut_service/explorer").glob("*.css")
    pairs = re.findall(r"--(cluster-\d+|noise): (#\w+)", "".join(map(Path.read_text, styles)))
    light = dict(reversed(pairs))
    assert light == {f"cluster-{i}": c for i, c in enumerate(PALETTE)} | {"noise": NO_CLUSTER}


@pytest.mark.parametrize(("cut", "height"), [({"k": 2}, 10), ({"height": 6}, 6), ({}, None)])
def test_the_picture_shows_the_cut_and_its_colours(client, cut, height):
    get = getter(client, data={"points": [[0], [1], [3], [26], [28]]}, method={"name": "single"})
    picture = get("dendrogram", format="svg", **cut)
    strokes = [path.get("stroke") for path in elements(picture, "path")]
    assert [colour for colour in PALETTE[:6] if colour in strokes] == list(PALETTE[: 2 * len(cut)])
    said = [text for text in texts(picture) if text.startswith(("cut at", "Cluster "))]
    assert said == ([f"cut at {height}", "Cluster 0 (3 rows)", "Cluster 1 (2 rows)"] if cut else [])


def test_a_towering_root_does_not_flatten_the_rest(client):
    get = getter(client, data={"points": [*LINE, [1e6]]}, method={"name": "single"})
    assert {"10", "100", "1000"} <= set(texts(get("dendrogram", format="svg")))
    for part in ("dendrogram", "heatmap"):
        assert "Heights are drawn on a logarithmic scale." in texts(get(part, format="svg"))


@pytest.mark.parametrize("part", ["dendrogram", "heatmap"])
def test_markup_and_control_characters_stay_text(client, part):
    names = ["</text><script>x</script>", "a\x00\x1bb", "$\\frac$ &amp;", "東京"]
    data = {"points": np.eye(4).tolist(), "names": names, "columns": names}
    get = getter(client, data=data, cut={"k": 2})
    assert {names[0], "a  b", *names[2:]} <= set(texts(get(part, format="svg")))
    picture = Image.open(io.BytesIO(get(part, format="png").raise_for_status().content))
    colours = {colour for _, colour in picture.convert("RGB").getcolors(2**24)}
    assert tuple(bytes.fromhex(PALETTE[1][1:])) in colours


def test_every_format_takes_the_optimal_order(get):
    tree, distances = get("dendrogram", order="optimal").json(), pdist(POINTS, "correlation")
    order = tree["order"]
    theirs = hierarchy.optimal_leaf_ordering(hierarchy.linkage(distances, "average"), distances)
    ours, scipys, default = (
        squareform(distances)[each[:-1], each[1:]].sum()
        for each in (order, hierarchy.leaves_list(theirs), get("dendrogram").json()["order"])
    )
    assert ours <= scipys + 1e-12
    assert ours < default

    def fetch(format):
        return get("dendrogram", order="optimal", format=format)

    assert hierarchy.leaves_list(np.load(io.BytesIO(fetch("npy").content))).tolist() == order
    assert [leaf - 1 for leaf in fetch("hclust").json()["order"]] == order
    tips = Phylo.read(io.StringIO(fetch("newick").text), "newick").get_terminals()
    places = {text.text: float(text.get("y")) for text in elements(fetch("svg"), "text")}
    assert [tip.name for tip in tips] == sorted(NAMES, key=places.get) == [NAMES[i] for i in order]
    assert heatmap(get, order="optimal")["rows"] == order


def test_the_optimal_order_has_a_limit_that_the_top_of_a_tree_meets(client):
    get = getter(client, dataset=upload(client, npy_bytes(random_points(1602, 2001, 1)))["id"])
    for part in ("dendrogram", "heatmap"):
        assert "2,000 leaves" in problem_of(get(part, order="optimal"), 422)["detail"]
    top = get("dendrogram", order="optimal", leaves=9).json()
    centres = np.bincount(top["leaf_of"], random_points(1602, 2001, 1)[:, 0]) / top["leaf_sizes"]
    assert abs(np.sign(np.diff(centres[top["order"]])).sum()) == 8


def test_a_small_heat_map_has_the_values_and_both_trees(get):
    found, tree = heatmap(get), get("dendrogram").json()
    rows, columns = found["rows"], found["column_numbers"]
    assert (rows, found["names"], found["notes"]) == (tree["order"], [NAMES[i] for i in rows], [])
    assert found["values"] == POINTS[np.ix_(rows, columns)].tolist()
    assert found["labels"] == [get("labels").json()["labels"][row] for row in rows]
    for name, values in (("row_linkage", POINTS[rows]), ("column_linkage", POINTS.T[columns])):
        matrix, expected = (
            np.array(found[name]),
            hierarchy.linkage(values, "average", "correlation"),
        )
        np.testing.assert_allclose(hierarchy.cophenet(matrix), hierarchy.cophenet(expected))
        assert hierarchy.leaves_list(matrix).tolist() == list(range(len(values)))


@pytest.mark.parametrize("is_sparse", [False, True])
def test_a_large_heat_map_averages_rows_picks_columns_and_says_so(client, is_sparse):
    points = np.maximum(0, random_points(1603, 500, 30) - 1) * np.linspace(1, 2, 30)
    data, rows = {"points": points.tolist()}, csr_array(points)
    if is_sparse:
        parts = {"indptr": rows.indptr, "indices": rows.indices, "values": rows.data}
        data = {"sparse": {"shape": [500, 30]} | {k: v.tolist() for k, v in parts.items()}}
    get = getter(client, data=data, method={"name": "ward"}, cut={"k": 4})
    found, tree = heatmap(get, rows=40, columns=5, standardize=True), get("dendrogram").json()
    columns = found["column_numbers"]
    assert set(columns) == set(np.argsort(points.var(axis=0))[-5:])
    assert 30 < len(found["sizes"]) <= 40
    bands = np.split(np.array(tree["order"]), np.cumsum(found["sizes"])[:-1])
    means, shown = np.array([points[band].mean(axis=0) for band in bands]), points[:, columns]
    np.testing.assert_allclose(found["values"], means[:, columns])
    np.testing.assert_allclose(
        found["z_scores"], (means[:, columns] - shown.mean(0)) / shown.std(0)
    )
    labels = np.array(get("labels").json()["labels"])
    assert [set(labels[band]) for band in bands] == [{label} for label in found["labels"]]
    assert [row[2] for row in found["row_linkage"][-3:]] == [row[2] for row in tree["linkage"][-3:]]
    assert "5 most varied of 30" in found["notes"][0]
    assert "500 rows are averaged" in found["notes"][1]
    assert set(found["notes"]) <= set(texts(get("heatmap", rows=40, columns=5)))


@pytest.mark.parametrize(
    "request_",
    [
        {"method": {"name": "kmeans"}, "cut": {"k": 3}},
        {"method": {"name": "hdbscan"}},
        {"method": {"name": "genie", "min_samples": 4, "detect_noise": True}, "cut": {"k": 3}},
        {"method": {"name": "a_ward"}, "cut": {"k": 2}},
        {"method": {"name": "centroid"}, "cut": {"k": 50}},
    ],
)
def test_noise_groups_and_missing_trees_are_drawn(client, request_):
    get = getter(client, data={"points": random_points(1604, 90).tolist()}, **request_)
    labels, found = get("labels").json()["labels"], heatmap(get)
    assert sorted(found["rows"]) == list(range(90))
    assert found["labels"] == [labels[row] for row in found["rows"]]
    for rows in (2, 20):
        sizes = heatmap(get, rows=rows)["sizes"]
        assert (sum(sizes), len(sizes) <= rows) == (90, True)
        assert "value" in texts(get("heatmap", rows=rows))
    if found["row_linkage"]:
        drawn = texts(get("dendrogram", format="svg", order="optimal", leaves=10))
        assert get("dendrogram").json()["heights"] in drawn


@pytest.mark.parametrize(
    "points", [[[1]], [[0, 0], [0, 0]], [[1e307, 0], [-1e307, 1]], [[5e-324], [0]]]
)
def test_tiny_constant_and_extreme_tables_are_drawn(client, points):
    get = getter(client, data={"points": points}, metric="chebyshev", cut={"k": 1})
    assert sorted(map(sorted, heatmap(get)["values"])) == sorted(map(sorted, points))
    for part in ("heatmap", "dendrogram"):
        assert not re.search(r"\b(nan|inf)\b", get(part, format="svg").raise_for_status().text)


def test_gaps_stay_empty_and_categories_out(client):
    table = b"size,mass,kind\n1,,a\n2,30,b\n4,50,a\n"
    get = getter(client, dataset=upload(client, table, columns="*", missing="pairwise")["id"])
    found = heatmap(get)
    first = dict(zip(found["columns"], found["values"][found["rows"].index(0)], strict=True))
    assert first == {"size": 1, "mass": None}
    assert {"no value", "Columns of categories are left out: 1."} <= set(texts(get("heatmap")))


@pytest.mark.parametrize(
    "data", [{"strings": ["a", "ab", "b"]}, {"distances": [[0, 1, 2], [1, 0, 3], [2, 3, 0]]}]
)
def test_data_with_no_values_has_an_order_but_no_heat_map(client, data):
    get = getter(client, data=data)
    assert "columns of numbers" in problem_of(get("heatmap"), 422)["detail"]
    assert sorted(get("dendrogram", order="optimal").json()["order"]) == [0, 1, 2]


def test_newick_names_are_quoted_only_where_they_must_be(get):
    found = re.findall(r"[(,]('(?:[^']|'')*'|[^(':]+):", get("dendrogram", format="newick").text)
    quoted = {"'two words'", "'a,b:(c);'", "'[x]'", "'it''s'"}
    assert set(found) == {*NAMES[:4], *NAMES[8:]} | quoted


@pytest.mark.parametrize("format", ["hclust", "newick"])
def test_r_opens_the_tree_by_the_snippet_in_the_docs(client, tmp_path, format):
    require_r("ape", "jsonlite")
    # ape cannot read an apostrophe in a Newick name.
    names = NAMES if format == "hclust" else [name.replace("'", "") for name in NAMES]
    get = getter(client, data={"points": POINTS.tolist(), "names": names}, method=AVERAGE)
    file = "tree.json" if format == "hclust" else "tree.nwk"
    (tmp_path / file).write_bytes(get("dendrogram", format=format, order="optimal").content)
    snippets = re.findall(r"```r\n(.*?)```", (ROOT / "docs/pictures.md").read_text(), re.DOTALL)
    (snippet,) = (snippet for snippet in snippets if file in snippet)
    report = """
        found <- list(names = phylo$tip.label, distances = cophenetic(phylo))
        if (exists("tree")) found$labels <- unname(cutree(tree, 3)) - 1
        jsonlite::write_json(found, "found.json", digits = NA)
    """
    (tmp_path / "open.R").write_text(snippet + report)
    environment = os.environ | {"LC_ALL": "C.UTF-8"}
    subprocess.run(["Rscript", "open.R"], cwd=tmp_path, env=environment, check=True)

    found = json.loads((tmp_path / "found.json").read_bytes())
    assert sorted(found["names"]) == sorted(names)
    rows = [names.index(name) for name in found["names"]]
    heights = squareform(hierarchy.cophenet(hierarchy.linkage(POINTS, "average")))
    # A path in Newick goes up to the merge and down again. `as.phylo` halves the heights.
    paths = heights if format == "hclust" else 2 * heights
    np.testing.assert_allclose(found["distances"], paths[np.ix_(rows, rows)])
    if format == "hclust":
        assert found["labels"] == get("labels", k=3).json()["labels"]
