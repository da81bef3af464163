"""Two stacks, each an API and a worker, that share only Redis and an S3 bucket."""

from contextlib import ExitStack

import boto3
import pytest
from moto.server import ThreadedMotoServer

from dendrocut_service.stack.private import private_service
from dendrocut_service.stack.valkey import embedded_valkey
from tests.service.calls import random_points, run_job
from tests.support.clients import client_for
from tests.support.processes import eventually

pytestmark = pytest.mark.slow

# A sweep is shared if its first variant foretells over a second of work. This one foretells three.
SWEEP = {
    "data": {"points": random_points(711, n=6000, d=12).tolist()},
    "method": {"name": "a_ward_pb"},
    "sweep": {"p": [1.3, 1.6, 2.5, 3.5], "beta": [1.5, 2, 3, 4]},
    "select_by": "davies_bouldin",
    "cut": {"k": 4},
}


@pytest.fixture(scope="module")
def machines(tmp_path_factory):
    with ExitStack() as cleanup:
        server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
        server.start()
        cleanup.callback(server.stop)
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        s3 = boto3.client(
            "s3",
            "us-east-1",
            endpoint_url=endpoint,
            aws_access_key_id="id",
            aws_secret_access_key="key",
        )
        s3.create_bucket(Bucket="shared")
        valkey = cleanup.enter_context(embedded_valkey(tmp_path_factory.mktemp("valkey")))
        environment = {
            "DENDROCUT_REDIS_URL": valkey.url,
            "DENDROCUT_STORAGE": "s3://shared/some/folder",
            "DENDROCUT_THREADS": "1",
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_ACCESS_KEY_ID": "id",
            "AWS_SECRET_ACCESS_KEY": "key",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "no_proxy": "*",
        }
        stacks = [cleanup.enter_context(private_service(environment)) for _ in range(2)]
        clients = [cleanup.enter_context(client_for(stack.url)) for stack in stacks]
        eventually(lambda: clients[0].get("/readyz").json()["workers"] == 2)
        yield stacks, clients, s3


def test_one_worker_hits_the_tree_that_the_other_computed(machines):
    stacks, (first, second), s3 = machines
    request = {"data": {"points": random_points(712, n=9000).tolist()}, "cut": {"k": 3}}
    computed = run_job(first, **request)
    assert computed["result"]["mst"]["cache"] == "miss"

    def ran(stack, job):
        return f"Job {job['id']} succeeded" in stack.log.read_text()

    eventually(lambda: any(ran(stack, computed) for stack in stacks))
    (other,) = [stack for stack in stacks if not ran(stack, computed)]
    jobs = []
    eventually(
        lambda: jobs.append(run_job(second, **request)) or any(ran(other, job) for job in jobs)
    )
    for job in jobs:
        assert (job["result"]["mst"]["cache"], job["result"]["labels"]) == (
            "hit",
            computed["result"]["labels"],
        )
    assert len(second.get(f"/jobs/{computed['id']}/mst").json()["edges"]) == 8999
    assert not any((stack.data_dir / "blobs").exists() for stack in stacks)

    folder = {"Bucket": "shared", "Prefix": f"some/folder/results/{computed['id']}"}
    assert s3.list_objects_v2(**folder)["KeyCount"] == 2
    second.delete(f"/jobs/{computed['id']}")
    assert s3.list_objects_v2(**folder)["KeyCount"] == 0


def test_a_shared_sweep_gives_what_one_worker_gives(machines, client):
    stacks, (first, _), _ = machines
    shared, alone = run_job(first, **SWEEP), run_job(client, **SWEEP)
    assert shared["result"] | {"timings": None} == alone["result"] | {"timings": None}
    eventually(
        lambda: any(f"{shared['id']} was helped" in stack.log.read_text() for stack in stacks)
    )
    for variant in range(16):
        ours = first.get(f"/jobs/{shared['id']}/labels?variant={variant}")
        assert ours.json() == client.get(f"/jobs/{alone['id']}/labels?variant={variant}").json()
