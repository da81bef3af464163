"""A table's categories, dates and gaps reach the jobs that prepare them, and so do new rows'."""

import json

import numpy as np
import pytest

from tests.service.calls import problem_of, run_job, upload, warning_codes

ROWS = 120
GROUPS = (np.arange(ROWS) % 2).tolist()


def customers(*, without=()):
    rng = np.random.default_rng(0)
    columns = {
        "Customer No": 50_000 + 7 * np.arange(ROWS),
        "spend": [f"{rng.normal(100 + 400 * g, 20):.2f}" for g in GROUPS],
        "plan": [("basic", "gold")[g] for g in GROUPS],
        "last_order": [f"2024-{1 + 10 * g:02}-{rng.integers(1, 28):02}" for g in GROUPS],
        "signup_date": [40_000 + 4000 * g + rng.integers(300) for g in GROUPS],
        "coin": rng.choice(["heads", "tails"], ROWS),
        "visits": [f"{rng.normal(10 + 20 * g, 2):.1f}" for g in GROUPS],
    }
    columns["spend"][3] = columns["visits"][3] = columns["plan"][4] = ""
    kept = {name: cells for name, cells in columns.items() if name not in without}
    rows = [kept, *zip(*kept.values(), strict=True)]
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def auto_job(client, read=None, **request):
    dataset = upload(client, customers(), **read or {})
    return run_job(client, dataset=dataset["id"], method={"name": "auto"}, cut={"k": 2}, **request)


def used(job):
    return {use["column"]: use["used"] for use in job["result"]["preparation"]}


def predict(client, job, content):
    return client.post(f"/jobs/{job['id']}/predict", content=content)


def test_auto_prepares_the_whole_table_and_tells_of_every_column(client):
    dataset, job = upload(client, customers()), auto_job(client)

    assert (dataset["columns"], dataset["kind"]) == (["spend", "visits"], "points")
    roles = [each["role"] for each in dataset["roles"]]
    assert roles == ["id", "number", "category", "date", "date", "category", "number"]
    assert list(used(job)) == [each["column"] for each in dataset["roles"]]
    assert [name for name, is_used in used(job).items() if not is_used] == ["Customer No", "coin"]
    assert job["result"]["preparation"][0]["why"] == dataset["roles"][0]["why"]
    assert job["result"]["labels"] == GROUPS
    assert "columns_left_out" not in warning_codes(job)


@pytest.mark.parametrize(
    ("read", "request_"),
    [
        ({"exclude": "plan"}, {}),
        ({"columns": "spend,visits,last_order"}, {}),
        ({"role": ["plan:label", "coin:text"]}, {}),
        ({}, {"reference_column": "plan"}),
    ],
)
def test_a_column_that_was_set_aside_is_neither_prepared_nor_asked_of_new_rows(
    client, read, request_
):
    job = auto_job(client, read, **request_)

    assert (used(job)["plan"], used(job)["last_order"]) == (False, True)
    found = predict(client, job, customers(without=["plan", "coin"])).json()
    assert found["labels"] == job["result"]["labels"]
    assert max(found["distances"]) < 1e-9


def test_known_rows_are_found_again_in_any_form(client):
    job = auto_job(client)
    names, *rows = (line.split(",") for line in customers().decode().split("\n"))
    records = json.dumps([dict(zip(names, row, strict=True)) for row in rows])
    stored = json.dumps({"dataset": job["dataset"]})

    for content in customers(), records, stored:
        found = predict(client, job, content).json()
        assert found["labels"] == GROUPS
        assert max(found["distances"]) < 1e-9


@pytest.mark.parametrize("missing", ["drop", "mean"])
def test_gaps_in_categories_are_kept_whatever_is_done_about_the_others(client, missing):
    job = auto_job(client, {"missing": missing})

    found = predict(client, job, customers()).json()
    assert len(found["labels"]) == ROWS - (missing == "drop")
    assert found["labels"] == job["result"]["labels"]
    assert max(found["distances"]) < 1e-9


def test_new_rows_may_have_gaps_and_unseen_categories_but_need_the_used_columns(client):
    job = auto_job(client)
    rows = b"visits,spend,plan,last_order,signup_date\n30,,platinum,2024-11-05,2020-08-01\n,99,,,"

    found = predict(client, job, rows).json()
    assert (found["labels"], warning_codes(found)) == ([1, 0], ["unknown_categories"])
    assert (
        "['plan']" in problem_of(predict(client, job, customers(without=["plan"])), 422)["detail"]
    )


def test_a_job_that_cannot_take_gaps_is_refused_with_the_first_and_with_fixes_that_work(client):
    request = {"method": {"name": "ward"}, "cut": {"k": 2}}
    dataset = upload(client, customers())

    problem = problem_of(client.post("/jobs", json={"dataset": dataset["id"], **request}), 422)
    assert (problem["line"], problem["row"], problem["column"]) == (5, 3, 1)
    assert len(problem["fixes"]) == 3
    for fix in problem["fixes"]:
        fixed = upload(client, customers(), **fix.get("read", {}))
        assert run_job(client, dataset=fixed["id"], **request | fix.get("job", {}))["result"]


@pytest.mark.parametrize("route", ["clusters", "table", "sample", "heatmap", "dendrogram"])
def test_rows_with_nothing_in_common_can_be_read_back(client, route):
    job = auto_job(client)
    assert client.get(f"/jobs/{job['id']}/{route}").status_code == 200
