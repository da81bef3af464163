from typing import Annotated, Literal

from fastapi import Query, Response

from dendrocut.io.write.formats import arrays
from dendrocut.io.write.formats.cells import title_cells
from dendrocut.io.write.moves import MovedRows
from dendrocut.io.write.sample import Layout, sample_document
from dendrocut_service.http.answers.downloads import also_as, download
from dendrocut_service.http.answers.map_units import map_document
from dendrocut_service.http.answers.rendering import json_response, labels_document, mst_document
from dendrocut_service.http.routes.calls import JobCall
from dendrocut_service.http.routes.parameters import Height, K, Variant, result_router
from dendrocut_service.http.schemas.results import (
    Confidence,
    Labels,
    MapUnits,
    MovedRowList,
    Sample,
    SpanningTree,
)
from dendrocut_workers.job_result import JobResult

router = result_router()

Axis = Annotated[
    int | None, Query(ge=0, description="A column to plot. Default: a principal component.")
]
Leaves = Annotated[int, Query(ge=1, description="As for the dendrogram.")]
LabelsFormat = Literal["json", "csv", "npy"]
ConfidenceFormat = Literal["json", "csv"]


@router.get(
    "/labels",
    response_model=Labels,
    response_description="The partition.",
    responses=also_as("csv", "npy"),
)
async def get_labels(
    call: JobCall,
    k: K = None,
    height: Height = None,
    variant: Variant = None,
    format: Annotated[
        LabelsFormat, Query(description="CSV has each row's name or number too.")
    ] = "json",
) -> Response:
    """Cut the job's tree anywhere, with no new job. Without `k` or `height`: the job's own cut."""

    def answer(job: JobResult) -> Response:
        partition = job.partition(k, height)
        numbers, titles = partition.row_numbers, job.titles_at(partition)
        if format == "json":
            stored, is_own = job.row_outputs(), k is None and height is None
            outlast = job.spec.method.traits.row_outputs_outlast_cuts
            row_outputs = stored if is_own or outlast else {}
            return json_response({**labels_document(partition, titles), **row_outputs})
        if format == "csv":
            content = arrays.rows_csv(
                job.row_ids(), label=numbers, title=title_cells(numbers, titles)
            )
            return download(content, format)
        return download(arrays.npy(numbers), format)

    return await call.export_rows(variant, answer)


@router.get(
    "/confidence",
    response_model=Confidence,
    response_description="How surely each row lies in its cluster.",
    responses=also_as("csv"),
)
async def get_confidence(
    call: JobCall,
    k: K = None,
    height: Height = None,
    variant: Variant = None,
    format: Annotated[
        ConfidenceFormat, Query(description="CSV has each row's name or number, and its label.")
    ] = "json",
) -> Response:
    """Judge each row of any cut, and list the outliers. The job's dataset must still be there."""

    def answer(job: JobResult) -> Response:
        model = job.model_at(k, height)
        found = model.confidence()._asdict()
        numbers, titles = model.partition.row_numbers, job.titles_at(model.partition)
        if format == "json":
            return json_response(found | {"titles": titles})
        columns = {name: found[name] for name in ("confidence", "second", "outlier")}
        content = arrays.rows_csv(
            job.row_ids(), label=numbers, **columns, title=title_cells(numbers, titles)
        )
        return download(content, format)

    return await call.export(variant, answer)


@router.get(
    "/moves",
    response_model=MovedRowList,
    response_description="The rows that changed their cluster or joined, and then those that left.",
    responses=also_as("csv"),
)
async def get_moves(
    call: JobCall,
    variant: Variant = None,
    format: Annotated[
        Literal["json", "csv"], Query(description="CSV has the titles only if there are any.")
    ] = "json",
) -> Response:
    """For a job that `follows` another, if the rows have ids. It outlives the earlier job."""

    def answer(job: JobResult) -> Response:
        moved = MovedRows(job)
        if format == "json":
            return json_response({"items": moved.rows()})
        return download(moved.to_bytes(format), format)

    return await call.export_rows(variant, answer)


@router.get(
    "/mst",
    summary="Get MST",
    response_model=SpanningTree,
    response_description="The minimum spanning tree, under the job's scaling and metric.",
)
async def get_mst(call: JobCall, variant: Variant = None) -> Response:
    return await call.export_rows(variant, lambda job: json_response(mst_document(job.mst())))


@router.get("/map", response_model=MapUnits, response_description="The units of the job's map.")
async def get_map(
    call: JobCall,
    k: K = None,
    height: Height = None,
    variant: Variant = None,
    leaves: Leaves = 256,
) -> Response:
    """All that is needed to draw the map of a result that has `maps`, whatever its rows."""
    return await call.export_rows(
        variant, lambda job: json_response(map_document(job, k, height, leaves))
    )


@router.get("/sample", response_model=Sample, response_description="The sampled rows.")
async def get_sample(
    call: JobCall,
    variant: Variant = None,
    size: Annotated[int, Query(ge=1, le=100_000, description="The most rows.")] = 5000,
    leaves: Leaves = 256,
    x: Axis = None,
    y: Axis = None,
    layout: Annotated[
        Layout, Query(description="`neighbors` places the rows by their neighbour graph.")
    ] = "components",
) -> Response:
    """Rows to plot, drawn with the job's seed.

    While there is room, the first row of each leaf (without a tree, of each cluster) is among them.
    """
    return await call.export(
        variant, lambda job: json_response(sample_document(job, size, leaves, x, y, layout))
    )
