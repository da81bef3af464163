from functools import partial
from typing import Annotated, Literal

from fastapi import Query, Response

from dendrocut.io.write import arrays, trees
from dendrocut.io.write.pictures.dendrogram import dendrogram_sheet
from dendrocut.io.write.pictures.heatmap_sheet import heatmap_sheet
from dendrocut.io.write.pictures.names import leaf_names
from dendrocut.io.write.pictures.png import png
from dendrocut.io.write.pictures.svg import Sheet
from dendrocut.tree.views import top
from dendrocut_service.http.answers import pictures
from dendrocut_service.http.answers.downloads import also_as, download
from dendrocut_service.http.answers.job_result import JobResult
from dendrocut_service.http.answers.memory import reserve_rows
from dendrocut_service.http.answers.rendering import dendrogram_document, json_response
from dendrocut_service.http.routes.parameters import (
    Heavy,
    Height,
    K,
    SharedBackend,
    Variant,
    result_router,
)
from dendrocut_service.http.schemas.trees import Dendrogram, Heatmap

router = result_router()

TreeFormat = Literal["json", "npy", "newick", "hclust", "svg", "png"]
HeatmapFormat = Literal["svg", "png", "json"]
Order = Annotated[
    Literal["default", "optimal"],
    Query(
        description="`optimal` turns the branches so that adjacent leaves are most alike. "
        f"It takes up to {pictures.MOST_ORDERED_LEAVES:,} leaves, and needs the job's dataset."
    ),
]


@router.get(
    "/dendrogram",
    response_model=Dendrogram,
    response_description="The tree.",
    responses=also_as("npy", "newick", "hclust", "svg", "png"),
)
async def get_dendrogram(
    job_id: str,
    backend: SharedBackend,
    heavy: Heavy,
    variant: Variant = None,
    leaves: Annotated[
        int | None,
        Query(ge=1, description="Keep the top alone: leaf i is cluster i of the cut at this k."),
    ] = None,
    format: Annotated[TreeFormat, Query(description="`npy` is SciPy's linkage matrix.")] = "json",
    order: Order = "default",
    k: K = None,
    height: Height = None,
) -> Response:
    """A picture shows the cut at `k` or `height`, or else the job's own."""

    is_picture, is_cut = format in ("svg", "png"), k is not None or height is not None

    def answer(job: JobResult) -> Response:
        tree = top(job.hierarchy(), leaves) if leaves else job.hierarchy()
        partition = pictures.shown_partition(job, k, height) if is_picture or is_cut else None
        if format == "png":
            pictures.require_few_leaves(tree)
        if is_picture or format == "newick":
            reserve_rows(tree.leaves, "tree_text")
        if order == "optimal":
            tree = pictures.in_optimal_order(job, tree)
        if format == "npy":
            return download(arrays.npy(tree.linkage()), format)
        row_names = job.row_names()
        if format == "json":
            names = row_names and leaf_names(tree, row_names)
            return json_response(dendrogram_document(tree, names, is_top=leaves is not None))
        if format == "hclust":
            document = trees.hclust(tree, leaf_names(tree, row_names), job.job.request.method.name)
            return download(bytes(json_response(document).body), format)
        if format == "newick":
            return download(trees.newick(tree, leaf_names(tree, row_names)), format)
        names, own_cut = leaf_names(tree, row_names, "group"), job.job.request.cut
        at = height if is_cut or own_cut is None else own_cut.height
        return _picture(dendrogram_sheet(tree, names, pictures.title(job), partition, at), format)

    open_job = partial(JobResult, backend, job_id, variant)
    if is_picture or order == "optimal":
        return await heavy(lambda: answer(open_job()))
    return await heavy.unless_small(open_job, answer)


@router.get(
    "/heatmap",
    response_model=Heatmap,
    response_description="The heat map.",
    responses=also_as("svg", "png"),
)
async def get_heatmap(
    job_id: str,
    backend: SharedBackend,
    heavy: Heavy,
    k: K = None,
    height: Height = None,
    variant: Variant = None,
    format: Annotated[HeatmapFormat, Query(description="A picture, or its numbers.")] = "svg",
    order: Order = "default",
    rows: Annotated[
        int, Query(ge=2, le=1000, description="More rows than this are averaged into bands.")
    ] = 200,
    columns: Annotated[
        int, Query(ge=1, le=500, description="Of more columns, so many of the most varied.")
    ] = 100,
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

    def answer() -> Response:
        job = JobResult(backend, job_id, variant)
        partition = pictures.shown_partition(job, k, height)
        found = pictures.heatmap_of(job, partition, order == "optimal", rows, columns, standardize)
        row_names, column_names = pictures.heatmap_names(job, found)
        if format == "json":
            return json_response(pictures.heatmap_document(job, found, row_names, column_names))
        sheet = heatmap_sheet(found, row_names, column_names, pictures.title(job), partition)
        return _picture(sheet, format)

    return await heavy(answer)


def _picture(sheet: Sheet, format: str) -> Response:
    return download(png(sheet) if format == "png" else sheet.svg(), format)
