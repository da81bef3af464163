import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from dendrocut.data import Points
from dendrocut.distances.registry import fit_metric
from dendrocut.neighbors.nearest import RowSearch
from dendrocut.resources.answers import model_bytes
from dendrocut.runtime.parallel import Stopped
from dendrocut_service.http.answers.memory_cache import MemoryCache

MB = 10**6


def megabytes(count):
    return lambda: np.zeros(count * MB, np.uint8)


def is_kept(cache, key):
    def refuse():
        raise KeyError(key)

    try:
        return cache.fetch(key, refuse) is not None
    except KeyError:
        return False


def test_the_least_recently_used_make_room_but_not_for_what_cannot_fit():
    cache = MemoryCache(5 * MB)
    for key, size in ("a", 2), ("b", 2), ("a", 2), ("c", 2), ("d", 6):
        assert len(cache.fetch(key, megabytes(size))) == size * MB
    assert [key for key in "abcd" if is_kept(cache, key)] == ["a", "c"]


def test_what_is_idle_is_forgotten():
    cache = MemoryCache(5 * MB, idle_seconds=0)
    cache.fetch("a", megabytes(1))
    cache.forget_idle()
    assert (cache.nbytes, is_kept(cache, "a")) == (0, False)


def test_a_value_that_has_grown_makes_room():
    cache, inner = MemoryCache(5 * MB), MemoryCache(5 * MB)
    cache.fetch("old", megabytes(2))
    cache.fetch("inner", lambda: inner).fetch("part", megabytes(4))
    cache.keep("inner", inner)
    assert (cache.nbytes, is_kept(cache, "old")) == (4 * MB, False)


def test_a_shared_array_counts_once():
    shared = megabytes(4)()
    assert 4 * MB < model_bytes([shared[:1]]) < model_bytes([shared[:1]], lambda: shared) < 5 * MB


def test_an_index_counts_beside_its_rows():
    points = Points.of(np.random.default_rng(0).random((12_500, 10)))
    assert 3 * MB < model_bytes(RowSearch(points, fit_metric(points))) < 5 * MB


def test_callers_share_one_build_and_take_over_a_stopped_one():
    cache, builds, built = MemoryCache(MB), [], memoryview(b"built")

    def build():
        builds.append(None)
        time.sleep(0.1)
        if len(builds) == 1:
            raise Stopped
        return built

    with ThreadPoolExecutor(6) as pool:
        calls = [pool.submit(cache.fetch, "key", build) for _ in range(6)]
    assert [call.result() for call in calls if not call.exception()] == [built] * 5
    assert len(builds) == 2
