"""A service whose bucket breaks off downloads, is away for a while, or keeps versions."""

import secrets
from contextlib import ExitStack

import boto3
import pytest

from dendrocut_service.stack.private import private_service
from tests.service.calls import WAIT, npy_bytes, problem_of, random_points, run_job, upload
from tests.support.clients import client_for
from tests.support.processes import eventually, run_dendrocut
from tests.support.s3 import strict_s3

pytestmark = pytest.mark.slow

GENIE = {"method": {"name": "genie"}, "cut": {"k": 3}}
ATTEMPTS = 2
REGION = "eu-north-1"


class Deployment:
    def __init__(self, cleanup):
        self.gate, self.aws = cleanup.enter_context(strict_s3())
        self.name = f"b{secrets.token_hex(4)}"
        self.s3 = boto3.client(
            "s3",
            "us-east-1",
            endpoint_url=self.aws["AWS_ENDPOINT_URL"],
            aws_access_key_id="id",
            aws_secret_access_key="key",
        )
        self.s3.create_bucket(Bucket=self.name)
        self.s3.put_bucket_versioning(
            Bucket=self.name, VersioningConfiguration={"Status": "Enabled"}
        )
        settings = {
            "DENDROCUT_STORAGE": f"s3://{self.name}",
            "AWS_MAX_ATTEMPTS": str(ATTEMPTS),
            "AWS_REGION": REGION,
        }
        self.service = cleanup.enter_context(private_service(self.aws | settings))
        self.client = cleanup.enter_context(client_for(self.service.url))

    def add_dataset(self, seed):
        return upload(self.client, npy_bytes(random_points(seed)))["id"]

    def submit(self, dataset):
        return self.client.post("/jobs", json={"dataset": dataset, **GENIE}).headers["Location"]

    def versions(self, prefix):
        """How many versions there are, and how many delete markers."""
        found = self.s3.list_object_versions(Bucket=self.name, Prefix=prefix)
        return len(found.get("Versions", [])), len(found.get("DeleteMarkers", []))


@pytest.fixture(scope="module")
def running():
    with ExitStack() as cleanup:
        yield Deployment(cleanup)


@pytest.fixture
def deployment(running):
    running.gate.reset()
    return running


def test_a_download_that_breaks_is_made_again_by_workers_and_by_the_api(deployment):
    client, gate = deployment.client, deployment.gate
    dataset = deployment.add_dataset(1)
    gate.downloads_to_break = 1
    job = run_job(client, dataset=dataset, **GENIE)
    assert gate.downloads_to_break == 0
    assert f"Job {job['id']} lost" not in deployment.service.log.read_text()

    gate.downloads_to_break = 1
    assert client.get(f"/jobs/{job['id']}/labels").json()["labels"] == job["result"]["labels"]
    assert gate.downloads_to_break == 0


@pytest.mark.parametrize(
    ("seed", "fault"),
    [(2, {"downloads_to_break": 1000}), (3, {"refused": {"PutObject": "SlowDown"}})],
)
def test_a_job_outlasts_a_fault_that_outlasts_the_retries(deployment, seed, fault):
    dataset = deployment.add_dataset(seed)
    vars(deployment.gate).update(fault)
    path = deployment.submit(dataset)
    eventually(lambda: f"{path.rpartition('/')[2]} lost" in deployment.service.log.read_text())
    deployment.gate.reset()
    job = deployment.client.get(path, headers=WAIT).json()
    assert (job["status"], job["result"]["k"]) == ("succeeded", 3)
    assert "dendrocut_job_crashes_total 0.0" in deployment.client.get("/metrics").text


@pytest.mark.parametrize(("code", "runs_again"), [("AccessDenied", False), ("SlowDown", True)])
def test_a_fault_that_stays_fails_the_job(deployment, code, runs_again):
    dataset = deployment.add_dataset(4)
    deployment.gate.refused = {"PutObject": code}
    job = deployment.client.get(deployment.submit(dataset), headers=WAIT).json()
    assert job["error"]["status"] == 507
    assert code in job["error"]["detail"]
    assert (f"Job {job['id']} lost" in deployment.service.log.read_text()) == runs_again


def test_calls_follow_the_usual_settings_for_attempts_and_the_region(deployment):
    deployment.gate.refused = {"PutObject": "SlowDown"}
    problem_of(deployment.client.post("/datasets", content=npy_bytes(random_points(5))), 503)
    assert deployment.gate.calls.count("PutObject") == ATTEMPTS
    assert deployment.gate.regions == {REGION}


def test_deleting_frees_the_room_in_a_bucket_with_versions(deployment):
    job = run_job(deployment.client, dataset=deployment.add_dataset(6), **GENIE)
    for path, prefix in (
        (f"/jobs/{job['id']}", f"results/{job['id']}"),
        (f"/datasets/{job['dataset']}", f"datasets/{job['dataset']}"),
    ):
        assert deployment.versions(prefix)[0] > 0
        assert deployment.client.delete(path).status_code == 204
        assert deployment.versions(prefix) == (0, 0)


@pytest.mark.parametrize("call", ["ListObjectVersions", "DeleteObjectVersions"])
def test_versions_that_may_not_be_deleted_stay_behind_their_markers(deployment, call):
    job = run_job(deployment.client, dataset=deployment.add_dataset(7), **GENIE)
    prefix = f"results/{job['id']}"
    stored, _ = deployment.versions(prefix)
    deployment.gate.refused = {call: "AccessDenied"}
    assert deployment.client.delete(f"/jobs/{job['id']}").status_code == 204
    deployment.gate.reset()
    assert deployment.versions(prefix) == (stored, stored)
    assert f"{prefix} could not be deleted" not in deployment.service.log.read_text()


@pytest.mark.parametrize("name", ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"])
def test_half_of_the_credentials_stops_the_start(deployment, name, tmp_path):
    settings = deployment.aws | {name: "", "DENDROCUT_STORAGE": f"s3://{deployment.name}"}
    refused = run_dendrocut("serve", "--port=0", f"--data-dir={tmp_path}", **settings)
    assert refused.returncode == 1
    assert f"{name} is set, but empty" in refused.stderr
