import os
import secrets
import sys

import boto3
import numpy as np
import pytest

from dendrocut_workers.job_result import JobResult
from dendrocut_workers.model.errors import NotFoundError
from dendrocut_workers.model.patch import JobPatch
from dendrocut_workers.stores.storage import bucket as bucket_module
from dendrocut_workers.stores.storage.blobs import Blobs
from dendrocut_workers.stores.storage.bucket import Bucket
from dendrocut_workers.stores.storage.garbage import GarbageCollector
from tests.support.s3 import strict_s3
from tests.workers.steps import LINE, add, run

ONES = {"g.x": np.ones(2)}
NO_LISTING = {"ListObjects": "AccessDenied", "ListMultipartUploads": "AccessDenied"}
MULTIPART_BYTES = 9 * 2**20


@pytest.fixture(scope="module")
def server():
    with strict_s3() as (gate, environment), pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        bucket_module.client_of_process.cache_clear()
        yield gate, boto3.Session().client("s3", endpoint_url=environment["AWS_ENDPOINT_URL"])
    bucket_module.client_of_process.cache_clear()


class Store:
    def __init__(self, gate, s3):
        self.gate, self.s3, self.name = gate, s3, f"b{secrets.token_hex(4)}"
        gate.reset()
        s3.create_bucket(Bucket=self.name)
        self.url = f"s3://{self.name}/root"
        self.bucket = Bucket(self.url)
        self.blobs = Blobs(self.bucket)

    def keys(self):
        self.gate.reset()
        found = self.s3.list_objects_v2(Bucket=self.name).get("Contents", [])
        return {each["Key"].removeprefix("root/") for each in found} - {"readable"}

    def uploads(self):
        found = self.s3.list_multipart_uploads(Bucket=self.name).get("Uploads", [])
        return [upload["Key"] for upload in found]


@pytest.fixture
def store(server):
    return Store(*server)


def test_keys_go_a_thousand_at_a_time(store):
    for key in ("a/0", "a/2000", "ab/0"):
        store.bucket.put(key, [b"x"])
    store.gate.refused = NO_LISTING
    store.bucket.delete("a", map(str, range(2001)))
    assert store.gate.calls.count("DeleteObjects") == 3
    assert store.keys() == {"ab/0"}


def test_a_key_that_stays_is_named_and_the_others_go(store):
    for name in "xyz":
        store.bucket.put(f"a/{name}", [b"x"])
    store.gate.undeletable = {"x"}
    with pytest.raises(OSError, match="AccessDenied for root/a/x"):
        store.bucket.delete("a", [])
    assert store.keys() == {"a/x"}


def test_a_store_without_batches_is_emptied_key_by_key(store):
    for name in "xy":
        store.bucket.put(f"a/{name}", [b"x"])
    store.gate.refused = {"DeleteObjects": "NotImplemented"}
    store.bucket.delete("a", [])
    assert store.keys() == set()


def test_a_failed_upload_is_aborted(store):
    store.gate.refused = {"UploadPart": "AccessDenied"}
    with pytest.raises(OSError, match="S3"):
        store.bucket.put("a/b", [bytes(MULTIPART_BYTES)])
    assert "UploadPart" in store.gate.calls
    assert store.uploads() == []


def test_a_killed_writers_upload_goes_with_its_prefix(store):
    for key in ("root/a/b", "root/ab/c"):
        store.s3.create_multipart_upload(Bucket=store.name, Key=key)
    store.bucket.delete("a", [])
    assert store.uploads() == ["root/ab/c"]


@pytest.mark.parametrize("lacking", ["UploadPartCopy", "CopyObject"])
def test_a_large_copy_needs_no_help_from_the_store(store, lacking):
    content = os.urandom(MULTIPART_BYTES)
    store.bucket.put("a/b", [content])
    store.gate.refused = {lacking: "NotImplemented"}
    store.bucket.copy("a/b", "c/d")
    assert store.bucket.read("c/d", 0, len(content)) == content


