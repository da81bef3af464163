"""A table's prose is clustered where it is the substance, and counts elsewhere if asked for."""

import csv
import io
import json

import pytest

from tests.service.calls import run_job, upload
from tests.support.prose import csv_of, measurements, sentences, tickets, topics

pytestmark = pytest.mark.slow

ROWS = 120
AUTO = {"name": "auto"}


def job_on(client, table, k=3, read=None, **request):
    dataset = upload(client, csv_of(table), **read or {})
    return run_job(client, dataset=dataset["id"], cut={"k": k}, **{"method": AUTO} | request)


def used(job):
    return [use["column"] for use in job["result"]["preparation"] if use["used"]]


def predicted(client, job, content):
    response = client.post(f"/jobs/{job['id']}/predict", content=content)
    assert response.status_code == 200, response.text
    return response.json()


@pytest.mark.parametrize("without", [(), ("rating", "created")])
def test_auto_clusters_the_text_of_tickets(client, without):
    table = tickets(ROWS, *without)
    job = job_on(client, table)

    assert (job["request"]["metric"], job["result"]["labels"]) == ("semantic", topics(ROWS))
    assert used(job) == ["subject", "body"]
    assert [use["column"] for use in job["result"]["preparation"]] == list(table)
    back = list(csv.DictReader(io.StringIO(client.get(f"/jobs/{job['id']}/table.csv").text)))
    assert {name: [row[name] for row in back] for name in table} == {
        name: list(map(str, cells)) for name, cells in table.items()
    }
    for answer in "clusters", "confidence", "sample", "dendrogram":
        assert client.get(f"/jobs/{job['id']}/{answer}").status_code == 200


@pytest.mark.parametrize("without", [(), ("rating", "created")])
def test_new_tickets_and_bare_texts_are_placed(client, without):
    job, new = job_on(client, tickets(ROWS, *without)), tickets(6, *without)
    stored = upload(client, csv_of(tickets(30, *without)))
    bodies = [
        csv_of(new),
        csv_of({"body": new["body"]}),
        csv_of({"text": new["body"]}),
        "\n".join(new["body"]),
        json.dumps(new["body"]),
        json.dumps({"strings": new["body"]}),
    ]
    for body in bodies:
        assert predicted(client, job, body)["labels"] == topics(6)
    assert max(predicted(client, job, bodies[0])["distances"]) < 1e-5
    assert predicted(client, job, json.dumps({"dataset": stored["id"]}))["labels"] == topics(30)
    record = json.dumps({name: cells[1] for name, cells in new.items()})
    assert predicted(client, job, record)["labels"] == [1]
    assert predicted(client, job, "Hi, where is my parcel?")["labels"] == [1]


def test_new_texts_need_not_have_the_header_of_the_known_ones(client):
    job = job_on(client, {"text": sentences(ROWS)})
    for body in "\n".join(sentences(6)), csv_of({"text": sentences(6)}):
        assert predicted(client, job, body)["labels"] == topics(6)


def test_a_method_named_by_hand_takes_the_numbers_and_each_job_offers_the_other_way(client):
    table = tickets(ROWS)
    ward = job_on(client, table, 5, method={"name": "ward"})
    assert len(set(zip(ward["result"]["labels"], table["rating"], strict=True))) == 5

    (fix,) = ward["warnings"][0]["fixes"]
    by_text = job_on(client, table, method={"name": "ward"}, **fix["job"])
    assert (by_text["result"]["labels"], by_text["warnings"]) == (topics(ROWS), [])

    (fix,) = job_on(client, table)["warnings"][0]["fixes"]
    assert "body" not in used(job_on(client, table, **fix["job"]))


def test_tables_that_differ_only_in_their_text_share_nothing(client):
    table = tickets(ROWS, "subject")
    other = table | {"body": sorted(table["body"], key=lambda text: table["body"].index(text) % 3)}
    jobs = [
        job_on(client, each, method={"name": "genie"}, metric="semantic") for each in (table, other)
    ]
    assert [job["result"]["labels"] for job in jobs] == [topics(ROWS), sorted(topics(ROWS))]


def test_a_gap_in_a_rating_does_not_stop_a_job_on_the_text(client):
    table = tickets(ROWS)
    table["rating"][3] = ""
    assert job_on(client, table, metric="tfidf")["result"]["n"] == ROWS
    dropped = job_on(client, table, read={"missing": "drop"})
    assert dropped["result"]["labels"] == [t for row, t in enumerate(topics(ROWS)) if row != 3]


def test_a_comment_only_describes(client):
    job = job_on(client, measurements(ROWS), 2)
    assert (job["result"]["labels"], used(job)) == ([0, 1] * 60, ["length", "width"])
    assert job["result"]["embedding"] is None
    assert "describes the clusters" in job["result"]["preparation"][2]["why"]


@pytest.mark.parametrize("read", [{"role": "comment:text"}, {"columns": "length,width,comment"}])
@pytest.mark.parametrize("request_", [{}, {"method": {"name": "ward"}, "prepare": "auto"}])
def test_a_comment_that_is_asked_for_counts_beside_the_measurements(client, read, request_):
    table = measurements(ROWS)
    job = job_on(client, table, 6, read, **request_)

    assert (job["result"]["labels"], used(job)) == ([*range(6)] * 20, list(table))
    again = predicted(client, job, csv_of(table))
    assert again["labels"] == job["result"]["labels"]
    assert max(again["distances"]) < 1e-5
    new = {"length": [10, 18], "width": [10, 18], "comment": ["My parcel never came", ""]}
    labels = predicted(client, job, csv_of(new))["labels"]
    assert (labels[0], labels[1] % 2) == (4, 1)
    for answer in "clusters", "confidence", "sample", "heatmap.svg":
        assert client.get(f"/jobs/{job['id']}/{answer}").status_code == 200


@pytest.mark.parametrize(("height", "metric"), [(0.1, "semantic"), (2, "euclidean")])
def test_a_height_that_no_texts_reach_is_meant_for_the_numbers(client, height, metric):
    dataset = upload(client, csv_of(tickets(ROWS)))
    job = run_job(client, dataset=dataset["id"], method=AUTO, cut={"height": height})
    assert (job["status"], job["request"]["metric"]) == ("succeeded", metric)
