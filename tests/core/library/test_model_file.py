"""A loaded model answers as its clustering does, and holds no more than it must."""

import io
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import dendrocut
from dendrocut.distances import METRICS
from dendrocut.features.text.model import text_model
from dendrocut.methods.registry import METHODS
from tests.support.models import assert_same_answers, blobs, customers, edited, fitted, reloaded
from tests.support.tickets import tickets

KNOWN, NEW = blobs(240, seed=0), np.vstack((blobs(90, seed=1, spread=2.5), [[400, -300]]))
WITHOUT_ROWS = {
    *("kmeans", "gaussian_mixture", "model_based", "som", "ghsom", "gtm"),
    *("a_ward", "a_ward_pb", "ward_p", "ik_means", "imwk_means"),
    *("sting", "wavecluster", "gridclus", "optigrid"),
}
WITH_SOME_ROWS = {"dbscan", "bridge", "denclue", "cubn"}


def members(path):
    with ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rows_held(path, rows):
    content = b"".join(members(path).values())
    return np.array([row.tobytes() in content for row in rows])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_answers_alike_from_its_file(method, tmp_path):
    found = fitted(KNOWN, method)
    model = reloaded(found, tmp_path)
    assert (model.k, model.method, model.columns) == (found.k, method, None)
    assert np.array_equal(model.prediction(KNOWN).labels, found.labels)
    for rows in KNOWN, NEW:
        assert_same_answers(model.prediction(rows), found.prediction(rows))
    has_all_rows = method not in WITHOUT_ROWS | WITH_SOME_ROWS
    assert (model.prediction(NEW).nearest is not None) == has_all_rows
    assert rows_held(tmp_path / "model.dendrocut", KNOWN).any() == (method not in WITHOUT_ROWS)


@pytest.mark.parametrize("method", [name for name, each in METHODS.items() if each.traits.has_tree])
def test_another_cut_has_a_model_of_its_own(method, tmp_path):
    found = fitted(KNOWN, method)
    other = found.cut(min(2, found.k))
    model = reloaded(other, tmp_path)
    assert np.array_equal(model.prediction(KNOWN).labels, other.labels)
    assert_same_answers(model.prediction(NEW), other.prediction(NEW))


@pytest.mark.parametrize(
    ("metric", "method"),
    [
        (name, method)
        for name, metric in METRICS.items()
        for method in ["average", "dbscan", *["kmeans"] * (metric.geometry == "euclidean")]
        if "points" in metric.kinds
    ],
)
def test_every_metric_of_points(metric, method, tmp_path):
    random = np.random.default_rng(0)
    known, new = np.split(random.integers(0, 5, (130, 5)) + np.eye(5)[[0] * 130] * 9, [100])
    if metric == "haversine":
        known, new = (pd.DataFrame(each[:, :2], columns=["lon", "lat"]) for each in (known, new))
    options = {"metric": metric} | ({"minkowski_p": 3} if metric == "minkowski" else {})
    found = fitted(known, method, **options)
    model = reloaded(found, tmp_path)
    for rows in known, new, known * 2:
        assert_same_answers(model.prediction(rows), found.prediction(rows))


@pytest.mark.parametrize(
    "method", ["kmeans", "ward", "dbscan", "a_ward", "gaussian_mixture", "som"]
)
def test_a_model_follows_the_edits(method, tmp_path):
    found = fitted(KNOWN, method)
    found.titles = {0: "Merged", 2: "Split"}
    found = edited(found)
    model = reloaded(found, tmp_path)
    assert 1 not in model.numbers
    assert (model.numbers, model.titles) == (np.flatnonzero(found.sizes).tolist(), found.titles)
    assert np.array_equal(model.prediction(KNOWN).labels, found.labels)
    assert_same_answers(model.prediction(NEW), found.prediction(NEW))


