from typing import Annotated, Literal

from fastapi import Query, Response

from dendrocut.tree.views import top
from dendrocut_service.exports import arrays, trees
from dendrocut_service.exports.names import leaf_names
from dendrocut_service.exports.svg import svg
from dendrocut_service.http.downloads import also_as, download
from dendrocut_service.http.job_result import JobResult
from dendrocut_service.http.rendering import (
    dendrogram_document,
    json_response,
)
from dendrocut_service.http.routes.parameters import Heavy, SharedBackend, Variant, result_router
from dendrocut_service.http.schemas.trees import Dendrogram

router = result_router()

TreeFormat = Literal["json", "npy", "newick", "hclust", "svg"]


@router.get(
    "/dendrogram",
    response_model=Dendrogram,
    response_description="The tree.",
    responses=also_as("npy", "newick", "hclust", "svg"),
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
) -> Response:
    def answer() -> Response:
        job = JobResult(backend, job_id, variant)
        tree = top(job.hierarchy(), leaves) if leaves else job.hierarchy()
        if format == "json":
            return json_response(dendrogram_document(tree, is_top=leaves is not None))
        if format == "npy":
            return download(arrays.npy(tree.linkage()), format)
        names = leaf_names(tree, job.row_names())
        if format == "hclust":
            document = trees.hclust(tree, names, job.job.request.method.name)
            return download(bytes(json_response(document).body), format)
        return download((svg if format == "svg" else trees.newick)(tree, names), format)

    return await heavy(answer)