@pytest.mark.parametrize("refused", [{}, NO_LISTING])
def test_a_missing_key_is_missing_with_or_without_listing(store, refused):
    store.gate.refused = refused
    with pytest.raises(NotFoundError):
        store.blobs.read("a/b", "g")
    with pytest.raises(NotFoundError):
        store.blobs.copy("a/b", "c/d")


@pytest.mark.parametrize(
    "refused",
    [
        {"*": "InvalidAccessKeyId"},
        {"*": "AccessDenied"},
        {"GetObject": "AccessDenied"},
        {"GetObject": "AccessDenied", **NO_LISTING},
    ],
)
def test_a_refusal_is_not_taken_for_a_missing_key(store, refused):
    store.blobs.write("a/b", ONES)
    store.gate.refused = refused
    with pytest.raises(OSError, match="S3"):
        store.blobs.read("a/b", "g")


def test_all_that_jobs_store_is_deleted_without_listing(store, connect):
    backend = connect(storage=store.url)
    store.gate.refused = NO_LISTING
    dataset = add(backend, names=list("abcdefgh"))
    sweep = {"gini_threshold": [0.1, 0.5, 0.9]}
    jobs = [run(backend, dataset, cut={"k": 2}, **more) for more in ({}, {"sweep": sweep})]
    assert [job.status for job in jobs] == ["succeeded"] * 2
    stored = store.keys()
    assert {key.partition("/")[0] for key in stored} == {"datasets", "msts", "results"}

    store.gate.refused = NO_LISTING
    garbage = GarbageCollector(backend.redis, store.blobs)
    for prefix in {key.rpartition("/")[0] for key in stored}:
        garbage.mark(prefix, backend.redis, variants=3 if jobs[1].id in prefix else 1)
    garbage.collect()
    assert store.keys() == set()


@pytest.mark.parametrize("proxy", [None, "http://127.0.0.1:1"])
def test_macos_is_not_asked_for_its_proxies(server, monkeypatch, proxy):
    environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
    monkeypatch.setattr(os, "environ", environment | ({"https_proxy": proxy} if proxy else {}))
    monkeypatch.setattr(sys, "platform", "darwin")
    bucket_module.client_of_process.__wrapped__(0)
    # On macOS, Python asks the system exactly when this finds nothing.
    assert bucket_module.getproxies_environment() == ({"https": proxy} if proxy else {"no": "*"})


@pytest.mark.parametrize("refused", [{}, NO_LISTING | {"CopyObject": "NotImplemented"}])
def test_a_kept_job_has_a_copy_that_goes_with_it(store, connect, refused):
    backend = connect(storage=store.url, mst_cache_bytes=0)
    job = run(backend, cut={"k": 2})
    store.gate.refused = refused
    backend.update(job.id, JobPatch(keep=True))
    backend.datasets.delete(job.dataset)
    assert JobResult(backend, job.id, None).dataset().data.values.tolist() == LINE
    store.gate.calls.clear()
    assert JobResult(backend, job.id, None).summary().n == len(LINE)
    assert not store.gate.calls
    backend.jobs.delete(job.id)
    left = store.keys()
    assert not {key for key in left if key.startswith(("datasets", "results"))}


@pytest.mark.parametrize("refused", [{}, NO_LISTING])
def test_appended_rows_are_read_in_parts_and_go_with_their_job(store, connect, refused):
    backend = connect(storage=store.url, mst_cache_bytes=0)
    first = run(backend, cut={"k": 2})
    store.gate.refused = refused
    job = run(backend, add(backend, [[41], [2]]), follows=first.id, append=True, cut={"k": 2})
    for earlier in first, job:
        backend.datasets.delete(earlier.dataset)
    backend.jobs.delete(first.id)
    whole = np.array([*LINE, [41], [2]])
    for rows in np.array([9, 3, 7]), np.arange(30) % 10:
        points = JobResult(backend, job.id, None, lazily=True).dataset().data
        assert np.array_equal(points.take(rows).values, whole[rows])
    backend.jobs.delete(job.id)
    left = store.keys()
    assert not {key for key in left if key.startswith(("datasets", "results"))}
