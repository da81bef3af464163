from functools import partial
from typing import Annotated, BinaryIO

from fastapi import APIRouter, Depends, Response

from dendrocut.data.errors import Caveat
from dendrocut.io.pipeline import read_file
from dendrocut_service.http.intake.bodies import uploaded_file
from dendrocut_service.http.intake.options import FileOptions
from dendrocut_service.http.problems import documented
from dendrocut_service.http.routes.calls import (
    SharedBackend,
    ThisCall,
)
from dendrocut_service.http.routes.parameters import PAGE_SIZE, Cursor, Keeping, Limit
from dendrocut_service.http.schemas.bodies import file_or_json, reference
from dendrocut_service.http.schemas.datasets import Dataset, DatasetPage
from dendrocut_workers.model.bookkeeping import require_ttl_within
from dendrocut_workers.model.dataset import DatasetRecord, Reading
from dendrocut_workers.stores.backend import Backend

router = APIRouter(prefix="/datasets", tags=["datasets"], responses=documented(503))

_BODY = file_or_json(
    reference("InlineData"), {"points": [[0, 0], [0, 1], [5, 5], [5, 6]], "columns": ["x", "y"]}
)
_KEPT_LONGER = Caveat(
    "kept_longer",
    "The same data was uploaded before with a longer `ttl`, which still holds: see `expires_at`. "
    "To keep it for less, delete it and upload it again.",
)


@router.post(
    "",
    status_code=201,
    response_description="The dataset is new.",
    responses={
        200: {"model": Dataset, "description": "An equal dataset was there, and is renewed."},
        **documented(400, 413, 429),
    },
    openapi_extra=_BODY,
)
async def create_dataset(
    call: ThisCall,
    response: Response,
    options: Annotated[FileOptions, Depends()],
    keeping: Annotated[Keeping, Depends()],
) -> Dataset:
    """Store data for any number of jobs. The format is recognised from the bytes."""
    settings = call.backend.settings
    require_ttl_within(keeping.ttl, settings.dataset_ttl_seconds, "DENDROCUT_DATASET_TTL_SECONDS")
    async with uploaded_file(call.request, settings.max_upload_bytes) as file:
        add = partial(_add, file, options, keeping, call.backend)
        record, is_new = await call.read("upload_memory_bytes", add)
    response.status_code = 201 if is_new else 200
    response.headers["Location"] = f"/datasets/{record.id}"
    return Dataset.of(record)


@router.get("", response_description="A page of datasets, newest first.")
def list_datasets(
    backend: SharedBackend, limit: Limit = PAGE_SIZE, cursor: Cursor = None
) -> DatasetPage:
    page = backend.datasets.page(limit, cursor)
    return DatasetPage(items=list(map(Dataset.of, page.items)), next_cursor=page.next_cursor)


@router.get("/{dataset_id}", response_description="The dataset.", responses=documented(404))
def get_dataset(dataset_id: str, backend: SharedBackend) -> Dataset:
    return Dataset.of(backend.datasets.get(dataset_id))


@router.delete(
    "/{dataset_id}", status_code=204, response_description="Deleted.", responses=documented(404)
)
def delete_dataset(dataset_id: str, backend: SharedBackend) -> None:
    """Jobs that have succeeded keep their results."""
    backend.datasets.delete(dataset_id)


def _add(
    file: BinaryIO, options: FileOptions, keeping: Keeping, backend: Backend
) -> tuple[DatasetRecord, bool]:
    upload = read_file(file, options, backend.settings.limits)
    reading = Reading(**upload.reading)
    record, is_new = backend.datasets.add(
        upload.dataset,
        upload.warnings,
        reading,
        upload.table,
        name=keeping.name,
        ttl=keeping.ttl,
        roles=upload.roles,
    )
    if keeping.ttl not in (None, record.ttl, backend.settings.dataset_ttl_seconds):
        # For this answer alone: stored, it would be repeated by every job on the dataset.
        record = record.model_copy(update={"warnings": [*record.warnings, _KEPT_LONGER]})
    return record, is_new
