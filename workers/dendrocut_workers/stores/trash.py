"""Blobs that no record points to, listed in Redis so that a crash cannot leak them."""

import time
from typing import cast

from redis import Redis
from redis.client import Pipeline

from dendrocut_workers.stores.blobs import Blobs

_KEY = "dendrocut:trash"


class Trash:
    def __init__(self, redis: Redis, blobs: Blobs) -> None:
        self._redis = redis
        self._blobs = blobs

    def add(self, prefix: str, via: Redis, *, after_seconds: float = 0) -> None:
        via.zadd(_KEY, {prefix: time.time() + after_seconds})

    def withdraw(self, prefix: str, via: Pipeline) -> None:
        via.zrem(_KEY, prefix)

    def empty(self, limit: int = 100) -> None:
        due = self._redis.zrangebyscore(_KEY, "-inf", time.time(), 0, limit)
        for prefix in cast(list[bytes], due):
            self._blobs.delete(prefix.decode())
            self._redis.zrem(_KEY, prefix)
