"""Heavy reads and kept models, on a real service with two keys."""

import json
import select
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from dendrocut_service.http import scheduler
from dendrocut_service.stack.private import private_service
from tests.service.calls import LINE, npy_bytes, problem_of, random_points, run_job, upload
from tests.support.clients import client_for
from tests.support.processes import PATIENCE_SECONDS, eventually, painter_of, role

pytestmark = pytest.mark.slow

KEYS = "first-key-0123456789abcdef", "second-key-0123456789abcdef"
SHARE = scheduler.LARGE_THREADS_PER_KEY


@pytest.fixture(scope="module")
def stack():
    with (
        private_service({"DENDROCUT_API_KEYS": ",".join(KEYS)}) as service,
        client_for(service.url) as first,
        client_for(service.url) as second,
    ):
        for client, key in zip((first, second), KEYS, strict=True):
            client.headers["Authorization"] = f"Bearer {key}"
        yield SimpleNamespace(service=service, first=first, second=second, api=role(service, "api"))


@pytest.fixture(scope="module")
def endless(stack):
    """A prediction that takes many seconds: its metric has no index."""
    job = job_on(stack.first, random_points(0, 2000, 20), metric="minkowski", minkowski_p=3)
    predict(stack.first, job, random_points(0, 1, 20))
    new = upload(stack.first, npy_bytes(random_points(1, 200_000, 20)))
    return f"POST /jobs/{job['id']}/predict", json.dumps({"dataset": new["id"]})


def job_on(client, points, **request):
    dataset = upload(client, npy_bytes(np.array(points, float)))
    return run_job(client, dataset=dataset["id"], cut={"k": 2}, **request)


def send(client, job, points, **params):
    content = npy_bytes(np.array(points, float))
    return client.post(f"/jobs/{job['id']}/predict", content=content, params=params)


def predict(client, job, points, **params):
    return send(client, job, points, **params).raise_for_status().json()


def begin(stack, line, body=""):
    """A request of the first key, which is abandoned when the socket is closed."""
    connection = socket.create_connection(("127.0.0.1", stack.service.address.port), timeout=30)
    headers = f"Host: localhost\r\nAuthorization: Bearer {KEYS[0]}\r\nContent-Length: {len(body)}"
    connection.sendall(f"{line} HTTP/1.1\r\n{headers}\r\n\r\n{body}".encode())
    return connection


def background_threads(api):
    found = []
    for thread in api.threads():
        with suppress(psutil.NoSuchProcess):
            found += [thread.id] * (psutil.Process(thread.id).nice() > api.nice())
    return found


def cpu_seconds(api):
    return sum(api.cpu_times()[:2])


def is_idle(api):
    before = cpu_seconds(api)
    time.sleep(0.3)
    return cpu_seconds(api) - before < 0.03


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux gives threads their own priority")
def test_a_flood_is_refused_holds_up_nobody_and_ends_with_its_clients(stack, endless):
    own, others = job_on(stack.first, LINE), job_on(stack.second, LINE)
    predict(stack.second, others, [[2]])
    with ExitStack() as clients:
        flood = []
        for _ in range(SHARE + scheduler.LARGE_WAITING_PER_KEY + 1):
            flood.append(clients.enter_context(begin(stack, *endless)))
            assert predict(stack.first, own, [[39]])["nearest"] == [7]
        (refused,) = select.select(flood, [], [], PATIENCE_SECONDS)[0]
        assert refused.recv(12) == b"HTTP/1.1 429"
        eventually(lambda: len(background_threads(stack.api)) >= SHARE)

        assert predict(stack.second, others, [[39]])["nearest"] == [7]
        upload(stack.first, npy_bytes(random_points(2, 300_000, 20)))
        job = job_on(stack.first, random_points(2, 100))
        for part in "", "/labels", "/dendrogram":
            assert stack.first.get(f"/jobs/{job['id']}{part}").status_code == 200
        assert background_threads(stack.api)

    # By the API's own clock, since background threads get little of a busy machine.
    when_left = cpu_seconds(stack.api)
    eventually(lambda: not background_threads(stack.api) and is_idle(stack.api))
    assert cpu_seconds(stack.api) - when_left < 5
    assert predict(stack.first, own, [[39]])["nearest"] == [7]


def test_a_burst_is_answered_in_full(stack):
    job = job_on(stack.first, random_points(3, 3000))
    parts = ["clusters", "table", "sample", "heatmap", "report", "dendrogram?format=svg"]
    for part in parts:  # Compiling their kernels can take longer than a request may wait.
        stack.first.get(f"/jobs/{job['id']}/{part}")
    parts *= 6
    with ThreadPoolExecutor(len(parts)) as pool:
        answers = pool.map(lambda part: stack.first.get(f"/jobs/{job['id']}/{part}"), parts)
        assert {answer.status_code for answer in answers} == {200}


def test_the_painter_of_an_abandoned_picture_is_killed(stack):
    job = job_on(stack.first, random_points(4, 300), method={"name": "single"})
    with begin(stack, f"GET /jobs/{job['id']}/dendrogram?format=png"):
        painter = painter_of(stack.api)
        painter.suspend()  # So it cannot end by finishing.
    eventually(lambda: not painter.is_running(), 30)  # Any painter is killed after a minute.


def test_a_kept_model_reads_no_blob_and_each_cut_has_its_own(stack):
    job = job_on(stack.first, [[0], [1], [10], [11], [30], [31]], method={"name": "single"})
    for _ in range(2):
        assert predict(stack.first, job, [[12]])["labels"] == [0]
        assert predict(stack.first, job, [[12]], k=3)["labels"] == [1]
        for pattern in f"{job['dataset']}*/content", f"{job['id']}/0.fit":
            blob = next(stack.service.data_dir.rglob(pattern))
            blob.write_bytes(b"")


@pytest.mark.parametrize("gone", ["jobs", "datasets"])
def test_a_kept_model_is_not_served_to_another_key_or_after_a_deletion(stack, gone):
    job = job_on(stack.first, random_points(5, 20, 1))
    predict(stack.first, job, [[0]])
    problem_of(send(stack.second, job, [[0]]), 404)
    stack.first.delete(f"/{gone}/{job['id' if gone == 'jobs' else 'dataset']}").raise_for_status()
    problem_of(send(stack.first, job, [[0]]), 404)


def test_jobs_on_one_dataset_keep_their_own_metrics_and_scalings(stack):
    points = [[0, 0], [8, 100]]
    for request, distance in (
        ({}, 5),
        ({"metric": "manhattan"}, 7),
        ({"metric": "manhattan", "scale": "range"}, 3 / 8 + 4 / 100),
    ):
        found = predict(stack.first, job_on(stack.first, points, **request), [[3, 4]])
        assert found["distances"] == [pytest.approx(distance)]