def test_a_merge_adds_no_rows_to_the_file(tmp_path):
    found = dendrocut.cluster(follows=fitted(KNOWN, "kmeans"), edits=[{"merge": [0, 1]}])
    assert np.array_equal(reloaded(found, tmp_path).predict(KNOWN), found.labels)
    assert not rows_held(tmp_path / "model.dendrocut", KNOWN).any()


@pytest.mark.parametrize("append", [False, True])
@pytest.mark.parametrize("method", ["kmeans", "auto"])
def test_a_following_clustering_keeps_its_numbers_in_its_file(method, append, tmp_path):
    earlier = dendrocut.cluster(customers(300, 0), method, k=3, prepare="auto")
    earlier.titles = {0: "Young"}
    found = dendrocut.cluster(customers(300, 1)[::-1], follows=earlier, append=append, k=3)
    model = reloaded(found, tmp_path)
    assert model.titles == {0: "Young"}
    for rows in customers(300, 1), customers(50, 0):
        assert_same_answers(model.prediction(rows), found.prediction(rows))


def _gapped(rows):
    return np.where(np.random.default_rng(0).random((len(rows), 2)) < [0, 0.2], np.nan, rows)


def _sparse(seed):
    random = np.random.default_rng(seed)
    return csr_array(random.random((80, 40)) * (random.random((80, 40)) < 0.2) + np.eye(80, 40))


def _words(seed):
    random = np.random.default_rng(seed)
    return ["".join(random.choice(list("abé𝄞"), random.integers(1, 7))) for _ in range(80)]


def _prose(seed):
    random = np.random.default_rng(seed)
    topics = "goal match striker league coach", "bank loan interest market shares"
    return [" ".join(random.choice(topics[row % 2].split(), 6)) for row in range(60)]


KINDS = {
    "zscore": (KNOWN, NEW, {"scale": "zscore"}),
    "range": (KNOWN, NEW, {"scale": "range"}),
    "float32": (KNOWN.astype(np.float32), NEW.astype(np.float32), {"scale": "zscore"}),
    "int8": (KNOWN.astype(np.int8), NEW[:-1].astype(np.int8), {}),
    "one column": (KNOWN[:, :1], NEW[:, :1], {}),
    "copies": (KNOWN.round(), NEW.round(), {}),
    "approximate": (KNOWN.round(1), NEW, {"search": "approximate"}),
    "filled gaps": (_gapped(KNOWN), _gapped(NEW), {"missing": "mean"}),
    "dropped rows": (_gapped(KNOWN), _gapped(NEW), {"missing": "drop"}),
    "sparse": (_sparse(0), _sparse(1), {}),
    "prepared": (customers(300, 0), customers(80, 1), {"prepare": "auto"}),
    "tfidf": (_prose(0), [*_prose(1), "zebra"], {"metric": "tfidf"}),
}
MEASURED_KINDS = {
    "gaps": (_gapped(KNOWN), _gapped(NEW), {"missing": "pairwise"}),
    "sparse cosine": (_sparse(0), _sparse(1), {"metric": "cosine"}),
    "mixed": (customers(200, 0), customers(80, 1), {"columns": "age,plan", "missing": "pairwise"}),
    "strings": (_words(0), _words(1), {"metric": "levenshtein"}),
}


@pytest.mark.parametrize(
    ("kind", "method"),
    [(kind, method) for kind in KINDS | MEASURED_KINDS for method in ("genie", "dbscan", "hdbscan")]
    + [(kind, "kmeans") for kind in KINDS]
    + [("prepared", "auto"), ("prepared", "latent_classes"), ("float32", "a_ward")],
)
def test_every_kind_of_data(kind, method, tmp_path):
    known, new, options = (KINDS | MEASURED_KINDS)[kind]
    found = fitted(known, method, **options)
    model = reloaded(found, tmp_path)
    for rows in known, new:
        assert_same_answers(model.prediction(rows), found.prediction(rows))


