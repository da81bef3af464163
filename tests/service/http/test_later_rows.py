"""Jobs that follow another on new rows, alone or appended, beside the library."""

import io

import numpy as np
import pytest

import dendrocut
from benchmarks.support.customers import customers
from tests.service.calls import WAIT, problem_of, run_job
from tests.support.prose import csv_of, tickets

RANDOM = np.random.default_rng(5)
TABLE = customers(900, seed=3, k=3)[0]


def _stored(client, content):
    if isinstance(content, np.ndarray):
        np.save(file := io.BytesIO(), content)
        content = file.getvalue()
    return client.post("/datasets", content=content).raise_for_status().json()["id"]


def _csv(table):
    return table.to_csv(index=False).encode()


def _follow(client, earlier, content, **request):
    request |= {"follows": earlier["id"], "dataset": _stored(client, content)}
    job = client.post("/jobs", json=request, headers=WAIT).json()
    assert job["status"] == "succeeded", job
    return job


@pytest.fixture(scope="module")
def january(client):
    return run_job(client, dataset=_stored(client, _csv(TABLE[:500])), method={"name": "auto"})


@pytest.mark.parametrize("append", [False, True])
def test_a_later_table_gives_what_the_library_gives(client, january, append):
    later = _csv(TABLE[500:][TABLE.columns[::-1]].assign(extra=1.5))
    job = _follow(client, january, later, append=append)
    earlier = dendrocut.cluster(io.BytesIO(_csv(TABLE[:500])))
    own = dendrocut.cluster(io.BytesIO(later), follows=earlier, append=append)
    path = f"/jobs/{job['id']}"
    assert job["result"]["labels"] == own.labels.tolist()
    assert job["result"]["preparation"] == list(map(vars, own.preparation))
    assert client.get(f"{path}/table").content == own.table().to_bytes("csv")
    placed = client.post(f"{path}/predict", content=later).json()
    assert placed["labels"] == own.labels[-400:].tolist()
    for part in "clusters", "confidence", "report", "model", "sample", "heatmap", "table.xlsx":
        assert client.get(f"{path}/{part}").status_code == 200, part


def test_missing_columns_are_refused_at_submission(client, january):
    dataset = _stored(client, _csv(TABLE[500:].drop(columns="basket")))
    response = client.post("/jobs", json={"follows": january["id"], "dataset": dataset})
    assert "lack 1 of the known rows' columns: ['basket']" in problem_of(response, 422)["detail"]


@pytest.mark.parametrize("asked", [{"scale": "zscore"}, {"metric": "mahalanobis"}])
def test_inherited_steps_are_stored_and_share_no_cached_tree(client, asked):
    before, after = RANDOM.normal(size=(2, 40, 2)) * [[[1, 100]], [[1, 1]]]
    request = {"method": {"name": "single"}, "cut": {"k": 3}, **asked}
    alone = run_job(client, dataset=_stored(client, after), **request)
    client.post(f"/jobs/{alone['id']}/predict", json={"points": before.tolist()})
    first = run_job(client, dataset=_stored(client, before), **request)
    job = _follow(client, first, after, cut={"k": 3})
    own = dendrocut.cluster(after, follows=dendrocut.cluster(before, "single", k=3, **asked), k=3)
    assert job["result"]["mst"]["weight"] == pytest.approx(own.hierarchy.heights.sum())
    assert job["result"]["mst"]["weight"] != pytest.approx(alone["result"]["mst"]["weight"])
    client.delete(f"/jobs/{first['id']}")
    edits = [{"move": [0], "to": job["result"]["labels"][1]}]
    edited = client.post("/jobs", json={"follows": job["id"], "edits": edits}, headers=WAIT).json()
    for each in job, edited:
        placed = client.post(f"/jobs/{each['id']}/predict", json={"points": before.tolist()})
        assert placed.json()["distances"] == pytest.approx(own.prediction(before).distances)


@pytest.mark.parametrize("types", [("f4", "f4", "f4"), ("f4", "f4", "f8"), ("f8", "f4", "i2")])
def test_a_chain_of_appends_outlives_its_datasets_and_jobs(client, types):
    parts = [(99 * RANDOM.normal(size=(12, 3))).astype(each) for each in types]
    job = run_job(client, dataset=_stored(client, parts[0]), method={"name": "ward"}, cut={"k": 2})
    for part in parts[1:]:
        earlier, job = job, _follow(client, job, part, append=True, cut={"k": 4})
        client.delete(f"/jobs/{earlier['id']}")
        client.delete(f"/datasets/{earlier['dataset']}")
    client.delete(f"/datasets/{job['dataset']}")
    again = client.post("/jobs", json={"follows": job["id"], "cut": {"k": 4}}, headers=WAIT).json()
    whole = np.vstack(parts)
    fresh = dendrocut.cluster(whole, "ward", k=4)
    for each in job, again:
        assert dendrocut.compare(each["result"]["labels"], fresh.labels)["adjusted_rand"] == 1
        table = client.get(f"/jobs/{each['id']}/table").text
        assert np.allclose(np.loadtxt(io.StringIO(table), delimiter=",", skiprows=1)[:, :3], whole)


@pytest.mark.parametrize("append", [False, True])
def test_later_texts_give_what_the_library_gives(client, append):
    columns = tickets(90)
    before, after = (
        csv_of({name: cells[rows] for name, cells in columns.items()})
        for rows in (slice(60), slice(60, None))
    )
    request = {"method": {"name": "auto"}, "metric": "tfidf", "cut": {"k": 3}}
    first = run_job(client, dataset=_stored(client, before), **request)
    job = _follow(client, first, after, append=append, cut={"k": 3})
    earlier = dendrocut.cluster(io.BytesIO(before), metric="tfidf", k=3)
    own = dendrocut.cluster(io.BytesIO(after), follows=earlier, append=append, k=3)
    assert job["result"]["labels"] == own.labels.tolist()
    assert job["result"]["n"] == 30 + 60 * append
    assert client.get(f"/jobs/{job['id']}/table").content == own.table().to_bytes("csv")
    for part in "clusters", "report", "model":
        assert client.get(f"/jobs/{job['id']}/{part}").status_code == 200, part


def test_a_job_tells_of_a_column_on_another_scale(client, january):
    job = _follow(client, january, _csv(TABLE[500:].assign(basket=TABLE["basket"] * 100)))
    assert "rows_unlike_fit" in [each["code"] for each in job["warnings"]]
