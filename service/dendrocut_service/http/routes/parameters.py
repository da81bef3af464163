"""What several routes take: the app's shared objects, and common options."""

from collections.abc import Callable
from typing import Annotated, TypeVar, cast

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Depends, Query, Request

from dendrocut.data.errors import InputError, quote
from dendrocut.methods.strict import suggest
from dendrocut.runtime.parallel import execution
from dendrocut_service.http.access import identify
from dendrocut_service.http.job_waiter import JobWaiter
from dendrocut_service.http.problems import documented
from dendrocut_workers.stores.backend import Backend

Result = TypeVar("Result")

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
    return APIRouter(prefix="/jobs/{job_id}", tags=["results"], responses=documented(404, 409, 503))


async def callers_backend(request: Request) -> Backend:
    """Refuses a caller who may not use the service."""
    state = request.app.state
    return cast(Backend, state.backends[identify(request.headers, state.settings)])


async def _waiter(request: Request) -> JobWaiter:
    return cast(JobWaiter, request.app.state.waiter)


class HeavyWork:
    """Runs parsing and exports in a few threads of their own, so light requests never queue
    behind them and memory stays bounded."""

    def __init__(self, at_once: int, threads_each: int) -> None:
        self._limiter = CapacityLimiter(at_once)
        self._threads_each = threads_each

    async def __call__(self, work: Callable[[], Result]) -> Result:
        def run() -> Result:
            with execution(self._threads_each):
                return work()

        return await to_thread.run_sync(run, limiter=self._limiter)


async def _heavy(request: Request) -> HeavyWork:
    return cast(HeavyWork, request.app.state.heavy)


Heavy = Annotated[HeavyWork, Depends(_heavy)]
SharedBackend = Annotated[Backend, Depends(callers_backend)]
Waiter = Annotated[JobWaiter, Depends(_waiter)]

PAGE_SIZE = 50
_REPEATABLE = ("include",)
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items on the page.")]
Cursor = Annotated[
    str | None,
    Query(pattern=r"^[0-9]+-[0-9a-f]+$", description="The `next_cursor` of the previous page."),
]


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