@pytest.mark.parametrize("method", ["kmeans", "dbscan", "ward"])
def test_weighted_rows(method, tmp_path):
    found = fitted(KNOWN, method, weights=1 + np.arange(len(KNOWN)) % 4)
    assert_same_answers(reloaded(found, tmp_path).prediction(NEW), found.prediction(NEW))


def test_a_known_row_that_the_rule_would_misplace_keeps_its_label_without_being_held(tmp_path):
    rows = np.random.default_rng(0).random((300, 2))
    found = dendrocut.cluster(rows, "a_ward", k=4)
    model = reloaded(found, tmp_path)
    assert (model.predict(rows + 1e-9) != found.labels).any()
    assert np.array_equal(model.predict(rows), found.labels)
    assert not rows_held(tmp_path / "model.dendrocut", rows).any()


def test_with_gaps_only_an_equal_row_counts_as_seen(tmp_path):
    """The lone row is at no distance from (0, gap), and so is the first of the core rows."""
    known = [
        [0, 50],
        *([0, y / 10] for y in range(8)),
        *([9, y / 10] for y in range(8)),
        [9, np.nan],
    ]
    found = dendrocut.cluster(known, "dbscan", eps=1, missing="pairwise")
    for each in found, reloaded(found, tmp_path):
        assert each.prediction([[0, np.nan], [0, 50]]).labels.tolist() == [0, -1]
        assert np.array_equal(each.prediction(known).labels, found.labels)


def test_a_model_of_only_noise_calls_all_rows_noise(tmp_path):
    model = reloaded(dendrocut.cluster(KNOWN, "dbscan", eps=1e-9), tmp_path)
    assert (model.k, set(model.prediction(NEW).labels)) == (0, {-1})
    assert not rows_held(tmp_path / "model.dendrocut", KNOWN).any()


def test_dbscan_keeps_its_core_rows_alone(tmp_path):
    is_core = (np.linalg.norm(KNOWN[:, None] - KNOWN, axis=2) <= 0.5).sum(axis=1) >= 5
    path = dendrocut.cluster(KNOWN, "dbscan", eps=0.5).save(tmp_path / "model")
    assert 0 < is_core.sum() < len(KNOWN)
    assert np.array_equal(rows_held(path, KNOWN), is_core)


@pytest.mark.slow
def test_k_means_keeps_no_vector_of_a_text(tmp_path):
    found = dendrocut.cluster(tickets()[0], "kmeans", k=3, metric="semantic")
    vectors = text_model().embed(tickets()[0])
    path = found.save(tmp_path / "model")
    assert not rows_held(path, [*vectors, *vectors.astype(np.float64)]).any()
    assert dendrocut.load(path).prediction(["How do I bake sourdough bread?"]).novel.all()


def test_copies_of_a_row_are_stored_once(tmp_path):
    many = dendrocut.cluster(KNOWN.repeat(200, axis=0), "single", k=3).save(tmp_path / "many")
    assert sum(map(len, members(many).values())) < KNOWN.nbytes * 200 / 4
    assert dendrocut.load(many).prediction(KNOWN[:3]).nearest.tolist() == [0, 200, 400]


def test_the_file_of_k_means_does_not_grow_with_the_rows(tmp_path):
    path = dendrocut.cluster(blobs(60_000, 0), "kmeans", k=3).save(tmp_path / "model")
    assert path.stat().st_size < 25_000


@pytest.mark.parametrize("method", ["auto", "kmeans"])
def test_ids_and_unused_cells_stay_out(method, tmp_path):
    table = customers(300, 0)
    found = dendrocut.cluster(table, method, k=3, prepare="auto")
    model = reloaded(found, tmp_path)
    content = b"".join(members(tmp_path / "model.dendrocut").values())
    assert not any(cell.encode() in content for cell in (*table["id"], *table["email"]))
    assert model.columns == [each.column for each in found.preparation if each.used]
    assert np.array_equal(model.predict(table[model.columns[::-1]]), found.labels)


