"""Trees, graphs and texts' vectors shared by all workers: computed once, bounded in bytes.

The names in Redis and in the blob store say `msts` for all, as format version 1 has them.
"""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, Generic, NamedTuple, cast

import orjson
import xxhash
from redis import Redis, RedisError
from redis.lock import Lock

from dendrocut.features.text.tfidf import WordWeights
from dendrocut.features.text.vectors import Embeddings
from dendrocut.methods.cache import Structure
from dendrocut.mst import SpanningTree
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut_workers.model.errors import NotFoundError, UnreadableError
from dendrocut_workers.stores.repeating import repeating
from dendrocut_workers.stores.storage.blobs import Blobs, fields_of, size_of

logger = logging.getLogger(__name__)

# Raise this when a release changes which structure a key stands for; old entries then age out.
FORMAT = 1
LEASE_SECONDS = 2.0
_POLL_SECONDS = 0.02
_MOST_FAILED_EVICTIONS = 3

_BY_USE = "dendrocut:msts:by-use"
_SIZES = "dendrocut:msts:sizes"
_TOTAL = "dendrocut:msts:bytes"

# Marks an entry as used and sets its size (0 removes it); returns the cache's total.
_ACCOUNT = """
local old = tonumber(redis.call('HGET', KEYS[2], ARGV[1]) or 0)
if ARGV[2] == '0' then
    redis.call('ZREM', KEYS[1], ARGV[1])
    redis.call('HDEL', KEYS[2], ARGV[1])
else
    redis.call('ZADD', KEYS[1], ARGV[3], ARGV[1])
    redis.call('HSET', KEYS[2], ARGV[1], ARGV[2])
end
return redis.call('INCRBY', KEYS[3], string.format('%d', tonumber(ARGV[2]) - old))
"""


GROUPS = {
    SpanningTree: "mst",
    NeighbourGraph: "graph",
    Embeddings: "embedding",
    WordWeights: "embedding",
}


class Lookup(NamedTuple, Generic[Structure]):
    structure: Structure
    is_hit: bool
    blob: str | None
    """A blob that held it a moment ago."""


def cache_key(**ingredients: object) -> str:
    """The key of the structure that the data's digest and the given settings determine."""
    return xxhash.xxh3_128_hexdigest(
        orjson.dumps([FORMAT, ingredients], option=orjson.OPT_SORT_KEYS)
    )


class StructureCache:
    def __init__(self, redis: Redis, blobs: Blobs, max_bytes: int) -> None:
        self._redis = redis
        self._blobs = blobs
        self._max_bytes = max_bytes

    def fetch(
        self, kind: type[Structure], key: str, compute: Callable[[], Structure]
    ) -> Lookup[Structure]:
        """The cached structure, after waiting for whoever is computing it; or else a new one."""
        if found := self._read(kind, key):
            return found
        with self._lease(key):
            if found := self._read(kind, key):
                return found
            structure = compute()
            return Lookup(
                structure, is_hit=False, blob=self._write(key, fields_of(structure, GROUPS[kind]))
            )

    def _read(self, kind: type[Structure], key: str) -> Lookup[Structure] | None:
        try:
            members = self._blobs.read(_blob(key), GROUPS[kind])
        except NotFoundError:
            return None
        except UnreadableError as error:
            logger.warning("%s It will be computed again.", error)
            return None
        self._account(key, size_of(members))
        return Lookup(kind(**members), is_hit=True, blob=_blob(key))

    def _write(self, key: str, members: Mapping[str, Any]) -> str | None:
        size = size_of(members)
        if size > self._max_bytes:
            return None
        # An entry is counted before it is written and until it is deleted, so a crash between
        # the steps leaks no file.
        if not self._make_room(key, self._account(key, size)):
            return None
        try:
            self._blobs.write(_blob(key), members)
        except OSError as error:
            logger.warning("The cache could not be written: %s", error)
            return None
        return _blob(key)

    def _make_room(self, key: str, total: int) -> bool:
        """Evict entries older than `key`. One that cannot be deleted stays, and still counts."""
        stuck = 0
        while total > self._max_bytes:
            oldest = cast(list[bytes], self._redis.zrange(_BY_USE, 0, 0))
            if stuck == _MOST_FAILED_EVICTIONS or oldest in ([], [key.encode()]):
                return False
            victim = oldest[0].decode()
            try:
                self._blobs.delete(_prefix(victim))
            except OSError as error:
                logger.warning("%s could not be evicted: %s", _prefix(victim), error)
                # At the back it is not in the next eviction's way.
                self._redis.zadd(_BY_USE, {victim: time.time()}, xx=True)
                stuck += 1
            else:
                total = self._account(victim, 0)
        return True

    def _account(self, key: str, size: int) -> int:
        total = self._redis.eval(_ACCOUNT, 3, _BY_USE, _SIZES, _TOTAL, key, size, time.time())
        return int(total)

    @contextmanager
    def _lease(self, key: str) -> Iterator[None]:
        """Short and renewed, so that a holder who dies delays the others only briefly.

        A lease lost early costs a second computation of the same thing, and nothing else.
        """
        name = f"dendrocut:msts:lease:{key}"
        lock = Lock(self._redis, name, LEASE_SECONDS, _POLL_SECONDS, thread_local=False)
        lock.acquire()
        try:
            with repeating(lock.reacquire, LEASE_SECONDS / 5):
                yield
        finally:
            with suppress(RedisError):
                lock.release()


def _prefix(key: str) -> str:
    return f"msts/{key}"


def _blob(key: str) -> str:
    return f"{_prefix(key)}/tree"
