"""A job's model file gives the answers of the job, in a process that has no service."""

import io
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

import dendrocut
from dendrocut.methods.registry import METHODS
from dendrocut_client import Client
from dendrocut_service.http.answers.spooling import MOST_HELD_BYTES
from tests.service.calls import npy_bytes, problem_of, random_points, run_job, upload
from tests.support.models import assert_answers_as_job, blobs, customers, downloaded
from tests.support.tickets import tickets

KNOWN, NEW = blobs(150, seed=29), blobs(60, seed=30, spread=3)
INLINE = {"data": {"points": KNOWN.tolist()}}


@pytest.mark.parametrize("name", METHODS)
def test_every_method(client, name):
    traits = METHODS[name].traits
    method, cut = (
        {"name": name, **traits.warm_up_parameters},
        traits.takes_k or not traits.finds_clusters,
    )
    job = run_job(client, **INLINE, method=method, cut={"k": 2} if cut else None, scale="zscore")
    model = downloaded(client, job)
    assert model.prediction(KNOWN).labels.tolist() == job["result"]["labels"]
    assert_answers_as_job(model, client, job, npy_bytes(np.vstack((KNOWN, NEW))))


def test_other_cuts_and_variants(client):
    sweep = {"gini_threshold": [0.1, 1.0]}
    job = run_job(client, **INLINE, cut={"k": 3}, sweep=sweep)
    for view in {"k": 5}, {"height": 2.0}, {"variant": 1, "k": 4}, {"variant": 0, "k": 4}:
        labels = client.get(f"/jobs/{job['id']}/labels", params=view).json()["labels"]
        model = downloaded(client, job, **view)
        assert model.prediction(KNOWN).labels.tolist() == labels
        assert_answers_as_job(model, client, job, npy_bytes(NEW), **view)


def test_the_service_the_client_and_the_library_write_the_same_file(client, tmp_path):
    customers(200, 0).to_csv(known := tmp_path / "known.csv", index=False)
    found = dendrocut.cluster(known, k=3)
    found.titles = {1: "Middle"}
    with Client(str(client.base_url)) as remote:
        job = remote.cluster(known, k=3)
        job.update(titles={1: "Middle"})
        content = job.save("model", tmp_path / "any.name").read_bytes()
    assert content == found.save(tmp_path / "own").read_bytes()
    answer = client.get(f"/jobs/{job.id}/model")
    assert answer.content == content
    assert answer.headers["content-disposition"] == f'attachment; filename="{job.id}.dendrocut"'


def test_an_edited_and_kept_job_outlives_its_dataset(client):
    known, new = (customers(200, seed).to_csv(index=False).encode() for seed in (2, 3))
    dataset = upload(client, known)["id"]
    first = run_job(
        client, dataset=dataset, method={"name": "kmeans"}, prepare="auto", cut={"k": 3}
    )
    request = {"follows": first["id"], "edits": [{"merge": [0, 1]}, {"split": 2, "k": 2}]}
    job = client.post("/jobs", json=request | {"keep": True}, headers={"Prefer": "wait=300"}).json()
    client.delete(f"/datasets/{dataset}").raise_for_status()
    model = downloaded(client, job)
    assert model.numbers == [0, 2, 3]
    for rows in known, new:
        assert_answers_as_job(model, client, job, rows)
    assert "dataset" in problem_of(client.get(f"/jobs/{first['id']}/model"), 404)["detail"]


def test_sets_of_points(client):
    sets = [each.tolist() for each in np.split(KNOWN[np.argsort(KNOWN[:, 0])], 50)]
    job = run_job(client, data={"point_sets": sets[::2]}, cut={"k": 3})
    new = str({"point_sets": sets}).replace("'", '"').encode()
    assert_answers_as_job(downloaded(client, job), client, job, new)


def test_sparse_rows_in_libsvm(client):
    def lines(seed):
        rows = np.abs(random_points(seed, d=2))
        return "".join(f"0 {1 + i % 3}:{a} {9 + i % 3}:{b}\n" for i, (a, b) in enumerate(rows))

    job = run_job(client, dataset=upload(client, lines(291).encode())["id"], cut={"k": 3})
    assert_answers_as_job(downloaded(client, job), client, job, lines(292).encode())


def test_a_transposed_table(client):
    def table(rows):
        frame = pd.DataFrame(rows.T, index=pd.Index(["x", "y"], name="gene"))
        return frame.add_prefix("sample").to_csv().encode()

    dataset = upload(client, table(KNOWN), transpose="true")["id"]
    job = run_job(client, dataset=dataset, cut={"k": 3})
    assert_answers_as_job(downloaded(client, job), client, job, table(NEW))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "metric"),
    [("auto", "semantic"), ("auto", "tfidf"), ("kmeans", "semantic"), ("sting", "semantic")],
)
def test_texts(client, method, metric):
    texts = tickets()[0]
    known, new = (pd.DataFrame({"text": each}) for each in (texts[::2], texts[:40]))
    dataset = upload(client, known.to_csv(index=False).encode())["id"]
    cut = None if method == "sting" else {"k": 3}
    job = run_job(client, dataset=dataset, method={"name": method}, metric=metric, cut=cut)
    model = downloaded(client, job)
    with ZipFile(io.BytesIO(client.get(f"/jobs/{job['id']}/model").content)) as archive:
        content = b"".join(map(archive.read, archive.namelist()))
    assert (b"stolen" in content) == (metric == "tfidf")
    assert model.prediction(known).labels.tolist() == job["result"]["labels"]
    assert_answers_as_job(model, client, job, new.to_csv(index=False).encode())


@pytest.mark.slow
def test_a_table_with_prose_among_its_columns(client):
    texts, topics = tickets()[:2]
    codes = np.unique(topics, return_inverse=True)[1]
    numbers = 5 * codes[:, None] + random_points(293, len(texts), 2)
    table = pd.DataFrame(numbers, columns=["hours", "cost"]).assign(text=texts)
    dataset = upload(client, table[::2].to_csv(index=False).encode(), role="text:text")["id"]
    job = run_job(client, dataset=dataset, method={"name": "kmeans"}, cut={"k": 3}, prepare="auto")
    model = downloaded(client, job)
    assert model.columns == ["hours", "cost", "text"]
    assert_answers_as_job(model, client, job, table[:40].to_csv(index=False).encode())


@pytest.mark.slow
def test_a_large_file_is_sent_whole(client):
    rows = random_points(294, n=300, d=8000)
    job = run_job(client, dataset=upload(client, npy_bytes(rows))["id"], cut={"k": 2})
    answer = client.get(f"/jobs/{job['id']}/model")
    assert int(answer.headers["content-length"]) == len(answer.content) > MOST_HELD_BYTES
    assert dendrocut.load(answer.content).prediction(rows[:5]).nearest.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"data": {"condensed_distances": [1, 2, 9]}, "cut": {"k": 2}}, "from distances"),
        ({"data": {"edges": [[0, 1, 1], [1, 2, 5]]}, "cut": {"k": 2}}, "from edges"),
        (INLINE, "Add ?k="),
    ],
)
def test_a_job_that_cannot_predict_has_no_model(client, asked, words):
    job = run_job(client, **asked)
    assert words in problem_of(client.get(f"/jobs/{job['id']}/model"), 422)["detail"]
