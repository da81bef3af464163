"""A repeat under an `Idempotency-Key` is known by what it asks for, however that is written."""

import json

import pytest

from tests.service.calls import problem_of

REQUEST = {
    "data": {"points": [[0, 1], [2, 3], [10, 11]], "names": ["é", "b", "c"], "weights": [1, 1, 1]},
    "method": {"name": "single"},
    "cut": {"k": 2},
    "reference_labels": [0, 0, 1],
    "ttl": 600,
}
SWEEP = {
    "data": {"points": [[0], [1], [5]]},
    "method": {"name": "genie"},
    "sweep": {"gini_threshold": [0.5, 1], "min_samples": [1, 2]},
}


def rewritten(request, **hooks):
    return json.dumps(json.loads(json.dumps(request), **hooks))


SPELLINGS = {
    "order": lambda request: rewritten(request, object_pairs_hook=lambda pairs: dict(pairs[::-1])),
    "numbers": lambda request: rewritten(request, parse_int=float),
    "whitespace": lambda request: json.dumps(request, indent=2),
    "encoding": lambda request: "\ufeff" + json.dumps(request, ensure_ascii=False),
    "defaults": lambda request: json.dumps(request | {"seed": 0, "metric": None, "dataset": None}),
}


@pytest.fixture
def send(client, request):
    headers = {"Idempotency-Key": request.node.name}
    return lambda body: client.post("/jobs", content=body, headers=headers)


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("asked", [REQUEST, SWEEP], ids=["plain", "sweep"])
def test_another_spelling_gives_the_first_job(send, asked, spelling):
    first = send(json.dumps(asked)).raise_for_status().json()
    again = send(SPELLINGS[spelling](asked))
    assert again.is_success, again.text
    assert again.json()["id"] == first["id"]


@pytest.mark.parametrize(
    "change",
    [
        {"data": REQUEST["data"] | {"points": [[0, 1], [2, 3], [10, 11.000000000000002]]}},
        {"data": REQUEST["data"] | {"points": [[2, 3], [0, 1], [10, 11]]}},
        {"data": REQUEST["data"] | {"names": ["e", "b", "c"]}},
        {"data": REQUEST["data"] | {"weights": [1, 1, 2]}},
        {"data": REQUEST["data"] | {"columns": ["x", "y"]}},
        {"data": None, "dataset": "0" * 32},
        {"reference_labels": [0, 1, 1]},
        {"reference_labels": None},
        {"method": {"name": "average"}},
        {"cut": {"height": 2}},
        {"ttl": 600.5},
        {"tags": ["a"]},
    ],
)
def test_another_request_is_refused(send, change):
    send(json.dumps(REQUEST)).raise_for_status()
    assert "Idempotency-Key" in problem_of(send(json.dumps(REQUEST | change)), 422)["detail"]


@pytest.mark.parametrize(("field", "other"), [("scale", "none"), ("search", "exact")])
def test_a_default_is_that_of_the_method(send, field, other):
    asked = {"data": {"points": [[0], [1], [5]]}, "method": {"name": "auto"}}
    first = send(json.dumps(asked)).json()
    assert send(json.dumps(asked | {field: "auto"})).json()["id"] == first["id"]
    problem_of(send(json.dumps(asked | {field: other})), 422)


def test_a_repeat_needs_no_dataset_and_tells_datasets_apart(client, send):
    one, other = (
        client.post("/datasets", json={"points": [[0], [last]]}).json()["id"]
        for last in (2401, 2402)
    )
    first = send(json.dumps({"dataset": one, "name": "x"})).json()
    problem_of(send(json.dumps({"dataset": other, "name": "x"})), 422)
    client.delete(f"/datasets/{one}").raise_for_status()
    assert send(json.dumps({"name": "x", "dataset": one})).json()["id"] == first["id"]
