"""What several routes take: the app's shared objects, and common options."""

from typing import Annotated, cast

from fastapi import Depends, Query, Request

from dendrocut.errors import InputError
from dendrocut_service.endings import Endings
from dendrocut_service.errors import quote
from dendrocut_workers.backend import Backend
from dendrocut_workers.strict import suggest


async def _backend(request: Request) -> Backend:
    return cast(Backend, request.app.state.backend)


async def _endings(request: Request) -> Endings:
    return cast(Endings, request.app.state.endings)


SharedBackend = Annotated[Backend, Depends(_backend)]
SharedEndings = Annotated[Endings, Depends(_endings)]

PAGE_SIZE = 50
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items on the page.")]
Cursor = Annotated[
    str | None,
    Query(pattern=r"^[0-9]+-[0-9a-f]+$", description="The `next_cursor` of the previous page."),
]


async def refuse_unknown_options(request: Request) -> None:
    """A misspelt option would otherwise be ignored, and the answer silently be another."""
    route = request.scope["route"].dependant
    known = [
        option.alias for taker in (route, *route.dependencies) for option in taker.query_params
    ]
    for name in request.query_params:
        if name not in known:
            advice = suggest(name, known) if known else "This route takes none."
            raise InputError(f"Unknown query option {quote(name)}. {advice}")
