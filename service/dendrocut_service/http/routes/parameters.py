"""The options that several routes take."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Query, Request

from dendrocut.data.errors import InputError, quote
from dendrocut.methods.strict import suggest
from dendrocut_service.http.problems import documented
from dendrocut_workers.model.bookkeeping import Name, Ttl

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


PAGE_SIZE = 50
_REPEATABLE = ("include", "tag", "role", "na")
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
