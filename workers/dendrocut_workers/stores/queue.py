"""The RQ queue. Each entry names a job, and holds nothing else.

A worker that takes an entry must still claim the job's record, so a spare entry is harmless.
"""

import secrets

import rq
from redis import Redis
from redis.client import Pipeline
from rq.job import Job as Entry
from rq.serializers import JSONSerializer

_HELP = "-help"


def is_call_for_help(entry_id: str) -> bool:
    return entry_id.endswith(_HELP)


def job_id_of(entry_id: str) -> str:
    return entry_id.partition("-")[0]


class JobQueue:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self.entries = rq.Queue("dendrocut", connection=redis, serializer=JSONSerializer)
        self._seen_taken: set[str] = set()

    def push(self, job_id: str, via: Pipeline, mark: str = "") -> None:
        # The worker runs the pipeline itself, so RQ never imports or times the named function.
        entry_id = f"{job_id}-{secrets.token_hex(4)}{mark}"
        self.entries.enqueue_call("cluster", (job_id,), job_id=entry_id, timeout=-1, pipeline=via)

    def call_for_help(self, job_id: str, workers: int) -> None:
        with self._redis.pipeline() as pipeline:
            for _ in range(workers):
                self.push(job_id, pipeline, _HELP)
            pipeline.execute()

    def remove(self, entry_id: str) -> None:
        with self._redis.pipeline() as pipeline:
            pipeline.lrem(self.entries.intermediate_queue_key, 0, entry_id)
            pipeline.delete(Entry.key_for(entry_id))
            pipeline.execute()

    def stranded(self) -> set[str]:
        """Entries that were taken before the previous call and are still there.

        If the job of such an entry has not started, the worker that took it has died.
        """
        taken = set(self.entries.intermediate_queue.get_job_ids())
        stranded, self._seen_taken = taken & self._seen_taken, taken
        return stranded
