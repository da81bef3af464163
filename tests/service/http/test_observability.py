import json
import os
import subprocess
import sys

import pytest

from dendrocut_service.http.middleware.access import is_loopback
from tests.service.calls import LINE, WAIT, metric_samples, random_points, run_job
from tests.support.processes import PATIENCE_SECONDS, eventually


def test_metrics_count_ended_jobs_cache_hits_and_stages(client):
    run_job(client, data={"points": LINE})  # Jobs that other tests left in the queue end first.
    before = metric_samples(client)
    for _ in range(2):
        run_job(client, data={"points": random_points(721).tolist()})
    client.post("/jobs", json={"data": {"points": [[0], [1]]}, "metric": "cosine"}, headers=WAIT)
    after = metric_samples(client)
    rises = {key: after[key] - before.get(key, 0) for key in after}
    assert rises["dendrocut_mst_cache_lookups_total", "hit"] >= 1
    assert rises["dendrocut_mst_cache_lookups_total", "miss"] >= 1
    assert rises["dendrocut_job_failures_total", "422"] == 1
    assert (
        rises["dendrocut_stage_seconds_count", "mst"]
        == rises["dendrocut_jobs_total", "succeeded"]
        >= 2
    )
    assert (after["dendrocut_queue_depth",], after["dendrocut_workers",]) == (0, 1)


def test_a_request_id_follows_its_job_into_the_workers_log(client, service):
    answer = client.post("/jobs", json={"data": {"points": LINE}}, headers={"X-Request-ID": "r-1"})
    assert answer.headers["X-Request-ID"] == "r-1"

    def loggers():
        entries = (
            json.loads(line) for line in service.log.read_text().splitlines() if "r-1" in line
        )
        return {entry["logger"] for entry in entries if entry["job_id"] == answer.json()["id"]}

    eventually(
        lambda: (
            loggers()
            == {"dendrocut_service.http.middleware.request_log", "dendrocut_workers.process.worker"}
        )
    )


def test_a_users_text_cannot_start_a_log_line(client, service):
    client.get("/jobs/x%0Aforged")
    assert "\nforged" not in service.log.read_text()
    assert r"x\nforged" in service.log.read_text()


def test_only_loopback_addresses_count_as_such():
    hosts = ["127.0.0.1", "::1", "localhost", "0.0.0.0", "", "::", "example"]
    assert list(map(is_loopback, hosts)) == [True] * 3 + [False] * 4


@pytest.mark.slow
def test_schemathesis_finds_no_fault_and_no_mismatch(start_service, tmp_path):
    service = start_service(DENDROCUT_MAX_WAIT_SECONDS=1, DENDROCUT_MAX_JOB_SECONDS=5)
    checks = "not_a_server_error,status_code_conformance,"
    checks += "content_type_conformance,response_schema_conformance"
    options = ["--seed=1", "--max-examples=25", f"--checks={checks}", "--no-color"]
    options += [r"--exclude-path-regex=\.\w+$"]  # Routes by extension run the others' code.
    options += [f"--request-timeout={PATIENCE_SECONDS}", "--suppress-health-check=too_slow"]
    command = [sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()"]
    shown = subprocess.run(
        [*command, "run", f"{service.url}/openapi.json", *options],
        cwd=tmp_path,
        env=os.environ | {"PYTHONHASHSEED": "0"},  # The seed alone leaves the order of sets open.
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert shown.returncode == 0, shown.stdout[-8000:]
    assert '"exception"' not in service.log.read_text()
