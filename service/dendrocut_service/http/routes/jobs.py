from functools import cache
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from dendrocut.data.errors import InputError, quote
from dendrocut.io.write.formats.documents import MOST_EMBEDDED_ROWS
from dendrocut.methods.strict import suggest
from dendrocut.resources.answers import row_bytes
from dendrocut.resources.reservations import reserve
from dendrocut_service.http.answers.rendering import (
    PARTS,
    job_document,
    json_response,
    listed_job,
)
from dendrocut_service.http.errors import BusyError
from dendrocut_service.http.intake.job_body import canonical_job, read_job
from dendrocut_service.http.intake.prefer import preferred_wait, say_wait
from dendrocut_service.http.intake.uploads import read_json
from dendrocut_service.http.job_waiter import JobWaiter
from dendrocut_service.http.problems import documented
from dendrocut_service.http.routes.parameters import (
    PAGE_SIZE,
    Cursor,
    Heavy,
    HeavyWork,
    Limit,
    SharedBackend,
    Waiter,
)
from dendrocut_service.http.schemas.jobs import Job, JobPage
from dendrocut_workers.model.bookkeeping import MOST_TAGS, Tag
from dendrocut_workers.model.job import JobRecord, Status, job_facets
from dendrocut_workers.process.logs import current_request_id
from dendrocut_workers.stores.backend import Backend

router = APIRouter(prefix="/jobs", tags=["jobs"], responses=documented(503))

Prefer = Annotated[
    str,
    Header(
        alias="Prefer",
        description="`wait=SECONDS` holds the answer until the job has ended or the time is up.",
        examples=["wait=30"],
    ),
]
IdempotencyKey = Annotated[
    str,
    Header(
        alias="Idempotency-Key",
        max_length=255,
        description="For a day, a repeat of the same request under this key gives the first job.",
    ),
]
Include = Annotated[
    list[str] | None,
    Query(
        description="The big parts to embed: `labels`, `dendrogram`, both, or `none`. "
        "The default is both up to 100,000 rows, and neither above."
    ),
]

_EXAMPLES = {
    "inline": {
        "summary": "Genie on inline data, cut in two",
        "value": {
            "data": {"points": [[0, 0], [0, 1], [5, 5], [5, 6]]},
            "method": {"name": "genie", "gini_threshold": 0.3},
            "cut": {"k": 2},
        },
    },
    "sweep": {
        "summary": "Three thresholds on scaled columns",
        "value": {
            "data": {"points": [[1, 200], [2, 180], [2, 230], [8, 900], [9, 870], [20, 500]]},
            "scale": "zscore",
            "sweep": {"gini_threshold": [0.1, 0.3, 0.5]},
            "cut": {"k": 2},
        },
    },
}
_BODY = {
    "required": True,
    "content": {
        "application/json": {
            "schema": {"$ref": "#/components/schemas/JobRequest"},
            "examples": _EXAMPLES,
        }
    },
}


@router.post(
    "",
    status_code=202,
    response_model=Job,
    response_description="The job is accepted; follow `Location`.",
    responses={
        200: {"model": Job, "description": "The job ended within `Prefer: wait`, well or not."},
        **documented(400, 404, 413, 429),
    },
    openapi_extra={"requestBody": _BODY},
)
async def create_job(
    request: Request,
    backend: SharedBackend,
    waiter: Waiter,
    heavy: Heavy,
    include: Include = None,
    prefer: Prefer = "",
    idempotency_key: IdempotencyKey = "",
) -> Response:
    """Queue a clustering for the workers."""
    parts = _parts(include)
    job = await read_json(request, backend, lambda body: _submit(body, idempotency_key, backend))
    if seconds := _wait_seconds(request, backend):
        job = await waiter.wait(backend.jobs, job.id, seconds)
    try:
        response = await _answer(job, backend, parts, heavy)
    except BusyError:  # A 429 would say that the job was not accepted.
        response = await _answer(job, backend, None, heavy)
    _say_if_waited(response, job, seconds, waiter)
    response.status_code = 200 if job.has_ended else 202
    response.headers["Location"] = f"/jobs/{job.id}"
    return response


