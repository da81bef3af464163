"""Claims that lapse unless renewed, timed by the Redis server's clock alone."""

from typing import cast

from redis import Redis


class Leases:
    def __init__(self, redis: Redis, key: str, seconds: float) -> None:
        self._redis = redis
        self._key = key
        self._seconds = seconds

    def grant(self, name: str, via: Redis | None = None) -> None:
        (via or self._redis).zadd(self._key, {name: self._clock() + self._seconds})

    def renew(self, name: str) -> bool:
        """False if the lease has been released."""
        deadline = self._clock() + self._seconds
        self._redis.zadd(self._key, {name: deadline}, xx=True)
        return self.is_held(name)

    def is_held(self, name: str) -> bool:
        return self._redis.zscore(self._key, name) is not None

    def release(self, name: str, via: Redis | None = None) -> None:
        (via or self._redis).zrem(self._key, name)

    def count_live(self) -> int:
        return self._redis.zcount(self._key, self._clock(), "+inf")

    def lapsed(self) -> list[str]:
        names = self._redis.zrangebyscore(self._key, "-inf", self._clock())
        return [name.decode() for name in cast(list[bytes], names)]

    def _clock(self) -> float:
        seconds, microseconds = self._redis.time()
        return seconds + microseconds / 1e6
