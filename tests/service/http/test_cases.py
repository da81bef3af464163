"""Small awkward requests, and files as people have them, with known answers."""

import base64
import json
from pathlib import Path

import pytest

from tests.service.calls import WAIT, problem_of, warning_codes


def cases(*names):
    texts = (Path(__file__).with_name(name).read_text(encoding="utf-8") for name in names)
    lines = [line for text in texts for line in text.splitlines()]
    return pytest.mark.parametrize("case", list(map(json.loads, lines)), ids=lambda c: c["name"])


def refusal_of(response):
    if response.status_code != 200:
        return problem_of(response, 422)
    job = response.json()
    assert job["status"] == "failed"
    assert job["error"]["status"] == 422
    return job["error"]


def assert_as_expected(response, expect, tolerance):
    if "refused" in expect:
        assert expect["refused"].items() <= refusal_of(response).items()
        return
    job = response.json()
    assert job["status"] == "succeeded", job
    result = job["result"]
    for field in expect.keys() & {"labels", "k", "sizes"}:
        assert result[field] == expect[field]
    heights = [merge[2] for merge in (result["dendrogram"] or {"linkage": []})["linkage"]]
    if "heights" in expect:
        assert heights == pytest.approx(expect["heights"], rel=tolerance, abs=0)
    if "top_height" in expect:
        assert heights[-1] == pytest.approx(expect["top_height"], rel=tolerance, abs=0)
    if "warning" in expect:
        assert expect["warning"] in warning_codes(job)


@cases("cases.jsonl")
def test_request(client, case):
    response = client.post("/jobs", json=case["request"], headers=WAIT)
    assert_as_expected(response, case["expect"], 1e-9)


@cases("files.jsonl", "tables.jsonl")
def test_file(client, case, request):
    if "path" in case:
        content = (request.getfixturevalue("benchmark_data").parent / case["path"]).read_bytes()
    else:
        content = case["text"].encode() if "text" in case else base64.b64decode(case["base64"])
    expect, response = (
        case["expect"],
        client.post("/datasets", content=content, params=case["read"]),
    )
    if response.is_success:
        dataset = response.json()
        for field in expect.keys() & {"n", "d", "kind", "columns"}:
            assert dataset[field] == expect[field]
        response = client.post(
            "/jobs", json={"dataset": dataset["id"], **case["job"]}, headers=WAIT
        )
    assert_as_expected(response, expect, 1e-6)
