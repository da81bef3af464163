import csv
import io
from xml.etree import ElementTree

import numpy as np
import pytest
from Bio import Phylo
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist, squareform

from tests.service.calls import LINE, npy_bytes, problem_of, random_points, run_job, upload

NAMES = ["it's", "a,b:(c);", "=1+1", "<script>&", "-5", "ż [x]"]
POINTS = random_points(601, n=6)


@pytest.fixture(scope="module")
def get(client):
    """From a job with awkward names, whose dataset is gone."""
    data = {"points": POINTS.tolist(), "names": NAMES}
    job = run_job(client, data=data, method={"name": "average"}, cut={"k": 2})
    client.delete(f"/datasets/{job['dataset']}")
    return lambda part, **params: client.get(f"/jobs/{job['id']}/{part}", params=params)


def predict(client, job, params=None, **data):
    response = client.post(f"/jobs/{job['id']}/predict", json=data, params=params)
    assert response.status_code == 200, response.text
    return response.json()["labels"]


def test_labels_in_every_format(get):
    labels = get("labels").json()["labels"]
    assert np.load(io.BytesIO(get("labels", format="npy").content)).tolist() == labels
    rows = list(csv.DictReader(io.StringIO(get("labels", format="csv").text)))
    assert [int(row["label"]) for row in rows] == labels
    assert [row["name"] for row in rows] == [name.replace("=", "'=") for name in NAMES]


def test_scipy_reads_the_linkage_and_agrees_on_the_order(get):
    matrix, tree = (
        np.load(io.BytesIO(get("dendrogram", format="npy").content)),
        get("dendrogram").json(),
    )
    np.testing.assert_allclose(matrix, hierarchy.linkage(POINTS, "average"))
    assert (tree["linkage"], tree["order"]) == (
        matrix.tolist(),
        hierarchy.leaves_list(matrix).tolist(),
    )


def test_biopython_reads_the_newick(get):
    tree = Phylo.read(io.StringIO(get("dendrogram", format="newick").text), "newick")
    leaves = {leaf.name: leaf for leaf in tree.get_terminals()}
    distances = [[tree.distance(leaves[a], leaves[b]) / 2 for b in NAMES] for a in NAMES]
    expected = squareform(hierarchy.cophenet(hierarchy.linkage(POINTS, "average")))
    np.testing.assert_allclose(distances, expected, atol=1e-12)


def test_hclust_has_rs_numbering(client):
    job = run_job(client, data={"points": [[0], [10], [1], [3]]}, method={"name": "single"})
    fields = client.get(f"/jobs/{job['id']}/dendrogram?format=hclust").json()
    assert fields["merge"] == [[-1, -3], [-4, 1], [-2, 2]]
    assert (fields["height"], fields["order"]) == ([1, 2, 7], [2, 4, 1, 3])


def test_names_stay_text_in_the_picture(get):
    picture = ElementTree.fromstring(get("dendrogram", format="svg").content)
    assert [element.text for element in picture][-6:] == NAMES


@pytest.mark.parametrize("method", [{"name": "centroid"}, {"name": "genie", "min_samples": 4}])
def test_the_top_of_a_tree_has_the_cuts_of_the_whole(client, method):
    job = run_job(client, data={"points": random_points(602).tolist()}, method=method)
    top = client.get(f"/jobs/{job['id']}/dendrogram?leaves=7").json()
    leaf_of = np.array(top["leaf_of"])
    assert hierarchy.is_valid_linkage(np.array(top["linkage"]))
    assert top["leaf_sizes"] == np.bincount(leaf_of[leaf_of >= 0]).tolist()
    groups = leaf_of.copy()
    for step, (first, second, _, _) in enumerate(top["linkage"]):
        groups[np.isin(groups, [first, second])] = 7 + step
        labels = client.get(f"/jobs/{job['id']}/labels?k={6 - step}").json()["labels"]
        assert len(set(zip(groups, labels, strict=True))) == len(set(groups)) == len(set(labels))


@pytest.mark.slow
def test_a_chain_100_000_merges_deep_exports_in_every_format(client):
    dataset = upload(client, npy_bytes(np.cumsum(np.arange(100_001.0))))
    job = run_job(client, {"include": "none"}, dataset=dataset["id"], method={"name": "single"})
    found = {
        format: client.get(f"/jobs/{job['id']}/dendrogram?format={format}").raise_for_status()
        for format in ("json", "npy", "newick", "hclust", "svg")
    }
    assert len(found["json"].json()["order"]) == len(found["hclust"].json()["order"]) == 100_001
    assert np.load(io.BytesIO(found["npy"].content)).shape == (100_000, 4)
    assert found["newick"].text.count("(") == found["newick"].text.count(")") == 100_000
    paths = ElementTree.fromstring(found["svg"].content).iter()
    assert sum(path.get("d", "").count("V") for path in paths) == 100_000


