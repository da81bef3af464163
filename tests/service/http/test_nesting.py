"""Clusters within clusters, and the titles of a tree's leaves."""

import io
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from Bio import Phylo

import dendrocut
from dendrocut.data.errors import InputError
from dendrocut_client import Client
from tests.service.calls import problem_of, run_job, upload
from tests.support.processes import run_dendrocut
from tests.support.tickets import tickets

PRICES = [1, 2, 11, 12, 101, 102, 121, 122]
COLUMN = "it's<b>&co"
TABLE = "\n".join(map(str, [COLUMN, *PRICES]))


def test_each_cluster_lies_within_its_parent(client):
    job = run_job(client, dataset=upload(client, TABLE.encode())["id"], method={"name": "ward"})
    path = f"/jobs/{job['id']}/clusters"

    def parents(**query):
        return [each["parent"] for each in client.get(path, params=query).json()["clusters"]]

    assert parents(k=4, parent_k=2) == [0, 0, 1, 1]
    assert parents(k=4, parent_k=3) == [0, 0, 1, 2]
    assert parents(height=2, parent_k=4) == [0, 1, 2, 3]
    assert parents(k=2) == [None, None]
    refusal = client.get(path, params={"k": 2, "parent_k": 3})
    assert "`parent_k` is 3" in problem_of(refusal, 422)["detail"]


def test_the_client_and_the_command_line_ask_for_parents(service, tmp_path):
    (file := tmp_path / "prices.csv").write_text(TABLE)
    with Client(service.url) as remote:
        job = remote.cluster(file, "ward", k=4)
        assert [each["parent"] for each in job.clusters(parent_k=2)] == [0, 0, 1, 1]
    flags = "--method", "ward", "-k", "4", "--parent-k", "2", "--url", service.url
    shown = run_dendrocut("cluster", file, *flags, "--clusters", out := tmp_path / "clusters.json")
    assert [each["parent"] for each in json.loads(out.read_text())["clusters"]] == [0, 0, 1, 1]
    assert shown.stdout.count("[parent 1]") == 2


def test_own_clusters_that_are_no_cut_go_where_most_of_their_rows_are():
    random = np.random.default_rng(0)
    centres = np.repeat([0, 6, 30, 36, 70], 40)[:, None]
    rows = np.vstack([centres + random.normal(size=(200, 2)), random.uniform(-9, 80, (30, 2))])
    found = dendrocut.cluster(rows, "hdbscan", min_cluster_size=10)
    assert (found.labels == -1).any()
    coarse = found.cut(2).labels
    expected = [np.bincount(coarse[found.labels == label]).argmax() for label in range(found.k)]
    assert [each["parent"] for each in found.clusters(parent_k=2)] == expected


def test_parents_need_a_tree():
    with pytest.raises(InputError, match="`parent_k` needs a tree"):
        dendrocut.cluster({"price": PRICES}, "kmeans", k=2).clusters(parent_k=1)


def test_leaves_have_the_titles_of_their_cut_while_the_dataset_is_there(client):
    dataset = upload(client, f"{TABLE}\n123".encode())
    path = f"/jobs/{run_job(client, dataset=dataset['id'], method={'name': 'ward'})['id']}"

    def tree(format):
        return client.get(f"{path}/dendrogram", params={"leaves": 2, "format": format})

    clusters = client.get(f"{path}/clusters?k=2").json()["clusters"]
    names = [f"{each['title']} ({each['size']} rows)" for each in clusters]
    assert names[0].startswith("low it's<b>")
    assert tree("json").json()["names"] == tree("hclust").json()["labels"] == names
    leaves = Phylo.read(io.StringIO(tree("newick").text), "newick").get_terminals()
    assert [leaf.name for leaf in leaves] == names
    assert set(names) < set(ElementTree.fromstring(tree("svg").text).itertext())
    client.delete(f"/datasets/{dataset['id']}")
    assert tree("json").json()["names"] == ["cluster 0 (4 rows)", "cluster 1 (5 rows)"]


def test_a_notebook_titles_the_leaves_of_texts():
    found = dendrocut.cluster(tickets()[0], "ward", k=3, metric="tfidf")
    page = found._repr_html_()
    assert " rows)</text>" in page
    assert ">group " not in page
