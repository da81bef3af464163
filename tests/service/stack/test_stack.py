import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import redis

from dendrocut_service.stack.address import Address, free_address
from dendrocut_service.stack.valkey import embedded_valkey
from tests.support.clients import client_for
from tests.support.processes import command_lines, descendants, eventually, run_dendrocut

REQUEST = {"data": {"points": [[0], [1], [3], [20], [21]]}, "cut": {"k": 2}}
LABELS = [0, 0, 0, 1, 1]


def run_job(service):
    with client_for(service.url) as client:
        job = client.post("/jobs", json=REQUEST, headers={"Prefer": "wait=120"}).json()
    assert job["result"]["labels"] == LABELS
    return job


def fetch_job(service, job):
    with client_for(service.url) as client:
        return client.get(f"/jobs/{job['id']}").json()


def valkey_servers(processes):
    return [process for process in command_lines(processes) if process.name() == "valkey-server"]


def test_serve_listens_on_loopback_only(service):
    connections = []
    for process in command_lines(descendants(service)):
        with suppress(psutil.NoSuchProcess):  # A job's process may end meanwhile.
            connections += process.net_connections("inet")
    listening = {tuple(each.laddr) for each in connections if each.status == psutil.CONN_LISTEN}
    assert listening == {("127.0.0.1", service.address.port)}


@pytest.mark.slow
def test_ctrl_c_leaves_nothing_and_a_restart_finds_the_work(start_service, tmp_path):
    deep = tmp_path.joinpath("it's a % folder", *["with a rather long name"] * 12)
    temporary = deep / "tmp"
    temporary.mkdir(parents=True)
    first = start_service(data_dir=deep / "data", workers=2, TMPDIR=temporary)
    job = run_job(first)
    parts = descendants(first)
    children = psutil.Process(first.supervisor.process.pid).children()
    assert sum("worker" in arguments for arguments in command_lines(children).values()) == 2

    first.supervisor.process.send_signal(signal.SIGINT)
    assert first.supervisor.process.wait(30) == 0
    assert command_lines(parts) == {}
    assert "Traceback" not in first.log.read_text()

    second = start_service(data_dir=deep / "data")
    assert fetch_job(second, job)["result"] == job["result"]
    assert run_job(second)["result"]["mst"]["cache"] == "hit"


@pytest.mark.slow
def test_killing_the_supervisor_ends_every_part_and_loses_nothing(start_service, tmp_path):
    first = start_service(data_dir=tmp_path)
    job = run_job(first)
    parts = descendants(first)
    assert len(valkey_servers(parts)) == 1

    first.supervisor.process.kill()
    eventually(lambda: not command_lines(parts))

    assert fetch_job(start_service(data_dir=tmp_path), job)["result"] == job["result"]


@pytest.mark.slow
def test_sigterm_during_compilation_leaves_nothing(start_service, tmp_path):
    service = start_service(ready=False, NUMBA_CACHE_DIR=tmp_path)
    eventually(lambda: "compiling" in service.log.read_text().lower())
    parts = descendants(service)

    service.supervisor.process.terminate()
    assert service.supervisor.process.wait(30) == 0
    assert command_lines(parts) == {}
    assert "Traceback" not in service.log.read_text()


@pytest.mark.slow
def test_a_part_that_dies_is_started_again(start_service):
    service = start_service()
    for part in psutil.Process(service.supervisor.process.pid).children():
        if part.name() != "sh":
            part.kill()

    eventually(lambda: service.log.read_text().count("Starting it again") == 3)
    assert "The embedded Valkey server" in service.log.read_text()
    service.wait_for("/readyz")
    assert run_job(service)["status"] == "succeeded"


@pytest.mark.slow
def test_serve_uses_the_redis_url_that_it_is_given(start_service, redis_url):
    service = start_service(DENDROCUT_REDIS_URL=redis_url)
    job = run_job(service)

    assert valkey_servers(descendants(service)) == []
    with redis.Redis.from_url(redis_url) as connection:
        assert connection.keys(f"*{job['id']}*")


def test_the_embedded_server_takes_awkward_temporary_folders(tmp_path, monkeypatch):
    with tempfile.TemporaryDirectory(prefix="a %41?#", dir="/tmp") as awkward:
        monkeypatch.setattr(tempfile, "tempdir", awkward)
        with embedded_valkey(tmp_path) as valkey, redis.Redis.from_url(valkey.url) as connection:
            assert connection.config_get("unixsocket")["unixsocket"].startswith(awkward)
        assert not any(Path(awkward).iterdir())


@pytest.mark.slow
def test_a_taken_data_directory_is_refused(service):
    refused = run_dendrocut("serve", "--port", 0, "--data-dir", service.data_dir)
    assert refused.returncode == 1
    assert f"{service.data_dir} is in use" in refused.stderr
    assert f"process {service.supervisor.process.pid}" in refused.stderr
    assert service.address.answers("/readyz")


def test_a_taken_port_is_refused(service, tmp_path):
    refused = run_dendrocut("serve", "--port", service.address.port, "--data-dir", tmp_path)
    assert refused.returncode == 1
    assert f"Port {service.address.port} on 127.0.0.1 is in use" in refused.stderr


@pytest.mark.skipif(
    sys.platform != "linux", reason="other systems hand out ports in their own ways"
)
def test_a_chosen_port_is_kept_for_its_server():
    """Left to chance, some ten of these would repeat."""
    ports = {free_address().port for _ in range(400)}
    assert len(ports) == 400
    socket.create_server(("127.0.0.1", ports.pop())).close()


@pytest.mark.slow
def test_a_file_is_no_data_directory(tmp_path):
    (tmp_path / "file").touch()
    refused = run_dendrocut("serve", "--port", 0, "--data-dir", tmp_path / "file")
    assert refused.returncode == 1
    assert refused.stderr.startswith(f"dendrocut: Cannot use {tmp_path / 'file'}")


@pytest.mark.slow
@pytest.mark.parametrize("role", ["api", "worker"])
def test_a_single_role_needs_a_redis_url(role):
    refused = run_dendrocut(role)
    assert refused.returncode == 1
    assert f"`dendrocut {role}` needs DENDROCUT_REDIS_URL" in refused.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value"), [("DENDROCUT_THREADS", "many"), ("DENDROCUT_REDIS_URL", "secret")]
)
def test_a_bad_setting_is_named_but_not_echoed(name, value, tmp_path):
    refused = run_dendrocut("serve", "--port", 0, "--data-dir", tmp_path, **{name: value})
    assert refused.returncode == 1
    assert refused.stderr.startswith(f"dendrocut: {name}")
    assert value not in refused.stderr


@pytest.mark.parametrize("option", ["--workers=0", "--port=65536", "--port=http"])
def test_a_bad_option_is_refused(option):
    refused = run_dendrocut("serve", option)
    assert refused.returncode == 2
    assert "is not a whole number from" in refused.stderr


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "dendrocut_service", "--help"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in shown.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"fastapi", "numba", "numpy", "pydantic", "redis"}


@pytest.mark.parametrize(
    ("host", "url"),
    [("0.0.0.0", "http://127.0.0.1:80"), ("::", "http://[::1]:80"), ("name", "http://name:80")],
)
def test_the_printed_url_suits_a_local_client(host, url):
    assert Address(host, 80).url == url
