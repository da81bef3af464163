"""A service on an operator's Redis, which has rules of its own and other users."""

import re
import signal
from contextlib import closing

import pytest
import redis
from rq.suspension import suspend

from dendrocut_service.stack.valkey import server_binary
from dendrocut_workers.stores.job_store import LEASE_SECONDS
from dendrocut_workers.stores.server_check import check_server
from tests.service.calls import LINE, problem_of, run_job
from tests.support.clients import client_for
from tests.support.processes import command_lines, eventually, role
from tests.support.proxy import Proxy
from tests.support.receiver import SECRET, receiver
from tests.support.redis_server import redis_server

pytestmark = pytest.mark.slow

REQUEST = {"data": {"points": LINE}, "method": {"name": "genie"}, "cut": {"k": 2}}


@pytest.fixture
def url(tmp_path):
    with redis_server(server_binary(), tmp_path, "--save", "") as port:
        yield f"redis://127.0.0.1:{port}"


@pytest.fixture
def admin(url):
    with redis.Redis.from_url(url, decode_responses=True) as connection:
        yield connection


def commands_of_scripts(monitor, admin):
    """Each command that a script has run so far, with the keys that the script declared."""
    admin.echo("end")
    declared = []
    while not (line := monitor.connection.read_response()).endswith('"ECHO" "end"'):
        words = re.findall(r'"((?:[^"\\]|\\.)*)"', line)
        if line.partition("]")[0].endswith("lua"):
            yield words, declared
        elif words[0] in ("EVAL", "EVALSHA"):
            declared = words[3 : 3 + int(words[2])]


def test_every_script_declares_the_keys_that_it_touches(start_service, url, admin):
    hooks = {"DENDROCUT_WEBHOOK_HOSTS": "127.0.0.1", "DENDROCUT_WEBHOOK_SECRET": SECRET}
    service = start_service(DENDROCUT_REDIS_URL=url, DENDROCUT_MAX_STORED_BYTES=2**30, **hooks)
    with admin.monitor() as monitor, receiver() as hook, client_for(service.url) as client:
        job = run_job(client, **REQUEST, tags=["a"], webhook=hook.url)
        path = f"/jobs/{job['id']}"
        eventually(lambda: client.get(path).json()["delivery"]["status"] == "delivered")
        assert client.get("/jobs?tag=a").is_success
        assert client.get("/metrics").is_success
        assert client.delete(path).is_success
        assert client.delete(f"/datasets/{job['dataset']}").is_success
        commands = list(commands_of_scripts(monitor, admin))
    touched = set()
    for words, declared in commands:
        keys = [] if words[0] in ("TIME", "PUBLISH") else admin.command_getkeys(*words)
        assert set(keys) <= set(declared), words
        touched.update(keys)
    for start in ("dendrocut:job:", "dendrocut:queue:line:", "dendrocut:webhooks:due:", "rq:"):
        assert any(key.startswith(start) for key in touched)


def test_a_refusal_is_not_called_an_outage(start_service, url, admin, tmp_path, caplog):
    def assert_refused(code):
        for answer in (client.post("/jobs", json=REQUEST), client.delete(path)):
            detail = problem_of(answer, 503)["detail"]
            assert code in detail
            assert "reach" not in detail
        assert client.get(path).is_success
        assert client.get("/metrics").is_success
        check_server(url)

    service = start_service(DENDROCUT_REDIS_URL=url)
    with client_for(service.url) as client:
        path = f"/jobs/{run_job(client, **REQUEST)['id']}"
        admin.config_set("min-replicas-to-write", 1)
        assert_refused("NOREPLICAS")
        admin.config_set("min-replicas-to-write", 0)

        (tmp_path / "dump.rdb").mkdir()
        admin.config_set("save", "3600 1")
        admin.bgsave()
        eventually(lambda: admin.info()["rdb_last_bgsave_status"] == "err")
        assert_refused("MISCONF")
        assert "snapshot" in caplog.text

        admin.config_set("save", "")
        assert client.delete(path).status_code == 204
        assert run_job(client, **REQUEST)["result"]["sizes"] == [4, 4]
    assert "cannot be reached" not in service.log.read_text()


def test_suspending_anothers_rq_workers_leaves_ours_alone(start_service, url, admin):
    service = start_service(DENDROCUT_REDIS_URL=url)
    suspend(admin)
    with client_for(service.url) as client:
        # RQ looks for a suspension after each job.
        for _ in range(2):
            assert run_job(client, **REQUEST)["result"]["sizes"] == [4, 4]
    worker = role(service, "worker")
    worker.send_signal(signal.SIGTERM)
    eventually(lambda: not command_lines([worker]))


def test_a_worker_leaves_a_silent_connection_before_a_lease_would_lapse(start_service, redis_url):
    with closing(Proxy(redis_url)) as proxy:
        service = start_service(DENDROCUT_REDIS_URL=proxy.url)
        proxy.fall_silent_at(b"BLMOVE")
        assert eventually(lambda: proxy.silence_borne) < LEASE_SECONDS
        with client_for(service.url) as client:
            assert run_job(client, **REQUEST)["result"]["sizes"] == [4, 4]
        service.stop()
