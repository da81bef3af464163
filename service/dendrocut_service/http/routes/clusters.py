from dataclasses import replace
from typing import Annotated, Literal

from fastapi import Query, Response

from dendrocut.io.write.tables.delimited import csv
from dendrocut.io.write.tables.labelled import labelled_table, parquet
from dendrocut.io.write.tables.xlsx import require_rows_fit, xlsx
from dendrocut_service.http.answers.descriptions import clusters_document
from dendrocut_service.http.answers.downloads import also_as, download
from dendrocut_service.http.answers.job_result import JobResult
from dendrocut_service.http.answers.memory import reserve_dataset
from dendrocut_service.http.answers.rendering import json_response
from dendrocut_service.http.routes.parameters import (
    Heavy,
    Height,
    K,
    SharedBackend,
    Variant,
    result_router,
)
from dendrocut_service.http.schemas.clusters import Clusters

router = result_router()

TableFormat = Literal["csv", "xlsx", "parquet"]
_WRITERS = {"csv": csv, "xlsx": xlsx, "parquet": parquet}


@router.get("/clusters", response_model=Clusters, response_description="The clusters, by label.")
async def get_clusters(
    job_id: str,
    backend: SharedBackend,
    heavy: Heavy,
    k: K = None,
    height: Height = None,
    variant: Variant = None,
) -> Response:
    """Describe the clusters of any cut. The job's dataset must still be there."""

    def answer() -> Response:
        job = JobResult(backend, job_id, variant)
        return json_response(clusters_document(job, k, height))

    return await heavy(answer)


@router.get(
    "/table",
    response_class=Response,
    response_description="The uploaded table, with each row's cluster.",
    responses=also_as(*_WRITERS),
)
async def get_table(
    job_id: str,
    backend: SharedBackend,
    heavy: Heavy,
    k: K = None,
    height: Height = None,
    variant: Variant = None,
    format: Annotated[TableFormat, Query(description="`xlsx` is an Excel workbook.")] = "csv",
) -> Response:
    """Every row and column in order, then `cluster`: empty for a dropped row, and -1 for noise.

    The job's dataset must still be there.
    """

    def answer() -> Response:
        job = JobResult(backend, job_id, variant)
        if format == "xlsx":
            require_rows_fit(job.n)
        labels = job.partition(k, height).labels
        reserve_dataset(job.dataset())  # Its cells as text take as much again.
        dataset, source = job.load(), job.table()
        if source is None:
            dataset = replace(dataset, names=job.row_names())
        response = download(_WRITERS[format](labelled_table(dataset, source, labels)), format)
        response.headers["Content-Disposition"] = f'attachment; filename="clusters.{format}"'
        return response

    return await heavy(answer)
