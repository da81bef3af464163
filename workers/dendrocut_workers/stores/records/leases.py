"""Claims that lapse unless renewed, timed by the Redis server's clock alone."""

from typing import cast

from redis import Redis

from dendrocut_workers.stores.records.connection import server_clock

# Removing first lets a server at `maxmemory` take the new deadline.
_RENEW = """
if redis.call('ZREM', KEYS[1], ARGV[1]) == 0 then return 0 end
local clock = redis.call('TIME')
return redis.call('ZADD', KEYS[1], clock[1] + clock[2] / 1e6 + ARGV[2], ARGV[1])
"""


class Leases:
    def __init__(self, redis: Redis, key: str, seconds: float) -> None:
        self._redis = redis
        self._key = key
        self._seconds = seconds

    def grant(self, name: str, via: Redis | None = None) -> None:
        (via or self._redis).zadd(self._key, {name: server_clock(self._redis) + self._seconds})

    def renew(self, name: str) -> bool:
        """False if the lease has been released."""
        return bool(self._redis.eval(_RENEW, 1, self._key, name, self._seconds))

    def is_held(self, name: str) -> bool:
        return self._redis.zscore(self._key, name) is not None

    def release(self, name: str, via: Redis | None = None) -> None:
        (via or self._redis).zrem(self._key, name)

    def live(self) -> list[str]:
        return self._ending_between(server_clock(self._redis), "+inf")

    def lapsed(self) -> list[str]:
        return self._ending_between("-inf", server_clock(self._redis))

    def _ending_between(self, earliest: float | str, latest: float | str) -> list[str]:
        names = self._redis.zrangebyscore(self._key, earliest, latest)
        return [name.decode() for name in cast(list[bytes], names)]
