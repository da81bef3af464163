from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response

from dendrocut.data.dataset import Dataset
from dendrocut.tree.views import top
from dendrocut_service.exports import arrays, trees
from dendrocut_service.exports.names import leaf_names
from dendrocut_service.exports.svg import svg
from dendrocut_service.http.bodies import json_body
from dendrocut_service.http.job_result import JobResult
from dendrocut_service.http.problems import documented
from dendrocut_service.http.rendering import (
    clusters_document,
    dendrogram_document,
    json_response,
    labels_document,
    mst_document,
)
from dendrocut_service.http.routes.parameters import Heavy, SharedBackend
from dendrocut_service.http.sampling import Layout, sample_document
from dendrocut_service.http.schemas.results import (
    Clusters,
    Dendrogram,
    Labels,
    Prediction,
    Sample,
    SpanningTree,
)
from dendrocut_service.readers.formats.json_dataset import read_json_dataset
from dendrocut_service.readers.formats.json_text import parse_document
from dendrocut_service.readers.limits import require_data_within
from dendrocut_workers.model.dataset import require_columns

router = APIRouter(prefix="/jobs/{job_id}", tags=["results"], responses=documented(404, 409, 503))

Variant = Annotated[
    int | None, Query(ge=0, description="An index into `result.sweep`. Default: the selected one.")
]
K = Annotated[int | None, Query(ge=1, description="Cut into this many clusters.")]
Height = Annotated[
    float | None,
    Query(ge=0, allow_inf_nan=False, description="Apply the merges at or below this height."),
]
Axis = Annotated[
    int | None, Query(ge=0, description="A column to plot. Default: a principal component.")
]
LabelsFormat = Literal["json", "csv", "npy"]
TreeFormat = Literal["json", "npy", "newick", "hclust", "svg"]

_MEDIA_TYPES = {
    "csv": "text/csv",
    "npy": "application/octet-stream",
    "newick": "text/plain",
    "hclust": "application/vnd.dendrocut.hclust+json",
    "svg": "image/svg+xml",
}
_NEW_ROWS = {
    "required": True,
    "content": {
        "application/json": {
            "schema": {"$ref": "#/components/schemas/InlineData"},
            "example": {"points": [[1, 0], [4, 6]]},
        }
    },
}


def _also_as(*formats: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {_MEDIA_TYPES[format]: {} for format in formats}}}


@router.get(
    "/labels",
    response_model=Labels,
    response_description="The partition.",
    responses=_also_as("csv", "npy"),
)
async def get_labels(
    job_id: str,
    backend: SharedBackend,
    heavy: Heavy,
    k: K = None,
    height: Height = None,
    variant: Variant = None,
    format: Annotated[LabelsFormat, Query(description="CSV has the rows' names too.")] = "json",
) -> Response:
    """Cut the job's tree anywhere, with no new job. Without `k` or `height`: the job's own cut."""

    def answer() -> Response:
        job = JobResult(backend, job_id, variant)
        partition = job.partition(k, height)
        if format == "json":
            row_outputs = job.row_outputs() if k is None and height is None else {}
            return json_response(labels_document(partition) | row_outputs)
        if format == "csv":
            return _file(arrays.labels_csv(partition.labels, job.row_names()), format)
        return _file(arrays.npy(partition.labels), format)

    return await heavy(answer)


@router.get(
    "/dendrogram",
    response_model=Dendrogram,
    response_description="The tree.",
    responses=_also_as("npy", "newick", "hclust", "svg"),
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
            return _file(arrays.npy(tree.linkage()), format)
        names = leaf_names(tree, job.row_names())
        if format == "hclust":
            document = trees.hclust(tree, names, job.job.request.method.name)
            return _file(bytes(json_response(document).body), format)
        return _file((svg if format == "svg" else trees.newick)(tree, names), format)

    return await heavy(answer)


@router.get(
    "/mst",
    summary="Get MST",
    response_model=SpanningTree,
    response_description="The minimum spanning tree, under the job's scaling and metric.",
)
async def get_mst(
    job_id: str, backend: SharedBackend, heavy: Heavy, variant: Variant = None
) -> Response:
    return await heavy(
        lambda: json_response(mst_document(JobResult(backend, job_id, variant).mst()))
    )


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
        properties = job.model(k, height).describe()
        return json_response(clusters_document(properties, job.dataset().columns, job.row_names()))

    return await heavy(answer)


@router.get("/sample", response_model=Sample, response_description="The sampled rows.")
async def get_sample(
    job_id: str,
    backend: SharedBackend,
    heavy: Heavy,
    variant: Variant = None,
    size: Annotated[int, Query(ge=1, le=100_000, description="The most rows.")] = 5000,
    leaves: Annotated[int, Query(ge=1, description="As for the dendrogram.")] = 256,
    x: Axis = None,
    y: Axis = None,
    layout: Annotated[
        Layout, Query(description="`neighbors` places the rows by their neighbour graph.")
    ] = "components",
) -> Response:
    """Rows to plot, drawn with the job's seed.

    While there is room, the first row of each leaf (without a tree, of each cluster) is among them.
    """
    return await heavy(
        lambda: json_response(
            sample_document(JobResult(backend, job_id, variant), size, leaves, x, y, layout)
        )
    )


@router.post(
    "/predict",
    response_model=Prediction,
    response_description="A cluster for each new row.",
    responses=documented(400, 413),
    openapi_extra={"requestBody": _NEW_ROWS},
)
async def predict_labels(
    job_id: str,
    request: Request,
    backend: SharedBackend,
    heavy: Heavy,
    k: K = None,
    height: Height = None,
    variant: Variant = None,
) -> Response:
    """Place new rows in the clusters of any cut, under the job's scaling and metric."""

    def answer(body: bytes) -> Response:
        job = JobResult(backend, job_id, variant)
        new: Dataset = read_json_dataset(parse_document(body), "The body")
        require_data_within(new.data, backend.settings)
        require_columns(new, job.dataset())
        return json_response({"labels": job.model(k, height).predict(new.data)})

    return await heavy(partial(answer, await json_body(request, backend.settings)))


def _file(content: bytes, format: str) -> Response:
    # A picture that is opened on its own is a page, and must not be able to run or load anything.
    headers = {"X-Content-Type-Options": "nosniff", "Content-Security-Policy": "default-src 'none'"}
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[format])
