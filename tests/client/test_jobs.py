"""Waiting for jobs, reading them, finding them again, and what is raised."""

import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest

from dendrocut_client import (
    Client,
    DendrocutError,
    JobCanceledError,
    JobFailedError,
    ProblemError,
)
from tests.service.calls import LINE, random_points
from tests.support.processes import eventually

ENDLESS = {"method": "genie", "mst_algorithm": "prim"}


@pytest.fixture(scope="module")
def many_rows(remote):
    return remote.upload(np.full(300_000, 1902))


def test_a_job_is_cut_described_and_saved(remote, tmp_path):
    job = remote.job(remote.cluster(LINE, "single", k=2, wait=False).id)
    assert job.labels().tolist() == [0] * 7 + [1]
    assert (job.status, job.k) == ("succeeded", 2)
    three = [0, 0, 0, 0, 1, 1, 1, 2]
    assert job.labels(k=3).tolist() == job.labels(height=6).tolist() == three
    assert job.table(k=3)["cluster"].tolist() == three
    assert [cluster["size"] for cluster in job.clusters(k=3)] == [4, 3, 1]
    found = job.prediction(remote.upload([[15], [42]]), k=3)
    assert np.array_equal([found.labels, found.nearest, found.distances], [[1, 2], [4, 7], [1, 2]])
    assert job.save("dendrogram", tmp_path / "tree.nwk").read_text().count(",") == 7
    assert '"title"' in job.save("clusters", tmp_path / "clusters.json").read_text()


def test_a_warning_of_another_cut_is_not_lost(remote):
    job = remote.cluster([0, 1, 2, 9], "single", k=2)
    with pytest.warns(UserWarning, match="same height") as caught:
        job.labels(k=3)
    assert (caught.pop(UserWarning).filename, job.warnings) == (__file__, [])


def test_a_refusal_has_its_place_and_fixes_that_work(remote):
    content = b"x,y\n0,0\n1,\n1,1\n9,9\n"
    with pytest.raises(ProblemError, match="missing='drop'") as refusal:
        remote.cluster(content, "single", k=2)
    error = pickle.loads(pickle.dumps(refusal.value))
    assert (error.status, error.row, error.column, error.line) == (422, 1, 1, 3)
    fixed = [remote.cluster(content, "single", k=2, fix=fix) for fix in error.fixes]
    assert [job.result["n"] for job in fixed] == [3, 4, 4, 4, 4]


def test_a_warnings_fix_overrides_the_keywords(remote):
    points = random_points(1903) * [1, 1, 5000]
    [warning] = remote.cluster(points, "ward", k=2, scale="none").warnings
    job = remote.cluster(points, "ward", k=2, scale="none", fix=warning.fixes)
    assert (warning.code, job.warnings, job.result["scale"]) == ("unscaled_columns", [], "zscore")


def test_a_dataset_is_not_read_again(remote):
    with pytest.raises(ValueError, match="Give `missing` to `upload`"):
        remote.cluster(remote.upload(LINE), missing="drop")


def test_jobs_are_listed_by_their_filters_and_deleted(remote):
    first, second = (remote.upload(random_points(seed), name="Mine") for seed in (1904, 1905))
    tagged = remote.cluster(first, "single", name="One", tags=["client", "x"], ttl=600)
    others = [remote.cluster(second, "single", wait=False).id for _ in range(51)]
    [listed] = remote.jobs(tag="client", status="succeeded")
    assert (listed.id, listed.name, listed.tags) == (tagged.id, "One", ["client", "x"])
    assert [job.id for job in remote.jobs(dataset=second)] == others[::-1]
    assert (next(remote.datasets()).id, remote.dataset(first.id).name) == (second.id, "Mine")
    for job in list(remote.jobs(dataset=second)):
        job.delete()
    assert not list(remote.jobs(dataset=second))
    second.delete()
    with pytest.raises(ProblemError, match="404"):
        second.delete()


def test_a_wait_that_runs_out_leaves_the_job_to_be_canceled(service, many_rows, capsys):
    with Client(service.url, progress=True, trust_env=False) as client:
        job = client.cluster(many_rows, **ENDLESS, wait=False)
        with pytest.raises(TimeoutError):
            job.wait(timeout=1)
        assert not job.refresh().has_ended
        assert "%" in capsys.readouterr().err
        with pytest.raises(JobCanceledError):
            job.cancel().labels()


def test_a_failed_job_raises_its_problem(remote, many_rows):
    with pytest.raises(JobFailedError) as failure:
        remote.cluster(many_rows, **ENDLESS, timeout=0.2)
    assert remote.job(failure.value.job_id).document["error"]["detail"] == failure.value.detail


def test_ctrl_c_cancels_the_job(service, remote, many_rows):
    script = f"""
import signal
from dendrocut_client import Client
signal.signal(signal.SIGINT, signal.default_int_handler)
client = Client({service.url!r}, trust_env=False)
client.cluster(client.dataset({many_rows.id!r}), tags=["interrupted"], **{ENDLESS})
"""
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        eventually(lambda: list(remote.jobs(tag="interrupted")))
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
    assert [job.status for job in remote.jobs(tag="interrupted")] == ["canceled"]


def test_a_key_that_no_header_can_hold_stays_out_of_the_message(service):
    with pytest.raises(DendrocutError) as refusal:
        Client(service.url, "top\nsecret")
    assert "secret" not in str(refusal.value)


def test_a_job_is_kept_titled_and_found_again(remote):
    job = remote.cluster(LINE, "single", k=2, keep=True, name="first", wait=False)
    job.update(titles={np.int32(0): "Low", 1: "High"}, tags=[job.id])
    (found,) = remote.jobs(tag=job.id, keep=True)
    assert (found.name, found.keep, found.titles) == ("first", True, {0: "Low", 1: "High"})
    with pytest.raises(TypeError):
        found.titles[0] = "It would not reach the service"
    edited = remote.cluster(follows=job, edits=[{"split": 0}])
    assert [each.id for each in remote.jobs(follows=job)] == [edited.id]
    job.update(keep=False, name="", titles={0: None})
    assert (job.name, job.keep, job.titles) == (None, False, {1: "High"})
