import errno
import os
import time

import pytest
import redis

from dendrocut_workers.stores.storage.blobs import Blobs
from dendrocut_workers.stores.storage.folder import Folder
from dendrocut_workers.stores.storage.garbage import GarbageCollector


@pytest.fixture
def server(redis_url):
    with redis.Redis.from_url(redis_url) as connection:
        yield connection
        connection.config_set("maxmemory", 0)


@pytest.fixture
def garbage(server, tmp_path, monkeypatch):
    """Holds a, b and c. The file a/stuck cannot be deleted until it is renamed."""
    unlink = os.unlink

    def refuse_stuck(path, **options):
        if str(path).endswith("stuck"):
            raise OSError(errno.EPERM, "Operation not permitted")
        unlink(path, **options)

    monkeypatch.setattr(os, "unlink", refuse_stuck)
    folder = Folder(tmp_path)
    for key in ("a/first", "a/stuck", "a/then", "b/x", "c/x"):
        folder.put(key, [b"x"])
    filled = GarbageCollector(server, Blobs(folder))
    for prefix in "abc":
        filled.mark(prefix, server, variants=2)
    return filled


def left(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.glob("*/*"))


@pytest.mark.parametrize("maxmemory", [0, 1])
def test_what_cannot_be_deleted_blocks_nothing(garbage, server, tmp_path, caplog, maxmemory):
    server.config_set("maxmemory", maxmemory)
    for _ in range(4):
        garbage.collect(limit=1)
    assert left(tmp_path) == ["a/stuck"]
    assert caplog.text.count("a could not be deleted") == 1
    assert server.zrange("dendrocut:trash", 0, -1) == [b"a"]


def test_it_is_tried_less_and_less_often_until_it_goes(garbage, server, tmp_path):
    for pause in [5 * 2**n for n in range(10)] + [3600] * 2:
        before = time.time()
        garbage.collect()
        assert before - 1 <= server.zscore("dendrocut:trash", "a") - pause <= time.time() + 1
        server.zadd("dendrocut:trash", {"a": 0})
    (tmp_path / "a/stuck").rename(tmp_path / "a/free")
    garbage.collect()
    assert (left(tmp_path), server.keys()) == ([], [])


def test_one_prefix_goes_alone_and_only_if_it_is_due(garbage, server, tmp_path):
    garbage.mark("c", server, after_seconds=60)
    Folder(tmp_path).put("d/x", [b"x"])
    garbage.collect_one("b")
    assert "a/first" in left(tmp_path)
    for prefix in "acd":
        garbage.collect_one(prefix)
    assert left(tmp_path) == ["a/stuck", "c/x", "d/x"]
