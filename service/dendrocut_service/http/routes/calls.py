"""A request's way to the caller's data, and to the schedulers that admit its work."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Literal, TypeVar, cast

from fastapi import Depends, Request, Response
from starlette.concurrency import run_in_threadpool

from dendrocut.io.errors import TooLargeError
from dendrocut.io.read.json.limits import admit_json, load_json
from dendrocut.resources.reservations import reserving
from dendrocut.runtime.machine import memory_bytes
from dendrocut_service.http.answers.spooling import spooled
from dendrocut_service.http.intake.bodies import departure, spooled_body
from dendrocut_service.http.middleware.access import identify
from dendrocut_service.http.scheduler import Scheduler
from dendrocut_workers.job_result import JobResult
from dendrocut_workers.stores.backend import Backend

Value = TypeVar("Value")
Budget = Literal["upload_memory_bytes", "heavy_memory_bytes"]
"""The settings that have a scheduler each."""
Export = Callable[[JobResult], Response]

# Exporting this many labels or merges takes milliseconds.
_MOST_LIGHT_ROWS = 10_000
_machine_bytes = cache(memory_bytes)


async def callers_backend(request: Request) -> Backend:
    """Refuses a caller who may not use the service."""
    state = request.app.state
    return cast(Backend, state.backends[identify(request.headers, state.settings)])


SharedBackend = Annotated[Backend, Depends(callers_backend)]


@dataclass(frozen=True)
class Call:
    """Its body must have been received before work is admitted, and waits on disk till then."""

    request: Request
    backend: Backend

    async def heavy(self, answer: Callable[[], Response]) -> Response:
        return await self._admit("heavy_memory_bytes", lambda: spooled(answer()))

    async def read(self, budget: Budget, work: Callable[[], Value]) -> Value:
        """Run `work`, which reads the body."""

        def within_budget() -> Value:
            with self.body_within(budget):
                return work()

        return await self._admit(budget, within_budget)

    async def read_json(self, budget: Budget, work: Callable[[bytes], Value]) -> Value:
        """Receive a JSON body, and run `work` on it."""
        settings = self.backend.settings
        async with spooled_body(self.request, settings.max_json_bytes, "max_json_bytes") as file:

            def parse() -> Value:
                body = load_json(file, settings.limits)
                admit_json(body, settings.limits)
                return work(body)

            return await self.read(budget, parse)

    def body_within(self, budget: Budget) -> AbstractContextManager[None]:
        """Refuse a body whose reading, inside the block, would take more than the budget.

        Only a budget that was set refuses a body that the machine could hold. What the service
        has stored is read outside the block, and so stays readable.
        """
        is_set = budget in self.backend.settings.model_fields_set
        most, needed = getattr(self.backend.settings, budget) if is_set else _machine_bytes(), 0

        def count(size: int) -> None:
            nonlocal needed
            needed += size
            if needed > most:
                subject = f"The memory to read the body, at about {needed} bytes,"
                raise TooLargeError(subject, f"{most} bytes", budget)

        return reserving(count)

    async def _admit(self, budget: Budget, work: Callable[[], Value]) -> Value:
        scheduler: Scheduler = self.request.app.state.schedulers[budget]
        return await scheduler.run(self.backend.owner, departure(self.request), work)


@dataclass(frozen=True)
class ResultCall(Call):
    """One that reads the job in its path, which must have succeeded."""

    job_id: str

    async def export(self, variant: int | None, answer: Export) -> Response:
        return await self.heavy(lambda: answer(JobResult(self.backend, self.job_id, variant)))

    async def export_rows(
        self,
        variant: int | None,
        answer: Export,
        only_if: Callable[[JobResult], bool] | None = None,
    ) -> Response:
        """For work in proportion to a job's rows, which is light if they are few."""
        job = await run_in_threadpool(JobResult, self.backend, self.job_id, variant)
        if job.n <= _MOST_LIGHT_ROWS and (not only_if or await run_in_threadpool(only_if, job)):
            return await run_in_threadpool(answer, job)
        return await self.export(variant, answer)


# FastAPI would call the classes themselves in a thread.
async def _call(request: Request, backend: SharedBackend) -> Call:
    return Call(request, backend)


async def _result_call(request: Request, backend: SharedBackend, job_id: str) -> ResultCall:
    return ResultCall(request, backend, job_id)


ThisCall = Annotated[Call, Depends(_call)]
JobCall = Annotated[ResultCall, Depends(_result_call)]
