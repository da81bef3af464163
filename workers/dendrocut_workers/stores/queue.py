"""Whose job is next. Each key has a backlog, oldest job first, and the keys take turns.

RQ wakes the workers. There is an entry in its queue for each waiting job, and the worker that
takes one starts whichever job has its turn. So a spare entry is harmless.
"""

import re
import secrets
from typing import NamedTuple, cast

import rq
from redis import Redis
from redis.client import Pipeline
from rq.job import Job as Entry
from rq.serializers import JSONSerializer

from dendrocut_workers.model.errors import QueueFullError
from dendrocut_workers.model.job import JobRecord
from dendrocut_workers.stores.records.connection import server_clock
from dendrocut_workers.stores.records.transaction import Limit, Transaction

_CALL_FOR_HELP = re.compile(r"-pool(\d+)-help$")
_BACKLOG = "dendrocut:queue:line:"
# Each key's last turn. An empty backlog keeps it, or one job at a time would win every turn.
_TURNS = "dendrocut:queue:turns"

_READ_BACKLOGS = """
local backlogs = {}
for at, backlog in ipairs(KEYS) do
    backlogs[at] = {redis.call('ZRANGE', backlog, 0, 0)[1] or '', redis.call('ZCARD', backlog)}
end
return backlogs
"""


class Backlog(NamedTuple):
    owner: str
    first_job: str
    length: int


def pool_called_to(entry_id: str) -> int | None:
    """The number of the job's pool, if the entry is a call for help."""
    call = _CALL_FOR_HELP.search(entry_id)
    return int(call[1]) if call else None


def job_id_of(entry_id: str) -> str:
    return entry_id.partition("-")[0]


class JobQueue:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self.entries = rq.Queue("dendrocut", connection=redis, serializer=JSONSerializer)
        self._seen_taken: set[str] = set()

    def enqueue(self, job: JobRecord, via: Transaction) -> None:
        via.zadd(_BACKLOG + job.owner, {job.id: job.created_at.timestamp()})
        via.zadd(_TURNS, {job.owner: 0}, nx=True)
        self._push(job.id, via)

    def dequeue(self, owner: str, job_id: str, via: Transaction) -> None:
        via.zrem(_BACKLOG + owner, job_id)

    def use_turn(self, job: JobRecord, via: Transaction) -> None:
        self.dequeue(job.owner, job.id, via)
        via.zadd(_TURNS, {job.owner: server_clock(self._redis)})

    def length_limit(self, owner: str, longest: int) -> Limit:
        refusal = QueueFullError(
            f"Your queue is at this service's limit of {longest} jobs "
            "(DENDROCUT_MAX_QUEUED_JOBS). Try again when some have run."
        )
        return Limit(("ZCARD", _BACKLOG + owner), longest - 1, refusal)

    def backlogs(self) -> list[Backlog]:
        """Those that are not empty, in the order of their turns."""
        owners = [owner.decode() for owner in cast(list[bytes], self._redis.zrange(_TURNS, 0, -1))]
        found = self._redis.eval(
            _READ_BACKLOGS, len(owners), *(_BACKLOG + owner for owner in owners)
        )
        return [
            Backlog(owner, first.decode(), length)
            for owner, (first, length) in zip(owners, found, strict=True)
            if length
        ]

    def has_waiting_jobs(self) -> bool:
        return bool(self.backlogs())

    def position(self, job: JobRecord) -> int | None:
        """1 for the job that starts next. None if the job does not wait."""
        if job.status != "queued":
            return None
        # A job that has started since its record was read was the next.
        ahead = cast(int | None, self._redis.zrank(_BACKLOG + job.owner, job.id))
        if ahead is None:
            return 1
        position, turns = 0, ahead + 1
        for backlog in self.backlogs():
            position += min(backlog.length, turns)
            if backlog.owner == job.owner:
                turns = ahead
        return max(1, position)

    def call_for_help(self, job_id: str, pool: int, workers: int) -> None:
        with self._redis.pipeline() as pipeline:
            for _ in range(workers):
                self._push(job_id, pipeline, f"-pool{pool}-help")
            pipeline.execute()

    def remove(self, entry_id: str) -> None:
        """Forget an entry that a worker has taken."""
        with self._redis.pipeline() as pipeline:
            self._forget(entry_id, pipeline)
            pipeline.execute()

    def return_stranded(self) -> None:
        """Queue again the entries that were taken before the last call and are still there.

        A worker removes its entry once it has started a job, so theirs have died.
        """
        taken = set(self.entries.intermediate_queue.get_job_ids())
        stranded, self._seen_taken = taken & self._seen_taken, taken
        for entry_id in stranded:
            with self._redis.pipeline() as pipeline:
                self._push(job_id_of(entry_id), pipeline)
                self._forget(entry_id, pipeline)
                pipeline.execute()

    def _push(self, job_id: str, via: Pipeline, mark: str = "") -> None:
        # The worker runs the pipeline itself, so RQ never imports or times the named function.
        entry_id = f"{job_id}-{secrets.token_hex(4)}{mark}"
        self.entries.enqueue_call("cluster", (job_id,), job_id=entry_id, timeout=-1, pipeline=via)

    def _forget(self, entry_id: str, via: Pipeline) -> None:
        via.lrem(self.entries.intermediate_queue_key, 0, entry_id)
        via.delete(Entry.key_for(entry_id))
