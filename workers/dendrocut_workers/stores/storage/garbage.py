"""Blobs that no record points to, listed in Redis so that a crash cannot leak them."""

import logging
import time
from typing import cast

from redis import Redis
from redis.client import Pipeline

from dendrocut_workers.stores.storage.blobs import Blobs

logger = logging.getLogger(__name__)

LONGEST_WRITE_SECONDS = 3600
"""How long blobs that are being written may wait for the record that points to them."""

_DUE = "dendrocut:trash"
_VARIANTS = "dendrocut:trash:variants"
_FAILURES = "dendrocut:trash:failures"

_FIRST_PAUSE_SECONDS = 5
_LONGEST_PAUSE_SECONDS = 3600

# Puts an entry off for twice as long as the last time. At `maxmemory`, Redis lets a script grow
# only once it has written, so the removal must come first.
_POSTPONE = """
if redis.call('ZREM', KEYS[1], ARGV[1]) == 1 then
    local failures = redis.call('HINCRBY', KEYS[2], ARGV[1], 1)
    local pause = math.min(ARGV[3] * 2 ^ (failures - 1), tonumber(ARGV[4]))
    redis.call('ZADD', KEYS[1], ARGV[2] + pause, ARGV[1])
end
"""


class GarbageCollector:
    """Collecting works while Redis is at `maxmemory`, and never fails because the store refuses."""

    def __init__(self, redis: Redis, blobs: Blobs) -> None:
        self._redis = redis
        self._blobs = blobs

    def mark(self, prefix: str, via: Redis, *, after_seconds: float = 0, variants: int = 1) -> None:
        """The number of `variants`, or of shards, names blobs where the store cannot be listed."""
        if variants > 1:
            via.hset(_VARIANTS, prefix, str(variants))
        via.zadd(_DUE, {prefix: time.time() + after_seconds})

    def unmark(self, prefix: str, via: Pipeline) -> None:
        via.zrem(_DUE, prefix)
        via.hdel(_VARIANTS, prefix)
        via.hdel(_FAILURES, prefix)

    def collect(self, limit: int = 100) -> None:
        """Delete the prefixes that have been due the longest."""
        due = self._redis.zrangebyscore(_DUE, "-inf", time.time(), 0, limit)
        for prefix in cast(list[bytes], due):
            self.collect_one(prefix.decode())

    def collect_early(self, prefix: str) -> None:
        """Delete this prefix now if it is marked, though it is not yet due."""
        if self._redis.zscore(_DUE, prefix) is not None:
            self.mark(prefix, self._redis)
            self.collect_one(prefix)

    def collect_one(self, prefix: str) -> None:
        """Delete this prefix now, if it is marked and due."""
        with self._redis.pipeline(transaction=False) as reads:
            reads.zscore(_DUE, prefix)
            reads.hget(_VARIANTS, prefix)
            due_at, variants = reads.execute()
        if due_at is None or due_at > time.time():
            return
        try:
            self._blobs.delete(prefix, int(variants or 1))
        except OSError as error:
            logger.warning("%s could not be deleted, and will be tried again: %s", prefix, error)
            pauses = _FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS
            self._redis.eval(_POSTPONE, 2, _DUE, _FAILURES, prefix, time.time(), *pauses)
            return
        # Not a transaction, since Redis at `maxmemory` may refuse to queue one.
        with self._redis.pipeline(transaction=False) as removals:
            self.unmark(prefix, removals)
            removals.execute()
