"""Each limit is refused with its value, by an API whose memory and time are capped."""

import gzip

import psutil
import pytest

from dendrocut_service.stack.private import private_service
from tests.service.calls import LINE, problem_of, upload
from tests.support.clients import client_for
from tests.support.processes import eventually, role

LIMITS = {
    "MAX_UPLOAD_BYTES": 8_000_000,
    "MAX_JSON_BYTES": 1_000_000,
    "MAX_JSON_DEPTH": 12,
    "MAX_ROWS": 300_000,
    "MAX_COLUMNS": 50,
    "MAX_STRING_LENGTH": 70,
    "MAX_SWEEP_VARIANTS": 9,
    "MAX_QUEUED_JOBS": 2,
    "MAX_WAIT_SECONDS": 1,
}
GIGABYTE_OF_ROWS = gzip.compress(b"1,2\n" * 2**20) * 256


@pytest.fixture(scope="module")
def limited():
    with private_service({f"DENDROCUT_{name}": str(LIMITS[name]) for name in LIMITS}) as service:
        if hasattr(psutil, "RLIMIT_DATA"):
            api = role(service, "api")
            api.rlimit(psutil.RLIMIT_DATA, [api.memory_info().data + 2**31] * 2)
        yield service


@pytest.fixture
def client(limited):
    with client_for(limited.url) as connected:
        connected.timeout = 20
        yield connected


@pytest.mark.parametrize(
    ("setting", "status", "path", "body"),
    [
        ("MAX_UPLOAD_BYTES", 413, "/datasets", b"1,2\n" * 2_000_001),
        ("MAX_UPLOAD_BYTES", 413, "/datasets", GIGABYTE_OF_ROWS),
        ("MAX_JSON_BYTES", 413, "/jobs", b" " * 1_000_001),
        ("MAX_JSON_BYTES", 413, "/datasets", b"[" + b"[1]," * 300_000 + b"[1]]"),
        ("MAX_JSON_DEPTH", 413, "/jobs", b'{"method":' * 13),
        ("MAX_JSON_DEPTH", 413, "/datasets", b"[" * 500_000),
        ("MAX_ROWS", 413, "/datasets", b"1\n" * 300_001),
        ("MAX_COLUMNS", 413, "/datasets", b"1," * 3_000_000),
        ("MAX_COLUMNS", 413, "/jobs", b'{"data": {"points": [[%b1]]}}' % (b"1," * 50)),
        ("MAX_STRING_LENGTH", 413, "/datasets", b"a\n" + b"b" * 71),
        (
            "MAX_SWEEP_VARIANTS",
            422,
            "/jobs",
            b'{"data": {"points": [[1]]}, "sweep": {"gini_threshold": [%b1]}}' % (b"1," * 9),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_limit_is_refused_with_its_value(client, setting, status, path, body):
    detail = problem_of(client.post(path, content=body), status)["detail"]
    assert f"DENDROCUT_{setting}" in detail
    assert f"limit of {LIMITS[setting]}" in detail


def test_brackets_in_strings_are_not_nesting(client):
    assert upload(client, b'{"strings": ["%b"]}' % (b"[" * 40))["n"] == 1


def test_a_full_queue_is_refused_and_waits_are_cut_short(client):
    endless = {
        "dataset": upload(client, b"1\n" * 300_000)["id"],
        "method": {"name": "genie", "mst_algorithm": "prim"},
    }
    running = client.post("/jobs", json=endless, headers={"Prefer": "wait=999"})
    assert (running.status_code, running.headers["Preference-Applied"]) == (202, "wait=1")
    eventually(lambda: client.get(running.headers["Location"]).json()["status"] == "running")
    queued = [client.post("/jobs", json=endless) for _ in range(2)]
    refused = client.post("/jobs", json=endless)
    assert "limit of 2 jobs" in problem_of(refused, 429)["detail"]
    assert refused.headers["Retry-After"]
    client.post(f"{queued[0].headers['Location']}/cancel")
    for response in (client.post("/jobs", json=endless), *queued, running):
        client.delete(response.headers["Location"])


@pytest.mark.slow
def test_what_has_expired_is_gone_and_frees_its_space(start_service):
    service = start_service(DENDROCUT_DATASET_TTL_SECONDS=2, DENDROCUT_JOB_TTL_SECONDS=1)
    with client_for(service.url) as client:
        uploaded = upload(client, b"1\n2\n")
        posted = client.post("/jobs", json={"data": {"points": LINE}}).json()
        eventually(lambda: not client.get("/jobs").json()["items"])  # Reading it would renew it.
        eventually(lambda: not any(service.data_dir.glob(f"blobs/*/{posted['id']}")))
        eventually(lambda: not any(service.data_dir.glob("blobs/datasets/*")))
        problem_of(client.get(f"/jobs/{posted['id']}"), 404)
        for dataset in uploaded["id"], posted["dataset"]:
            problem_of(client.get(f"/datasets/{dataset}"), 404)
