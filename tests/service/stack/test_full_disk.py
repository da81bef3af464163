"""The embedded server on a disk that fills, and after a write that was cut short."""

import shutil
import subprocess
import time
from contextlib import suppress

import pytest
import redis

from dendrocut_service.stack.child import Child, stop
from dendrocut_service.stack.private import private_service
from dendrocut_service.stack.restarts import Restarter
from dendrocut_service.stack.valkey import embedded_valkey
from tests.service.calls import LINE, npy_bytes, problem_of, random_points, run_job, upload
from tests.support.clients import client_for
from tests.support.processes import eventually

REQUEST = {"data": {"points": LINE}, "cut": {"k": 2}}


@pytest.fixture(scope="module")
def disk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("disk")
    mount = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("this user may not mount a small file system")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk):
    with suppress(OSError), (disk / "filler").open("ab", buffering=0) as file:
        while file.write(bytes(4096)):
            pass
    return disk / "filler"


@pytest.fixture(scope="module")
def stack(disk):
    """Started on a full disk."""
    filler = fill(disk)
    with private_service(data_dir=disk / "data", ready=False) as service:
        eventually(lambda: "once there is room" in service.log.read_text())
        filler.unlink()
        service.wait_for("/readyz")
        with client_for(service.url) as client:
            yield service, client


@pytest.mark.slow
def test_uploads_leave_room_to_delete_them(stack):
    service, client = stack
    stored = []
    for seed in range(100):
        answer = client.post("/datasets", content=npy_bytes(random_points(seed, n=10_000)))
        if not answer.is_success:
            break
        stored.append(answer.json()["id"])
    assert "storage" in problem_of(answer, 503)["detail"]
    assert shutil.disk_usage(service.data_dir).free > 500_000
    assert {client.delete(f"/datasets/{each}").status_code for each in stored} == {204}
    upload(client, npy_bytes(random_points(seed, n=10_000)))


@pytest.mark.slow
def test_the_server_waits_for_room_and_loses_nothing(stack, disk):
    service, client = stack
    job = run_job(client, **REQUEST)
    filler, acknowledged = fill(disk), []
    for _ in range(100):
        answer = client.post("/jobs", json={"dataset": job["dataset"]})
        if not answer.is_success:
            break
        acknowledged.append(answer.json()["id"])
    problem_of(answer, 503)
    eventually(lambda: service.log.read_text().count("once there is room") == 2)
    time.sleep(3)  # Long enough for a crash loop to show.
    assert service.log.read_text().count("Starting it again") == 1
    assert client.get("/readyz").status_code == 503

    filler.unlink()
    service.wait_for("/readyz")
    assert client.get(f"/jobs/{job['id']}").json()["result"] == job["result"]
    assert all(client.get(f"/jobs/{each}").is_success for each in acknowledged)
    run_job(client, **REQUEST)


@pytest.mark.sampled
@pytest.mark.parametrize("zeros", [0, 100_000])
@pytest.mark.parametrize(
    "tail",
    [b"", b"*3\r\n$3\r\nSET\r\n$1\r", b"*1\r\n$5\r\nMULTI\r\n*2\r\n$3\r\nDEL\r\n$1\r\na\r\n"],
)
def test_a_torn_write_is_dropped_and_all_before_it_kept(tmp_path, tail, zeros):
    def append_to_a(text):
        with embedded_valkey(tmp_path) as valkey, redis.Redis.from_url(valkey.url) as connection:
            connection.append("a", text)
            return connection.get("a")

    append_to_a(b"1\0")
    (journal,) = tmp_path.glob("appendonlydir/*.incr.aof")
    journal.write_bytes(journal.read_bytes() + tail + bytes(zeros))
    append_to_a(b"2")
    assert append_to_a(b"3") == b"1\x0023"


def test_a_part_that_keeps_dying_waits_longer_each_time(monkeypatch):
    child, starts = Child("A part", ["false"]), []
    second = 0
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: second)
        restarter = Restarter(child, lambda: starts.append(second))
        for second in range(100):  # noqa: B007
            child.process.wait()
            restarter.poll()
    stop([child], 1)
    assert starts == [0, 2, 5, 10, 19, 36, 67, 98]
