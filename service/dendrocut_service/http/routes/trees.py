from typing import Annotated

from fastapi import Query, Response

from dendrocut.io.write import heatmap
from dendrocut.io.write.dendrogram import MOST_ORDERED_LEAVES, Dendrogram, LeafOrder, TreeFormat
from dendrocut.io.write.heatmap import Heatmap, HeatmapFormat
from dendrocut_service.http.answers.downloads import also_as, download
from dendrocut_service.http.routes.calls import JobCall
from dendrocut_service.http.routes.parameters import Height, K, Variant, result_router
from dendrocut_service.http.schemas import trees as schemas
from dendrocut_workers.job_result import JobResult

router = result_router()

Order = Annotated[
    LeafOrder,
    Query(
        description="`optimal` turns the branches so that adjacent leaves are most alike. "
        f"It takes up to {MOST_ORDERED_LEAVES:,} leaves, and needs the job's dataset."
    ),
]


@router.get(
    "/dendrogram",
    response_model=schemas.Dendrogram,
    response_description="The tree.",
    responses=also_as("npy", "newick", "hclust", "svg", "png"),
)
async def get_dendrogram(
    call: JobCall,
    variant: Variant = None,
    leaves: Annotated[
        int | None,
        Query(ge=1, description="Keep the top alone: a leaf for each cluster at this k."),
    ] = None,
    format: Annotated[TreeFormat, Query(description="`npy` is SciPy's linkage matrix.")] = "json",
    order: Order = "default",
    k: K = None,
    height: Height = None,
) -> Response:
    """A picture shows the cut at `k` or `height`, or else the job's own."""

    def answer(job: JobResult) -> Response:
        return download(Dendrogram(job, k, height, leaves, order).to_bytes(format), format)

    def reads_no_data(job: JobResult) -> bool:
        """The titles of leaves that are groups come from the dataset."""
        return format == "npy" or (leaves is None and job.hierarchy().leaf_of is None)

    if format in ("svg", "png") or order == "optimal":
        return await call.export(variant, answer)
    return await call.export_rows(variant, answer, reads_no_data)


@router.get(
    "/heatmap",
    response_model=schemas.Heatmap,
    response_description="The heat map.",
    responses=also_as("svg", "png"),
)
async def get_heatmap(
    call: JobCall,
    k: K = None,
    height: Height = None,
    variant: Variant = None,
    format: Annotated[HeatmapFormat, Query(description="A picture, or its numbers.")] = "svg",
    order: Order = "default",
    rows: Annotated[
        int,
        Query(
            ge=2, le=heatmap.MOST_ROWS, description="More rows than this are averaged into bands."
        ),
    ] = heatmap.USUAL_ROWS,
    columns: Annotated[
        int,
        Query(
            ge=1,
            le=heatmap.MOST_COLUMNS,
            description="Of more columns, so many of the most varied.",
        ),
    ] = heatmap.USUAL_COLUMNS,
    standardize: Annotated[
        bool | None,
        Query(
            description="Colour by each column's z-scores. "
            "Default: if the job scaled the columns, or their units differ."
        ),
    ] = None,
) -> Response:
    """The values in leaf order, with the row tree, a column tree and the clusters of any cut.

    The job's dataset must still be there, and have columns of numbers.
    """

    def answer(job: JobResult) -> Response:
        found = Heatmap(job, k, height, order, rows, columns, standardize)
        return download(found.to_bytes(format), format)

    return await call.export(variant, answer)
