"""What several routes take: the app's shared objects, and common options."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Annotated, cast

from fastapi import APIRouter, Depends, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from dendrocut.data.errors import InputError, quote
from dendrocut.methods.strict import suggest
from dendrocut_service.http.answers.job_result import JobResult
from dendrocut_service.http.answers.memory_cache import MemoryCache
from dendrocut_service.http.answers.spooling import spooled
from dendrocut_service.http.intake.bodies import departure
from dendrocut_service.http.intake.uploads import body_within
from dendrocut_service.http.job_waiter import JobWaiter
from dendrocut_service.http.middleware.access import identify
from dendrocut_service.http.problems import documented
from dendrocut_service.http.scheduler import Scheduler
from dendrocut_workers.model.bookkeeping import Name, Ttl
from dendrocut_workers.stores.backend import Backend

# Exporting this many labels or merges takes milliseconds.
_MOST_LIGHT_ROWS = 10_000

Variant = Annotated[
    int | None, Query(ge=0, description="An index into `result.sweep`. Default: the selected one.")
]
K = Annotated[int | None, Query(ge=1, description="Cut into this many clusters.")]
Height = Annotated[
    float | None,
    Query(ge=0, allow_inf_nan=False, description="Apply the merges at or below this height."),
]


def result_router() -> APIRouter:
    """For routes that read a job that has succeeded."""
    responses = documented(404, 409, 429, 503)
    return APIRouter(prefix="/jobs/{job_id}", tags=["results"], responses=responses)


async def callers_backend(request: Request) -> Backend:
    """Refuses a caller who may not use the service."""
    state = request.app.state
    return cast(Backend, state.backends[identify(request.headers, state.settings)])


async def _waiter(request: Request) -> JobWaiter:
    return cast(JobWaiter, request.app.state.waiter)


@dataclass(frozen=True)
class HeavyWork:
    """One request's way to the scheduler of heavy reads. Its body must have been received."""

    request: Request
    backend: Backend

    async def __call__(self, answer: Callable[[], Response]) -> Response:
        scheduler: Scheduler = self.request.app.state.heavy_reads
        leaving = departure(self.request)
        return await scheduler.run(self.backend.owner, leaving, lambda: spooled(answer()))

    def reading_body(self) -> AbstractContextManager[None]:
        """A body can be refused as too large, but what the service has stored stays readable."""
        return body_within(self.backend.settings, "heavy_memory_bytes")

    async def unless_small(
        self, open_job: Callable[[], JobResult], export: Callable[[JobResult], Response]
    ) -> Response:
        """For work in proportion to a job's rows, which is light if they are few."""
        job = await run_in_threadpool(open_job)
        if job.n <= _MOST_LIGHT_ROWS:
            return await run_in_threadpool(export, job)
        return await self(lambda: export(open_job()))


async def _heavy(request: Request) -> HeavyWork:
    return HeavyWork(request, await callers_backend(request))


async def _models(request: Request) -> MemoryCache:
    return cast(MemoryCache, request.app.state.models)


Heavy = Annotated[HeavyWork, Depends(_heavy)]
Models = Annotated[MemoryCache, Depends(_models)]
SharedBackend = Annotated[Backend, Depends(callers_backend)]
Waiter = Annotated[JobWaiter, Depends(_waiter)]

PAGE_SIZE = 50
_REPEATABLE = ("include", "tag")
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items on the page.")]
Cursor = Annotated[
    str | None,
    Query(pattern=r"^[0-9]+-[0-9a-f]+$", description="The `next_cursor` of the previous page."),
]


@dataclass(frozen=True)
class Keeping:
    """What an upload says of its dataset, as opposed to how its file is read."""

    name: Annotated[
        Name | None, Query(description="What to call the dataset. It replaces an earlier name.")
    ] = None
    ttl: Annotated[
        Ttl | None,
        Query(
            description="Seconds to keep the dataset after its last upload or job. "
            "Default: the service's own time, which also starts anew when a job on it is used."
        ),
    ] = None


async def refuse_unknown_options(request: Request) -> None:
    """A misspelt or repeated option would be ignored, and the answer silently be another."""
    route = request.scope["route"].dependant
    known = [
        option.alias for taker in (route, *route.dependencies) for option in taker.query_params
    ]
    for name in request.query_params:
        if name not in known:
            advice = suggest(name, known) if known else "This route takes none."
            raise InputError(f"Unknown query option {quote(name)}. {advice}")
        if name not in _REPEATABLE and len(request.query_params.getlist(name)) > 1:
            raise InputError(f"The query option {quote(name)} is given more than once. Keep one.")
