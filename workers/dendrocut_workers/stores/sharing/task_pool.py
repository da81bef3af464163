"""The numbered tasks that a job's workers share: a sweep's variants, or a pass's shards.

Nothing here is needed for the result: the job's own worker does whatever is missing at the end.
So a command that is repeated after a lost reply may skip a task, or list one twice.
"""

from typing import cast

from redis import Redis

from dendrocut_workers.model.job import JobRecord

SWEEP = 0
"""The number of a sweep's pool. Those of a job's passes count from 1."""

# Neither script brings back a pool that has been closed.
_TAKE = """
local tasks = redis.call('HGET', KEYS[1], 'tasks')
if not tasks then return false end
local task = redis.call('HINCRBY', KEYS[1], 'taken', 1)
return task <= tonumber(tasks) and task
"""
_MARK_DONE = """
if redis.call('EXISTS', KEYS[1]) == 0 then return end
redis.call('HSET', KEYS[1], 'done', (redis.call('HGET', KEYS[1], 'done') or '') .. ' ' .. ARGV[1])
"""


class TaskPool:
    def __init__(self, redis: Redis, job: JobRecord, number: int, kept_seconds: float) -> None:
        self._redis = redis
        self._key = f"dendrocut:tasks:{job.id}/{job.attempts}/{number}"
        self._kept_seconds = int(kept_seconds) + 1

    def open(self, tasks: int) -> None:
        """Offer the tasks from 1 to `tasks`."""
        with self._redis.pipeline() as pipeline:
            pipeline.hset(self._key, "tasks", str(tasks))
            pipeline.expire(self._key, self._kept_seconds)
            pipeline.execute()

    def is_open(self) -> bool:
        return bool(self._redis.exists(self._key))

    def has_tasks_left(self) -> bool:
        fields = cast(dict[bytes, bytes], self._redis.hgetall(self._key))
        return int(fields.get(b"taken", 0)) < int(fields.get(b"tasks", 0))

    def take(self) -> int | None:
        """A task that nobody else has taken, if there is one."""
        return cast(int | None, self._redis.eval(_TAKE, 1, self._key))

    def mark_done(self, task: int) -> None:
        self._redis.eval(_MARK_DONE, 1, self._key, task)

    def done(self) -> set[int]:
        return set(map(int, (self._redis.hget(self._key, "done") or b"").split()))

    def close(self) -> None:
        self._redis.delete(self._key)
