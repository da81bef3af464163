"""The RQ queue. Its entries are tickets: each names a job, and holds nothing else.

A worker that draws a ticket must still win the job's record, so a spare ticket is harmless.
"""

import secrets

from redis import Redis
from redis.client import Pipeline
from rq import Queue
from rq.job import Job as Ticket
from rq.serializers import JSONSerializer

_HELP = "-help"


def is_call_for_help(ticket_id: str) -> bool:
    return ticket_id.endswith(_HELP)


def job_id_of(ticket_id: str) -> str:
    return ticket_id.partition("-")[0]


class Tickets:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self.queue = Queue("dendrocut", connection=redis, serializer=JSONSerializer)
        self._seen_drawn: set[str] = set()

    def issue(self, job_id: str, via: Pipeline, mark: str = "") -> None:
        # The worker runs the pipeline itself, so RQ never imports or times the named function.
        ticket_id = f"{job_id}-{secrets.token_hex(4)}{mark}"
        self.queue.enqueue_call("cluster", (job_id,), job_id=ticket_id, timeout=-1, pipeline=via)

    def call_for_help(self, job_id: str, workers: int) -> None:
        with self._redis.pipeline() as pipeline:
            for _ in range(workers):
                self.issue(job_id, pipeline, _HELP)
            pipeline.execute()

    def destroy(self, ticket_id: str) -> None:
        with self._redis.pipeline() as pipeline:
            pipeline.lrem(self.queue.intermediate_queue_key, 0, ticket_id)
            pipeline.delete(Ticket.key_for(ticket_id))
            pipeline.execute()

    def stranded(self) -> set[str]:
        """Tickets that were drawn before the previous call and are still there.

        If the job of such a ticket has not started, the worker that drew it has died.
        """
        drawn = set(self.queue.intermediate_queue.get_job_ids())
        stranded, self._seen_drawn = drawn & self._seen_drawn, drawn
        return stranded
