"""Real processes are killed, starved or cut off, and no accepted job is lost."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from dendrocut_service.stack.valkey import embedded_valkey
from tests.service.calls import (
    GENIE,
    LINE,
    WAIT,
    npy_bytes,
    problem_of,
    random_points,
    run_job,
    upload,
)
from tests.support.clients import client_for
from tests.support.processes import command_lines, descendants, eventually, role


def start_slow_job(client):
    """One that takes a few seconds, and has reached its kernel."""
    dataset = upload(client, npy_bytes(random_points(701, n=25_000)))
    request = {"dataset": dataset["id"], "method": {"name": "genie", "mst_algorithm": "prim"}}
    path = client.post("/jobs", json=request | {"cut": {"k": 5}}).headers["Location"]
    eventually(lambda: client.get(path).json()["progress"]["stage"] == "mst")
    return path


def assert_finishes_rightly(client, path):
    job = client.get(path, headers=WAIT).json()
    expected = run_job(client, dataset=job["dataset"], cut={"k": 5})
    assert (job["status"], job["result"]["labels"]) == ("succeeded", expected["result"]["labels"])


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


@pytest.mark.slow
def test_a_job_outlives_its_child_and_then_its_worker(start_service):
    service = start_service()
    with client_for(service.url) as client:
        path = start_slow_job(client)
        for victims in (role(service, "worker").children, lambda: [role(service, "worker")]):
            first_start = client.get(path).json()["started_at"]
            kill(victims())
            eventually(
                lambda since=first_start: client.get(path).json()["started_at"] not in (since, None)
            )
        assert_finishes_rightly(client, path)
        assert "dendrocut_job_crashes_total 2.0" in client.get("/metrics").text


@pytest.mark.slow
def test_all_that_was_acknowledged_outlives_the_whole_stack(start_service, tmp_path):
    first = start_service(data_dir=tmp_path)
    with client_for(first.url) as client:
        done = run_job(client, data={"points": LINE}, cut={"k": 2})
        running = start_slow_job(client)
        queued = client.post("/jobs", json=GENIE | {"dataset": done["dataset"], "cut": {"k": 5}})
    parts = [psutil.Process(first.supervisor.process.pid), *descendants(first)]
    kill(parts)
    eventually(lambda: not command_lines(parts))

    with client_for(start_service(data_dir=tmp_path).url) as client:
        assert client.get(f"/jobs/{done['id']}").json() == done
        for path in (running, queued.headers["Location"]):
            assert_finishes_rightly(client, path)


@pytest.mark.slow
def test_everything_recovers_from_ten_seconds_without_redis(start_service, tmp_path):
    with embedded_valkey(tmp_path) as valkey:
        service = start_service(DENDROCUT_REDIS_URL=valkey.url)
        with client_for(service.url) as client:
            path = start_slow_job(client)
            valkey.child.process.kill()
            back_at = time.monotonic() + 10
            while time.monotonic() < back_at:
                for response in (client.get(path), client.get("/readyz")):
                    assert "Redis" in problem_of(response, 503)["detail"]
                    assert response.headers["Retry-After"]
                time.sleep(1)
            valkey.child.restart()
            service.wait_for("/readyz")
            assert_finishes_rightly(client, path)
        assert "Starting it again" not in service.log.read_text()


def limit_files(service, size):
    """The worker comes before its children, so that one which it forks meanwhile inherits this."""
    worker, limit = role(service, "worker"), (size, psutil.RLIM_INFINITY)
    for process in (role(service, "api"), worker):
        process.rlimit(psutil.RLIMIT_FSIZE, limit)
    for child in worker.children():
        with suppress(psutil.NoSuchProcess):
            child.rlimit(psutil.RLIMIT_FSIZE, limit)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux's prlimit")
def test_a_full_disk_gives_clear_errors_and_passes(start_service):
    service = start_service()
    with client_for(service.url) as client:
        dataset = upload(client, npy_bytes(random_points(702, n=100_000, d=1)))["id"]
        limit_files(service, 500_000)
        refused = client.post("/datasets", content=npy_bytes(random_points(703, n=30_000)))
        assert "storage" in problem_of(refused, 503)["detail"]
        job = client.post("/jobs", json={"dataset": dataset}, headers=WAIT).json()
        assert (job["status"], job["error"]["status"]) == ("failed", 507)

        limit_files(service, psutil.RLIM_INFINITY)
        assert (
            run_job(client, {"include": "none"}, dataset=dataset)["result"]["mst"]["cache"]
            == "miss"
        )


def test_a_job_that_has_read_its_dataset_outlives_it(client):
    path = start_slow_job(client)
    assert client.delete(f"/datasets/{client.get(path).json()['dataset']}").status_code == 204
    assert client.get(path, headers=WAIT).json()["result"]["k"] == 5


def test_concurrent_repeats_of_a_key_make_one_job(client):
    request = {"data": {"points": random_points(704).tolist()}, "reference_labels": [0, 1] * 30}
    headers = {"Idempotency-Key": "one job"}
    with ThreadPoolExecutor(12) as pool:
        answers = list(
            pool.map(lambda _: client.post("/jobs", json=request, headers=headers), range(24))
        )
    (job,) = {(answer.json()["id"], answer.json()["dataset"]) for answer in answers}
    assert [each["dataset"] for each in client.get("/jobs").json()["items"]].count(job[1]) == 1
    assert client.get(f"/jobs/{job[0]}", headers=WAIT).json()["status"] == "succeeded"
    other = client.post("/jobs", json=request | {"seed": 1}, headers=headers)
    assert "another body" in problem_of(other, 422)["detail"]
