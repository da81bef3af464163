"""Using a job's result postpones its expiry, and its dataset's."""

import time

import pytest

from dendrocut_service.stack.private import private_service
from tests.service.calls import npy_bytes, random_points, run_job, upload
from tests.support.clients import client_for

LIFETIME = 200
"""Seconds. A use renews a record once a hundredth of that has passed."""
USES = {
    "prediction": lambda client, path: client.post(f"{path}/predict", json={"points": [[0] * 3]}),
    "job": lambda client, path: client.get(path),
    "labels": lambda client, path: client.get(f"{path}/labels.csv"),
    "table": lambda client, path: client.get(f"{path}/table"),
}


@pytest.fixture(scope="module")
def brief():
    environment = {f"DENDROCUT_{kind}_TTL_SECONDS": str(LIFETIME) for kind in ("JOB", "DATASET")}
    with private_service(environment) as service, client_for(service.url) as client:
        yield client


def aged_job(client, seed, job_ttl=None, **keeping):
    dataset = upload(client, npy_bytes(random_points(seed)), **keeping)["id"]
    job = run_job(client, dataset=dataset, method={"name": "single"}, cut={"k": 2}, ttl=job_ttl)
    time.sleep(LIFETIME / 100 + 0.1)
    return job


def expiries(client, job):
    (listed,) = client.get("/jobs", params={"dataset": job["dataset"]}).json()["items"]
    return listed["expires_at"], client.get(f"/datasets/{job['dataset']}").json()["expires_at"]


def renewed_by(use, client, job):
    """Whether the job was, and whether its dataset was."""
    before = expiries(client, job)
    USES[use](client, f"/jobs/{job['id']}").raise_for_status()
    return tuple(new > old for old, new in zip(before, expiries(client, job), strict=True))


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "use"), list(enumerate(USES)))
def test_use_renews_a_job_and_its_dataset_and_listing_does_not(brief, seed, use):
    job = aged_job(brief, seed)
    assert expiries(brief, job)[0] == job["expires_at"]
    assert renewed_by(use, brief, job) == (True, True)


@pytest.mark.slow
def test_a_ttl_that_was_asked_for_holds(brief):
    assert renewed_by("prediction", brief, aged_job(brief, 10, job_ttl=190)) == (False, True)
    assert renewed_by("prediction", brief, aged_job(brief, 11, ttl=190)) == (True, False)


@pytest.mark.slow
def test_use_answers_with_the_new_expiry_even_without_the_dataset(brief):
    job = aged_job(brief, 12)
    brief.delete(f"/datasets/{job['dataset']}").raise_for_status()
    assert brief.get(f"/jobs/{job['id']}").json()["expires_at"] > job["expires_at"]
    assert brief.get(f"/datasets/{job['dataset']}").status_code == 404


def test_use_writes_nothing_while_little_of_the_lifetime_has_passed(client):
    assert renewed_by("prediction", client, aged_job(client, 2403)) == (False, False)