def test_files_are_read_as_the_clustering_reads_them(tmp_path):
    def written(name, table):
        table = table.assign(joined=table["joined"].dt.strftime("%d/%m/%Y"))
        table["weight"] = [f"{each:.1f} kg".replace(".", ",") for each in table["age"].fillna(9)]
        table.to_csv(tmp_path / name, sep=";", decimal=",", index=False)
        return tmp_path / name

    found = dendrocut.cluster(written("known.csv", customers(300, 0)), k=3)
    model, new = reloaded(found, tmp_path), written("new.csv", customers(40, 1))
    assert {"joined", "weight"} <= set(model.columns)
    assert_same_answers(model.prediction(new), found.prediction(new))
    new.write_text(new.read_text().replace(" kg", " lb"))
    with pytest.raises(dendrocut.InputError, match="Units are not converted"):
        model.predict(new)


def test_titles_travel_and_can_be_changed(tmp_path):
    found = dendrocut.cluster(KNOWN, "kmeans", k=3)
    found.titles = {2: "Régulars", 0: "New"}
    model = reloaded(found, tmp_path)
    assert model.titles == {0: "New", 2: "Régulars"}
    model.titles[1] = "Others"
    assert reloaded(model, tmp_path).titles == {0: "New", 1: "Others", 2: "Régulars"}
    with pytest.raises(dendrocut.InputError, match="no cluster 3"):
        model.titles[3] = "None such"
    assert repr(model) == "<Model by kmeans: 3 clusters; takes rows of 2 columns>"


def test_a_model_serves_many_threads_and_can_be_pickled(tmp_path):
    found = dendrocut.cluster(KNOWN, "hdbscan")
    model, expected = reloaded(found, tmp_path), found.prediction(NEW)
    with ThreadPoolExecutor(4) as pool:
        for answer in pool.map(model.prediction, [NEW] * 8):
            assert_same_answers(answer, expected)
    assert_same_answers(pickle.loads(pickle.dumps(model)).prediction(NEW), expected)


def test_equal_clusterings_give_equal_bytes_which_load_from_any_source(tmp_path):
    first, second = (
        dendrocut.cluster(customers(200, 0), k=3).save(tmp_path / name) for name in "ab"
    )
    content = first.read_bytes()
    assert second.read_bytes() == content
    for source in content, io.BytesIO(content), str(first):
        assert dendrocut.load(source).save(tmp_path / "again").read_bytes() == content


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = dendrocut.cluster(KNOWN, "kmeans", k=2).save(tmp_path / "model")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*model"):
        dendrocut.cluster(KNOWN, "kmeans", k=3).save(path)
    assert (list(tmp_path.iterdir()), dendrocut.load(path).k) == ([path], 2)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"metric": "precomputed", "k": 2}, "no way to measure new rows"), ({}, "no clusters yet")],
)
def test_what_cannot_predict_cannot_be_saved(options, words, tmp_path):
    distances = np.linalg.norm(KNOWN[:9, None] - KNOWN[:9], axis=2)
    with pytest.raises(dendrocut.InputError, match=words):
        dendrocut.cluster(distances, "average", **options).save(tmp_path / "model")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_another_process_predicts_without_the_services_packages(tmp_path):
    found = dendrocut.cluster(KNOWN, "kmeans", k=3)
    script = (
        "import sys\n"
        "sys.modules.update(dict.fromkeys(sys.argv[2:]))\n"
        "import dendrocut\n"
        f"print(dendrocut.load(sys.argv[1]).predict({KNOWN[:20].tolist()}).tolist())"
    )
    absent = "redis", "rq", "fastapi", "boto3", "dendrocut_service", "dendrocut_workers"
    command = [sys.executable, "-c", script, found.save(tmp_path / "model"), *absent]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed.strip() == str(found.labels[:20].tolist())