@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
def test_clusters_are_described_in_original_units(client, metric):
    points = random_points(603) * [1, 50, 1]
    data = {"points": points.tolist(), "names": [f"r{row}" for row in range(60)]}
    job = run_job(client, data=data, scale="zscore", metric=metric, cut={"k": 3})
    labels, scaled = np.array(job["result"]["labels"]), points / points.std(axis=0)
    for label, cluster in enumerate(client.get(f"/jobs/{job['id']}/clusters").json()["clusters"]):
        rows = np.flatnonzero(labels == label)
        distances = cdist(scaled[rows], scaled[rows], metric)
        best = (distances**2).sum(axis=1).argmin()
        assert (cluster["size"], cluster["exemplar_name"]) == (len(rows), f"r{rows[best]}")
        np.testing.assert_allclose(cluster["center"], points[rows].mean(axis=0))
        assert cluster["spread"] == pytest.approx(distances[best].mean())


@pytest.mark.parametrize("count", [5, 200])
@pytest.mark.parametrize("metric", ["euclidean", "cosine", "mahalanobis", "chebyshev"])
def test_new_rows_join_their_nearest_under_the_stored_scaling_and_metric(client, metric, count):
    points, new = random_points(604, n=100) * [1, 50, 1], random_points(605, n=count) * [2, 20, 9]
    job = run_job(
        client, data={"points": points.tolist()}, scale="zscore", metric=metric, cut={"k": 9}
    )
    known, added = ((rows - points.mean(axis=0)) / points.std(axis=0) for rows in (points, new))
    options = {"VI": np.linalg.inv(np.cov(known.T))} if metric == "mahalanobis" else {}
    expected = np.array(job["result"]["labels"])[cdist(added, known, metric, **options).argmin(1)]
    assert predict(client, job, points=new.tolist()) == expected.tolist()


@pytest.mark.parametrize(
    "fields",
    [
        {"method": {"name": "genie", "min_samples": 4}, "cut": {"k": 3}},
        {"method": {"name": "ward"}, "cut": {"k": 62}},
        {"method": {"name": "hdbscan"}},
        {"method": {"name": "dbscan", "eps": 0.8}},
        {"method": {"name": "a_ward_pb", "p": 1.5, "beta": 2}, "cut": {"k": 3}},
    ],
)
def test_training_rows_get_the_label_of_their_first_copy(client, fields):
    firsts = [*range(60), 3, 3, 7]
    points = random_points(606)[firsts].tolist()
    job = run_job(client, data={"points": points}, scale="zscore", **fields)
    assert predict(client, job, points=points) == [job["result"]["labels"][row] for row in firsts]


@pytest.mark.parametrize(
    ("method", "far"),
    [
        ({"name": "hdbscan", "min_cluster_size": 3}, -1),
        ({"name": "dbscan", "eps": 1, "min_samples": 2}, -1),
        ({"name": "ik_means"}, 1),
    ],
)
def test_only_density_methods_call_a_far_row_noise(client, method, far):
    job = run_job(client, data={"points": [[0], [1], [2], [20], [21], [22]]}, method=method)
    assert predict(client, job, points=[[1.5], [20.5], [99]]) == [0, 1, far]


def test_strings_are_described_and_predicted_at_any_cut(client):
    job = run_job(client, data={"strings": ["aaaa", "aaab", "aabb", "zzzz", "zzzy"]})
    assert predict(client, job, {"k": 2}, strings=["zz", "abaa"]) == [1, 0]
    first = client.get(f"/jobs/{job['id']}/clusters?k=2").json()["clusters"][0]
    assert (first["exemplar"], first["center"]) == (1, None)


@pytest.mark.parametrize(
    ("data", "new", "cause"),
    [
        ({"condensed_distances": [1, 5, 4]}, {"points": [[1]]}, "found from distances"),
        ({"points": LINE}, {"points": [[1, 2]]}, "1 columns"),
        ({"points": LINE}, {"strings": ["a"]}, "rows are points"),
        ({"points": LINE, "columns": ["x"]}, {"points": [[1]], "columns": ["y"]}, "['x']"),
    ],
)
def test_rows_that_cannot_be_measured_are_refused(client, data, new, cause):
    job = run_job(client, data=data, cut={"k": 2})
    assert cause in problem_of(client.post(f"/jobs/{job['id']}/predict", json=new), 422)["detail"]


def test_the_dataset_shows_how_it_was_read(client):
    dataset = upload(client, b"who;x;kind\nAl;1,5;a\nBo;2;a\n")
    assert dataset["preview"] == {"names": ["Al", "Bo"], "points": [[1.5], [2]], "strings": None}
    reading = {"delimiter": ";", "decimal": ",", "header": True, "name_column": 0, "left_out": [2]}
    assert reading.items() <= dataset["reading"].items()
