from functools import cache, partial
from typing import Annotated

from fastapi import APIRouter, Header, Query, Response
from starlette.concurrency import run_in_threadpool

from dendrocut.data.errors import InputError, quote
from dendrocut.io.write.formats.documents import MOST_EMBEDDED_ROWS
from dendrocut.methods.strict import suggest
from dendrocut.resources.answers import row_bytes
from dendrocut.resources.reservations import reserve
from dendrocut_service.http.answers.rendering import PARTS, job_document, json_response, listed_job
from dendrocut_service.http.errors import BusyError
from dendrocut_service.http.intake.job_body import canonical_job, read_job, read_patch
from dendrocut_service.http.intake.prefer import preferred_wait, say_wait
from dendrocut_service.http.job_waiter import JobWaiter
from dendrocut_service.http.problems import documented
from dendrocut_service.http.routes.calls import (
    Call,
    SharedBackend,
    ThisCall,
)
from dendrocut_service.http.routes.parameters import PAGE_SIZE, Cursor, Limit
from dendrocut_service.http.schemas.bodies import json_only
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
_PATCHES = {"keep": {"summary": "Keep and name it", "value": {"keep": True, "name": "January"}}}


@router.post(
    "",
    status_code=202,
    response_model=Job,
    response_description="The job is accepted; follow `Location`.",
    responses={
        200: {"model": Job, "description": "The job ended within `Prefer: wait`, well or not."},
        **documented(400, 404, 413, 429),
    },
    openapi_extra=json_only("JobRequest", _EXAMPLES),
)
async def create_job(
    call: ThisCall,
    include: Include = None,
    prefer: Prefer = "",
    idempotency_key: IdempotencyKey = "",
) -> Response:
    """Queue a clustering for the workers."""
    parts, submit = _parts(include), partial(_submit, call.backend, idempotency_key)
    job = await call.read_json("upload_memory_bytes", submit)
    granted = 0.0
    if seconds := _wait_seconds(call):
        job, granted = await _wait(call, job.id, seconds)
    try:
        response = await _answer(call, job, parts, granted)
    except BusyError:  # A 429 would say that the job was not accepted.
        response = await _answer(call, job, None, granted)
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
    follows: Annotated[
        str | None, Query(max_length=100, description="Only jobs that follow the one with this id.")
    ] = None,
    keep: Annotated[bool | None, Query(description="Only kept jobs, or only the others.")] = None,
) -> Response:
    """Jobs are listed without their labels and dendrograms.

    With filters a page may be short, or empty. Only a null `next_cursor` marks the last.
    """
    facets = job_facets(status, dataset, tag or (), follows, keep=bool(keep))
    page = backend.jobs.page(limit, cursor, facets, job_facets(keep=keep is False))
    items = [listed_job(job, backend) for job in page.items]
    return json_response({"items": items, "next_cursor": page.next_cursor})


@router.get(
    "/{job_id}",
    response_model=Job,
    response_description="The job, in whatever state.",
    responses=documented(404, 429),
)
async def get_job(
    job_id: str, call: ThisCall, include: Include = None, prefer: Prefer = ""
) -> Response:
    parts = _parts(include)
    job, granted = await _wait(call, job_id, _wait_seconds(call))
    return await _answer(call, job, parts, granted)


@router.patch(
    "/{job_id}",
    response_model=Job,
    response_description="The job, without its labels and dendrogram.",
    responses=documented(400, 404, 409, 413, 429),
    # A merge patch's own media type is taken too, but a second one breaks generated clients.
    openapi_extra=json_only("JobPatch", _PATCHES),
)
async def update_job(job_id: str, call: ThisCall) -> Response:
    """Name, tag or keep a job, or give titles to its clusters. All of it applies, or none."""
    patch = await call.read_json("upload_memory_bytes", read_patch)
    backend = call.backend
    return await run_in_threadpool(
        lambda: json_response(listed_job(backend.update(job_id, patch), backend))
    )


@router.post(
    "/{job_id}/cancel",
    response_model=Job,
    response_description="The job, without its labels and dendrogram.",
    responses=documented(404),
)
def cancel_job(job_id: str, backend: SharedBackend) -> Response:
    """Stop a queued or running job. One that has ended stays as it is."""
    return json_response(listed_job(backend.jobs.cancel(job_id), backend))


@router.delete(
    "/{job_id}", status_code=204, response_description="Deleted.", responses=documented(404)
)
def delete_job(job_id: str, backend: SharedBackend) -> None:
    """Remove a job and its results, stopping it if need be."""
    backend.jobs.delete(job_id)


def _submit(backend: Backend, idempotency_key: str, body: bytes) -> JobRecord:
    read = cache(lambda: read_job(body))
    key = None
    if idempotency_key:
        key = backend.idempotency_key(idempotency_key, body, lambda: canonical_job(*read()))
    if key and (job_id := key.job_id()) and (first := backend.jobs.find(job_id)):
        return first
    spec, source, reference = read()
    if not isinstance(source, str | None):
        backend.settings.limits.require_data(source.data)
    return backend.submit(spec, source, reference, key, current_request_id())


def _wait_seconds(call: Call) -> float:
    # The routes' `prefer` parameter documents the header, but holds only its first line.
    lines = call.request.headers.getlist("prefer")
    return preferred_wait(lines, call.backend.settings.max_wait_seconds)


async def _wait(call: Call, job_id: str, seconds: float) -> tuple[JobRecord, float]:
    """The job, and the wait that was granted. One that a shutdown cuts short was not."""
    waiter: JobWaiter = call.request.app.state.waiter
    job = await waiter.wait(call.backend.jobs, job_id, seconds)
    return job, seconds if job.has_ended or not waiter.is_closed else 0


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


async def _answer(call: Call, job: JobRecord, parts: set[str] | None, waited: float) -> Response:
    """Asking for the parts that are too big to come by default makes a heavy read."""
    n = job.result.n if job.result else 0
    is_heavy = bool(parts) and n > MOST_EMBEDDED_ROWS

    def respond() -> Response:
        if is_heavy:
            reserve(row_bytes(n, "labels", "hierarchy"))
        document = job_document(call.backend.jobs.note_use(job), call.backend, parts)
        return json_response(document, {} if job.has_ended else {"Retry-After": "1"})

    response = await (call.heavy(respond) if is_heavy else run_in_threadpool(respond))
    say_wait(response.headers, waited)
    return response
