"""Where the workers that share a sweep take its variants and leave their outcomes.

Nothing here is needed for the result: the job's own worker fits whatever is missing at the end.
"""

from typing import cast

from redis import Redis

from dendrocut_workers.model.job import JobRecord


class SweepBoard:
    def __init__(self, redis: Redis, job: JobRecord, kept_seconds: float) -> None:
        self._redis = redis
        self._key = f"dendrocut:sweep:{job.id}/{job.attempts}"
        self._kept_seconds = int(kept_seconds) + 1

    def take(self) -> int:
        """A variant that nobody else has taken, from 1; past the last when all have been."""
        with self._redis.pipeline() as pipeline:
            pipeline.hincrby(self._key, "taken")
            pipeline.expire(self._key, self._kept_seconds)
            return int(pipeline.execute()[0])

    def leave(self, index: int, outcome: str) -> None:
        self._redis.hset(self._key, str(index), outcome)

    def find(self, index: int) -> bytes | None:
        return cast(bytes | None, self._redis.hget(self._key, str(index)))

    def clear(self) -> None:
        self._redis.delete(self._key)
