"""The explorer page and its files, which need no API key, and its views of a job, which do."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.responses import FileResponse

from dendrocut_service.http.answers.rendering import json_response
from dendrocut_service.http.answers.rows import rows_document
from dendrocut_service.http.routes.calls import (
    JobCall,
    SharedBackend,
)
from dendrocut_service.http.routes.parameters import (
    PAGE_SIZE,
    K,
    Limit,
    Variant,
    refuse_unknown_options,
)
from dendrocut_service.http.schemas.datasets import Dataset
from dendrocut_workers.job_result import JobResult
from dendrocut_workers.model.errors import NotFoundError

router = APIRouter(include_in_schema=False)

_FILES = {path.name: path for path in (Path(__file__).parents[2] / "explorer").iterdir()}
# The system's own table is not asked, since a wrong type there would stop the scripts.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".csv": "text/csv",
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


@router.get("/")
async def show_explorer() -> FileResponse:
    return await get_explorer_file("index.html")


@router.get("/explorer/{name}")
async def get_explorer_file(name: str) -> FileResponse:
    if (path := _FILES.get(name)) is None:
        raise HTTPException(404)
    return FileResponse(path, headers=_HEADERS, media_type=_MEDIA_TYPES.get(path.suffix))


@router.get("/explorer/jobs/{job_id}/dataset", dependencies=[Depends(refuse_unknown_options)])
def describe_rows(job_id: str, backend: SharedBackend) -> Response:
    """Those that the job clusters. `is_stored` says that its `dataset` is there, and holds them."""
    job = backend.jobs.get(job_id)
    stored = None
    if not (job.own_dataset and job.own_dataset.is_made):
        with suppress(NotFoundError):
            stored = backend.datasets.get(job.dataset)
    described = Dataset.of(stored or backend.jobs.dataset_of(job)).model_dump(mode="json")
    return json_response(described | {"is_stored": stored is not None})


@router.get("/explorer/jobs/{job_id}/rows", dependencies=[Depends(refuse_unknown_options)])
async def list_rows(
    call: JobCall,
    k: K = None,
    variant: Variant = None,
    cluster: Annotated[int | None, Query(ge=-1, lt=2**31)] = None,
    search: Annotated[str, Query(max_length=200)] = "",
    rows: Annotated[str | None, Query(pattern=r"^[0-9]{1,10}(,[0-9]{1,10}){0,999}$")] = None,
    offset: Annotated[int, Query(ge=0, lt=2**31)] = 0,
    limit: Limit = PAGE_SIZE,
) -> Response:
    def answer(job: JobResult) -> Response:
        labels, page = job.partition(k, None).row_numbers, slice(offset, offset + limit)
        among = None if rows is None else list(map(int, rows.split(",")))
        return json_response(rows_document(job, labels, cluster, search, among, page))

    return await call.export(variant, answer)