@router.get("", response_model=JobPage, response_description="A page of jobs, newest first.")
def list_jobs(
    backend: SharedBackend,
    limit: Limit = PAGE_SIZE,
    cursor: Cursor = None,
    status: Annotated[Status | None, Query(description="Only jobs in this state.")] = None,
    tag: Annotated[
        list[Tag] | None,
        Query(max_length=MOST_TAGS, description="Only jobs with this tag, or with all of these."),
    ] = None,
    dataset: Annotated[
        str | None, Query(max_length=100, description="Only jobs on the dataset with this id.")
    ] = None,
) -> Response:
    """Jobs are listed without their labels and dendrograms.

    With filters a page may be short, or empty. Only a null `next_cursor` marks the last.
    """
    page = backend.jobs.page(limit, cursor, job_facets(status, dataset, tag or ()))
    items = [
        listed_job(job, backend.results, queue_position=backend.queue.position(job))
        for job in page.items
    ]
    return json_response({"items": items, "next_cursor": page.next_cursor})


@router.get(
    "/{job_id}",
    response_model=Job,
    response_description="The job, in whatever state.",
    responses=documented(404, 429),
)
async def get_job(
    job_id: str,
    request: Request,
    backend: SharedBackend,
    waiter: Waiter,
    heavy: Heavy,
    include: Include = None,
    prefer: Prefer = "",
) -> Response:
    parts = _parts(include)
    seconds = _wait_seconds(request, backend)
    job = await waiter.wait(backend.jobs, job_id, seconds)
    response = await _answer(job, backend, parts, heavy)
    _say_if_waited(response, job, seconds, waiter)
    return response


@router.post(
    "/{job_id}/cancel",
    response_model=Job,
    response_description="The job, without its labels and dendrogram.",
    responses=documented(404),
)
def cancel_job(job_id: str, backend: SharedBackend) -> Response:
    """Stop a queued or running job. One that has ended stays as it is."""
    return json_response(listed_job(backend.jobs.cancel(job_id), backend.results))


@router.delete(
    "/{job_id}", status_code=204, response_description="Deleted.", responses=documented(404)
)
def delete_job(job_id: str, backend: SharedBackend) -> None:
    """Remove a job and its results, stopping it if need be."""
    backend.jobs.delete(job_id)


def _submit(body: bytes, idempotency_key: str, backend: Backend) -> JobRecord:
    read = cache(lambda: read_job(body))
    key = None
    if idempotency_key:
        key = backend.idempotency_key(idempotency_key, body, lambda: canonical_job(*read()))
    if key and (job_id := key.job_id()) and (first := backend.jobs.find(job_id)):
        return first
    spec, source, reference = read()
    if not isinstance(source, str):
        backend.settings.limits.require_data(source.data)
    return backend.submit(spec, source, reference, key, current_request_id())


def _wait_seconds(request: Request, backend: Backend) -> float:
    # The routes' `prefer` parameter documents the header, but holds only its first line.
    return preferred_wait(request.headers.getlist("prefer"), backend.settings.max_wait_seconds)


def _say_if_waited(response: Response, job: JobRecord, seconds: float, waiter: JobWaiter) -> None:
    was_granted = job.has_ended or not waiter.is_closed
    say_wait(response.headers, seconds if was_granted else 0)


def _parts(include: list[str] | None) -> set[str] | None:
    if include is None:
        return None
    names = {name.strip() for listed in include for name in listed.split(",")}
    choices = (*PARTS, "none")
    if unknown := names.difference(choices):
        name = min(unknown)
        raise InputError(f"include: there is no part {quote(name)}. {suggest(name, choices)}")
    if "none" in names and len(names) > 1:
        raise InputError("include: give either `none` or the parts that you want, not both.")
    return names - {"none"}


async def _answer(
    job: JobRecord, backend: Backend, parts: set[str] | None, heavy: HeavyWork
) -> Response:
    """Asking for the parts that are too big to come by default makes a heavy read."""
    n = job.result.n if job.result else 0
    if not parts or n <= MOST_EMBEDDED_ROWS:
        return await run_in_threadpool(_respond, job, backend, parts)

    def with_big_parts() -> Response:
        reserve(row_bytes(n, "labels", "hierarchy"))
        return _respond(job, backend, parts)

    return await heavy(with_big_parts)


def _respond(job: JobRecord, backend: Backend, parts: set[str] | None) -> Response:
    job = backend.jobs.note_use(job)
    headers = {} if job.has_ended else {"Retry-After": "1"}
    position = backend.queue.position(job)
    document = job_document(job, backend.results, parts, queue_position=position)
    return json_response(document, headers)
