import asyncio
import json
import os
import re
import subprocess
import sys
import threading
from itertools import repeat
from pathlib import Path

import pytest
from standardwebhooks import Webhook

from dendrocut_service.http import webhook_sender
from dendrocut_service.http.webhooks import AT_ONCE_PER_RECEIVER, Courier
from dendrocut_service.stack.address import free_address
from dendrocut_service.stack.private import private_service
from dendrocut_workers.model.settings import Settings
from dendrocut_workers.stores import deliveries
from dendrocut_workers.stores.backend import Backend
from tests.service.calls import LINE, npy_bytes, problem_of, random_points, run_job, upload
from tests.support.clients import client_for
from tests.support.processes import PATIENCE_SECONDS, eventually
from tests.support.receiver import SECRET, WEBHOOKS_ON, head, receiver
from tests.workers.steps import submit

MANUAL = Path(__file__).parents[3] / "docs" / "webhooks.md"
ENVIRONMENT = {f"DENDROCUT_{name.upper()}": value for name, value in WEBHOOKS_ON.items()}
DATA = {"points": LINE}


@pytest.fixture(scope="module")
def hooked():
    with private_service(ENVIRONMENT) as service, client_for(service.url) as client:
        yield client


def settled(client, job):
    def delivery():
        shown = client.get(f"/jobs/{job['id']}").json()["delivery"]
        return shown and shown["status"] != "pending" and shown

    return eventually(delivery)


def verified(message):
    return Webhook(SECRET).verify(message.body, message.headers)


def test_webhooks_are_off_by_default(client):
    with receiver() as hook:
        problem = problem_of(client.post("/jobs", json={"data": DATA, "webhook": hook.url}), 422)
    assert re.search("are off.*DENDROCUT_WEBHOOK_HOSTS", problem["detail"])
    assert run_job(client, data=DATA)["delivery"] is None


def test_a_host_that_is_not_listed_is_refused(hooked):
    with receiver() as hook:
        url = hook.url.replace("127.0.0.1", "localhost")
        problem = problem_of(hooked.post("/jobs", json={"data": DATA, "webhook": url}), 422)
    assert f"localhost:{hook.server_port}" in problem["detail"]


def test_the_ended_job_is_sent_again_under_one_id_until_it_is_taken(hooked):
    with receiver([503]) as hook:
        job = run_job(hooked, data=DATA, cut={"k": 2}, webhook=f"{hook.url}/a?b=c")
        delivery = settled(hooked, job)
    assert delivery == {
        "status": "delivered",
        "attempts": 2,
        "error": None,
        "next_attempt_at": None,
    }
    first, second = hook.messages
    shown = hooked.get(f"/jobs/{job['id']}?include=none").json()
    assert verified(first) == verified(second) == shown | {"delivery": None}
    assert (first.path, first.headers["webhook-id"]) == ("/a?b=c", second.headers["webhook-id"])
    assert second.at - first.at >= 1
    assert 'webhook_attempts_total{outcome="retried"} 1.0' in hooked.get("/metrics").text


def test_a_job_that_fails_times_out_or_is_canceled_is_sent_too(hooked):
    slow = {
        "dataset": upload(hooked, npy_bytes(random_points(1904, 400_000)))["id"],
        "method": {"name": "genie", "mst_algorithm": "prim"},
    }
    doomed = upload(hooked, npy_bytes(random_points(1905)))["id"]
    with receiver(repeat(410)) as hook:
        canceled, *_ = jobs = [
            hooked.post("/jobs", json=request | {"webhook": hook.url}).json()
            for request in (slow, slow | {"timeout": 0.01}, {"dataset": doomed})
        ]
        hooked.delete(f"/datasets/{doomed}")
        hooked.post(f"/jobs/{canceled['id']}/cancel")
        outcomes = [settled(hooked, job) for job in jobs]
    assert {(d["status"], d["error"]) for d in outcomes} == {
        ("failed", "The receiver answered 410.")
    }
    sent = {job["id"]: job for job in map(verified, hook.messages)}
    endings = [(sent[job["id"]]["error"] or sent[job["id"]])["status"] for job in jobs]
    assert (endings, len(hook.messages)) == (["canceled", 408, 410], 3)


@pytest.mark.slow
def test_a_delivery_survives_a_restart(start_service, tmp_path):
    service = start_service(data_dir=tmp_path, ready=False, **ENVIRONMENT)
    service.wait_for("/healthz")
    with receiver(repeat(500)) as hook:
        with client_for(service.url) as client:
            job = client.post("/jobs", json={"data": DATA, "webhook": hook.url}).json()
            eventually(lambda: client.post(f"/jobs/{job['id']}/cancel").json()["delivery"]["error"])
        service.stop()
        hook.replies = iter(())
        service = start_service(data_dir=tmp_path, ready=False, **ENVIRONMENT)
        service.wait_for("/healthz")
        with client_for(service.url) as client:
            assert settled(client, job)["status"] == "delivered"
    assert len({message.headers["webhook-id"] for message in hook.messages}) == 1


@pytest.mark.slow
def test_two_couriers_send_each_once_and_pass_a_slow_receiver_s_backlog(
    redis_url, tmp_path, monkeypatch
):
    # The slow receiver holds its attempts for as long as the test takes.
    monkeypatch.setattr(webhook_sender, "ATTEMPT_SECONDS", 10 * PATIENCE_SECONDS)
    monkeypatch.setattr(deliveries, "CLAIM_SECONDS", 10 * PATIENCE_SECONDS)
    backend = Backend.connect(Settings(redis_url=redis_url, data_dir=tmp_path, **WEBHOOKS_ON))
    room, go_on = 2 * AT_ONCE_PER_RECEIVER, threading.Event()

    def end_jobs(hook, count):
        return {backend.jobs.cancel(submit(backend, webhook=hook.url).id).id for _ in range(count)}

    def watch(slow, quick):
        backlog = end_jobs(slow, room + 10)
        eventually(lambda: len(slow.messages) == room)
        others = end_jobs(quick, 5)
        eventually(lambda: len(quick.messages) == 5)
        assert len(slow.messages) == room
        go_on.set()
        eventually(lambda: not backend.redis.keys("dendrocut:webhooks*"))
        for hook, ids in ((slow, backlog), (quick, others)):
            assert sorted(verified(message)["id"] for message in hook.messages) == sorted(ids)

    async def deliver(*hooks):
        couriers = [asyncio.create_task(Courier(backend).run()) for _ in range(2)]
        await asyncio.to_thread(watch, *hooks)
        assert not any(courier.done() for courier in couriers)

    with (
        receiver(repeat(lambda: go_on.wait(2 * PATIENCE_SECONDS) * [head(204)])) as slow,
        receiver() as quick,
    ):
        asyncio.run(deliver(slow, quick))
    backend.close()


def test_the_manual_s_receiver_prints_the_manual_s_job(hooked):
    manual = MANUAL.read_text().replace("9000", str(free_address().port))
    request, program = re.search(r"```json\n(.*?)```.*?```python\n(.*?)```", manual, re.S).groups()
    command = [sys.executable, "-c", program]
    with subprocess.Popen(command, env=os.environ | ENVIRONMENT, stdout=subprocess.PIPE) as shown:
        try:
            assert settled(hooked, run_job(hooked, **json.loads(request)))["status"] == "delivered"
        finally:
            shown.terminate()
        assert shown.stdout.read() == b"March succeeded\n"
