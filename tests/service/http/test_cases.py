"""Small awkward requests with known answers."""

import json
from pathlib import Path

import pytest

from tests.service.calls import WAIT, problem_of, warning_codes

LINES = Path(__file__).with_name("cases.jsonl").read_text(encoding="utf-8").splitlines()
CASES = [json.loads(line) for line in LINES]


def refusal_of(response):
    if response.status_code != 200:
        return problem_of(response, 422)
    job = response.json()
    assert job["status"] == "failed"
    assert job["error"]["status"] == 422
    return job["error"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(client, case):
    response = client.post("/jobs", json=case["request"], headers=WAIT)
    expect = case["expect"]
    if "refused" in expect:
        assert expect["refused"].items() <= refusal_of(response).items()
        return

    job = response.json()
    assert job["status"] == "succeeded", job
    result = job["result"]
    for field in expect.keys() & {"labels", "k"}:
        assert result[field] == expect[field]
    if "heights" in expect:
        heights = [merge[2] for merge in result["dendrogram"]["linkage"]]
        assert heights == pytest.approx(expect["heights"], rel=1e-9, abs=0)
    if "warning" in expect:
        assert expect["warning"] in warning_codes(job)
