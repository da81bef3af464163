"""An API with no worker, where jobs stay queued for as long as a test needs."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

from dendrocut_service.stack.address import free_address
from dendrocut_service.stack.child import DENDROCUT, Child, stop
from dendrocut_service.stack.private import isolated_environment
from tests.service.calls import LINE, WAIT, problem_of
from tests.support.clients import client_for
from tests.support.processes import PATIENCE_SECONDS, eventually

REQUEST = {"data": {"points": LINE}}
# Below the API's own periodic check, so that only a wake-up by message passes.
PROMPTLY = 5


@pytest.fixture
def start_api(tmp_path):
    started = []

    def start(redis_url):
        address = free_address()
        settings = {"DENDROCUT_REDIS_URL": redis_url, "DENDROCUT_DATA_DIR": str(tmp_path)}
        command = [*DENDROCUT, "api", f"--port={address.port}"]
        started.append(Child("api", command, environment=isolated_environment(settings)))
        started[-1].wait_until(lambda: address.answers("/healthz"), PATIENCE_SECONDS)
        return started[-1], client_for(address.url)

    yield start
    stop(started, 10)


@pytest.fixture
def server(redis_url):
    with redis.Redis.from_url(redis_url) as connection:
        yield connection


def start_waiting(pool, client, server, url, count=1):
    """Returns once the API has read the job for each request."""

    def reads():
        return server.info("commandstats")["cmdstat_get"]["calls"]

    eventually(lambda: server.client_list(_type="pubsub"))
    before = reads()
    waits = [pool.submit(client.get, url, headers=WAIT) for _ in range(count)]
    eventually(lambda: reads() >= before + count)
    assert not any(wait.done() for wait in waits)
    return waits


def test_a_queued_job_is_awaited_and_canceled(start_api, redis_url, server):
    _, client = start_api(redis_url)
    with client, ThreadPoolExecutor(60) as pool:
        assert "worker" in problem_of(client.get("/readyz"), 503)["detail"]
        began = time.monotonic()
        accepted = client.post("/jobs", json=REQUEST, headers={"Prefer": "wait=0.3"})
        assert time.monotonic() - began >= 0.29
        assert (accepted.status_code, accepted.json()["status"]) == (202, "queued")
        url = accepted.headers["location"]
        for part in ("labels?k=2", "dendrogram", "mst"):
            problem_of(client.get(f"{url}/{part}"), 409)

        # More clients than the API has threads, and its subscription is lost on the way.
        waits = start_waiting(pool, client, server, url, count=60)
        assert server.client_kill_filter(_type="pubsub") == 1
        assert client.post(f"{url}/cancel").json()["status"] == "canceled"
        assert {wait.result(PROMPTLY).json()["status"] for wait in waits} == {"canceled"}
        assert client.post(f"{url}/cancel").json()["status"] == "canceled"
        assert "canceled" in problem_of(client.get(f"{url}/mst"), 409)["detail"]


@pytest.mark.slow
def test_deletion_and_shutdown_answer_those_who_wait(start_api, redis_url, server):
    api, client = start_api(redis_url)
    with client, ThreadPoolExecutor(2) as pool:
        urls = [client.post("/jobs", json=REQUEST).headers["location"] for _ in range(2)]
        [deleted], [left] = (start_waiting(pool, client, server, url) for url in urls)
        client.delete(urls[0])
        problem_of(deleted.result(PROMPTLY), 404)
        stop([api], 10)
        assert left.result(PROMPTLY).json()["status"] == "queued"


@pytest.mark.slow
def test_without_redis_the_api_is_alive_but_unavailable(start_api, tmp_path):
    _, client = start_api(f"unix://{tmp_path}/none")
    with client:
        for response in (client.get("/readyz"), client.post("/jobs", json=REQUEST)):
            assert "Redis" in problem_of(response, 503)["detail"]
            assert response.headers["retry-after"] == "1"
