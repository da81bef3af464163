"""The webhooks to be sent. A delivery is part of its job's record, and changes with it.

    pending -> delivered | failed        pending -> pending (an attempt begins, or fails)

Each receiver has a schedule of its own, so that one's backlog never hides another's deliveries.
To begin an attempt is to put the next one off. That keeps other processes away, and has the
attempt made again if its process dies.
"""

from datetime import UTC, datetime
from typing import cast

from redis import Redis

from dendrocut_workers.model.job import JobRecord
from dendrocut_workers.model.webhook import ATTEMPT_SECONDS, Delivery, Miss, receiver_of
from dendrocut_workers.stores.records.connection import server_clock
from dendrocut_workers.stores.records.counters import count_webhook_attempt
from dendrocut_workers.stores.records.table import Table
from dendrocut_workers.stores.records.transaction import Transaction

CLAIM_SECONDS = 2 * ATTEMPT_SECONDS

_RECEIVERS = "dendrocut:webhooks:receivers"
_SCHEDULE = "dendrocut:webhooks:due:"
_HOLDER = "webhook"

# The keys are the set of receivers, and then their schedules.
_READ_DUE = """
local due = {}
for at = 2, #KEYS do
    local schedule, receiver = KEYS[at], string.sub(KEYS[at], #ARGV[1] + 1)
    local jobs = redis.call('ZRANGEBYSCORE', schedule, '-inf', ARGV[2], 'LIMIT', 0, ARGV[3])
    if #jobs > 0 then table.insert(due, {receiver, jobs}) end
    if redis.call('EXISTS', schedule) == 0 then redis.call('SREM', KEYS[1], receiver) end
end
return due
"""


class Deliveries:
    def __init__(self, redis: Redis, jobs: Table[JobRecord]) -> None:
        self._redis = redis
        self._jobs = jobs

    def schedule(self, ended: JobRecord, via: Transaction) -> JobRecord:
        """The job with its delivery, if it asked for one. It cannot expire until that ends."""
        if ended.request.webhook is None:
            return ended
        self._jobs.pin(ended.id, _HOLDER, via)
        return self._scheduled(ended, Delivery(), 0, via)

    def withdraw(self, job: JobRecord, via: Transaction) -> None:
        if job.delivery:
            self._forget(_receiver(job), job.id, via)

    def due(self, most: int) -> dict[str, list[str]]:
        """By receiver, the ids of the `most` jobs whose deliveries have been due the longest."""
        clock = server_clock(self._redis)
        receivers = cast(set[bytes], self._redis.smembers(_RECEIVERS))
        keys = [_RECEIVERS, *(_SCHEDULE + receiver.decode() for receiver in receivers)]
        found = self._redis.eval(_READ_DUE, len(keys), *keys, _SCHEDULE, clock, most)
        return {
            receiver.decode(): [job_id.decode() for job_id in job_ids]
            for receiver, job_ids in cast(list[tuple[bytes, list[bytes]]], found)
        }

    def begin(self, receiver: str, job_id: str) -> JobRecord | None:
        """Claim an attempt, unless another process has. The record stands for it in `end`."""
        claimed = None

        def claim(old: JobRecord | None, transaction: Transaction) -> JobRecord | None:
            nonlocal claimed
            claimed = None
            if old is None or old.delivery is None or old.delivery.next_attempt_at is None:
                self._forget(receiver, job_id, transaction)
            elif old.delivery.next_attempt_at.timestamp() <= server_clock(self._redis):
                delivery = old.delivery.model_copy(update={"attempts": old.delivery.attempts + 1})
                claimed = self._scheduled(old, delivery, CLAIM_SECONDS, transaction)
            return claimed or old

        self._jobs.change(job_id, claim)
        return claimed

    def end(self, job: JobRecord, miss: Miss | None) -> None:
        """Record how the attempt went, unless a later one has begun."""

        def record(old: JobRecord | None, transaction: Transaction) -> JobRecord | None:
            if old is None or old.delivery is None or old.delivery != job.delivery:
                return old
            delivery = Delivery(attempts=old.delivery.attempts, error=miss.error if miss else None)
            if miss and (pause := miss.pause(delivery.attempts)) is not None:
                count_webhook_attempt("retried", transaction)
                return self._scheduled(old, delivery, pause, transaction)
            status = "failed" if miss else "delivered"
            count_webhook_attempt(status, transaction)
            self.withdraw(old, transaction)
            return _with(old, delivery, status=status)

        self._jobs.change(job.id, record)

    def _scheduled(
        self, job: JobRecord, delivery: Delivery, seconds: float, via: Transaction
    ) -> JobRecord:
        due_at = datetime.fromtimestamp(server_clock(self._redis) + seconds, UTC)
        via.sadd(_RECEIVERS, _receiver(job))
        via.zadd(_SCHEDULE + _receiver(job), {job.id: due_at.timestamp()})
        return _with(job, delivery, next_attempt_at=due_at)

    def _forget(self, receiver: str, job_id: str, via: Transaction) -> None:
        via.zrem(_SCHEDULE + receiver, job_id)
        self._jobs.unpin(job_id, _HOLDER, via)


def _receiver(job: JobRecord) -> str:
    return receiver_of(cast(str, job.request.webhook))


def _with(job: JobRecord, delivery: Delivery, **changes: object) -> JobRecord:
    return job.model_copy(update={"delivery": delivery.model_copy(update=changes)})
