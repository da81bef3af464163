from typing import Annotated

from fastapi import Query, Response

from dendrocut.data.errors import InputError
from dendrocut.io.write.clusters import cluster_documents
from dendrocut.io.write.duplicates import Duplicates, DuplicatesFormat, lists_duplicates
from dendrocut.io.write.formats.xlsx import require_rows_fit
from dendrocut.io.write.table import LabeledTable, TableFormat
from dendrocut_service.http.answers.downloads import also_as, download
from dendrocut_service.http.answers.rendering import json_response
from dendrocut_service.http.routes.calls import (
    JobCall,
)
from dendrocut_service.http.routes.parameters import Height, K, Variant, result_router
from dendrocut_service.http.schemas.clusters import Clusters, DuplicateGroups
from dendrocut_workers.job_result import JobResult

router = result_router()


AsDuplicates = Annotated[
    bool | None,
    Query(
        description="List only the clusters of two or more rows, each with its rows and one to "
        "keep. Default: true for CSV, and for `auto` with `cut.height` unless `k` or `parent_k` "
        "is given."
    ),
]
Limit = Annotated[int | None, Query(ge=1, description="Of duplicates, only the largest groups.")]


@router.get(
    "/clusters",
    response_model=Clusters | DuplicateGroups,
    response_description="The clusters, by number, or the groups of near-duplicates.",
    responses=also_as("csv"),
)
async def get_clusters(
    call: JobCall,
    k: K = None,
    height: Height = None,
    variant: Variant = None,
    parent_k: Annotated[
        int | None,
        Query(ge=1, description="Give each cluster its `parent` in the coarser cut at this k."),
    ] = None,
    duplicates: AsDuplicates = None,
    limit: Limit = None,
    format: Annotated[
        DuplicatesFormat, Query(description="CSV has a line for each row in a group of duplicates.")
    ] = "json",
) -> Response:
    """Describe the clusters of any cut. The job's dataset must still be there."""

    def answer(job: JobResult) -> Response:
        is_usual = format == "csv" or (parent_k is None and lists_duplicates(job, k))
        if is_usual if duplicates is None else duplicates:
            if parent_k is not None:
                raise InputError("Groups of duplicates have no parents. Leave out `parent_k`.")
            return download(Duplicates(job, k, height, limit).to_bytes(format), format)
        if limit or format != "json":
            raise InputError("`limit` and CSV are for groups of duplicates. Give duplicates=true.")
        clusters, columns = cluster_documents(job, k, height, parent_k), job.summary().columns
        return json_response({"k": len(clusters), "columns": columns, "clusters": clusters})

    return await call.export(variant, answer)


@router.get(
    "/table",
    response_class=Response,
    response_description="The uploaded table, with each row's cluster.",
    responses=also_as(*LabeledTable.formats),
)
async def get_table(
    call: JobCall,
    k: K = None,
    height: Height = None,
    variant: Variant = None,
    format: Annotated[TableFormat, Query(description="`xlsx` is an Excel workbook.")] = "csv",
    details: Annotated[
        bool, Query(description="Add `cluster_title`, `confidence` and `outlier` after `cluster`.")
    ] = False,
) -> Response:
    """Every row and column in order, then `cluster`: empty for a dropped row, and -1 for noise.

    Once a user has given titles, `cluster_title` follows. A workbook has a second sheet, which sums
    the clusters up. The job's dataset must still be there.
    """

    def answer(job: JobResult) -> Response:
        if format == "xlsx":
            require_rows_fit(job.n)
        job.reserve_data()  # Its cells as text take as much again.
        table = LabeledTable(job, k, height, details=details)
        response = download(table.to_bytes(format), format)
        response.headers["Content-Disposition"] = f'attachment; filename="clusters.{format}"'
        return response

    return await call.export(variant, answer)
