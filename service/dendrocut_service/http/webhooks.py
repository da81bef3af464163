"""Sending the webhooks that are due. Every API process does, and no worker."""

import asyncio
import logging
from collections import Counter
from contextlib import suppress
from functools import partial
from typing import cast

from anyio import to_thread
from redis import RedisError

from dendrocut.io.write.formats.documents import json_bytes
from dendrocut_service.http.answers.rendering import listed_job
from dendrocut_service.http.webhook_sender import WebhookSender
from dendrocut_workers.model.job import JobRecord
from dendrocut_workers.model.webhook import Miss
from dendrocut_workers.process.logs import logging_ids
from dendrocut_workers.stores.backend import Backend

logger = logging.getLogger(__name__)

AT_ONCE_PER_RECEIVER = 32
_AT_ONCE = 256
_POLL_SECONDS = 0.2
# With webhooks off there is only what was owed before, which must still come to an end.
_POLL_SECONDS_WHEN_OFF = 10

# A store that hangs must not hold up a shutdown.
_in_thread = partial(to_thread.run_sync, abandon_on_cancel=True)


class Courier:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._deliveries = backend.jobs.deliveries
        self._sender = WebhookSender(backend.settings)
        self._under_way: Counter[str] = Counter()
        self._attempt_ended = asyncio.Event()

    async def run(self) -> None:
        """Until cancelled. An attempt that this cuts short is made again when its claim lapses."""
        pause = _POLL_SECONDS if self._backend.settings.webhook_hosts else _POLL_SECONDS_WHEN_OFF
        async with asyncio.TaskGroup() as attempts:
            while True:
                self._attempt_ended.clear()
                try:
                    await self._begin_due(attempts)
                except RedisError:
                    pass  # The chore that tidies reports an outage.
                except Exception:
                    logger.exception("The webhooks that are due could not be read.")
                with suppress(TimeoutError):
                    async with asyncio.timeout(pause):
                        await self._attempt_ended.wait()

    async def _begin_due(self, attempts: asyncio.TaskGroup) -> None:
        due = await _in_thread(self._deliveries.due, AT_ONCE_PER_RECEIVER)
        for receiver, job_ids in due.items():
            for job_id in job_ids:
                if not self._has_room(receiver):
                    break
                if job := await _in_thread(self._deliveries.begin, receiver, job_id):
                    self._under_way[receiver] += 1
                    attempts.create_task(self._attempt(receiver, job))

    def _has_room(self, receiver: str) -> bool:
        """Half of the room is kept for receivers that have none of it."""
        own, total = self._under_way[receiver], self._under_way.total()
        return own < AT_ONCE_PER_RECEIVER and total < (_AT_ONCE // 2 if own else _AT_ONCE)

    async def _attempt(self, receiver: str, job: JobRecord) -> None:
        with logging_ids(job_id=job.id, request_id=job.request_id):
            try:
                if miss := await self._send(job):
                    logger.warning("A webhook to %s failed: %s", receiver, miss.error)
                await _in_thread(self._deliveries.end, job, miss)
            except Exception:
                logger.exception("A webhook's outcome could not be recorded. It will go again.")
            finally:
                self._under_way -= Counter([receiver])
                self._attempt_ended.set()

    async def _send(self, job: JobRecord) -> Miss | None:
        # An Idempotency-Key gives a job the id of one that is gone, so that alone is not unique.
        message_id = f"msg_{job.id}_{job.created_at:%Y%m%d%H%M%S%f}"
        try:
            body = await _in_thread(self._body, job)
            return await self._sender.send(cast(str, job.request.webhook), message_id, body)
        except Exception:
            logger.exception("A webhook met an error")
            return Miss("The service met an error. The API's log has the details.")

    def _body(self, job: JobRecord) -> bytes:
        return json_bytes(listed_job(job, self._backend) | {"delivery": None})
