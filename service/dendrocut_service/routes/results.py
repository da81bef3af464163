from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from dendrocut.errors import InputError
from dendrocut.tree import Hierarchy, Partition, cut
from dendrocut_service.errors import NotSucceededError
from dendrocut_service.problems import documented
from dendrocut_service.rendering import (
    clusters_document,
    dendrogram_document,
    json_response,
    labels_document,
    mst_document,
)
from dendrocut_service.routes.parameters import SharedBackend
from dendrocut_service.schemas.results import Clusters, Dendrogram, Labels, SpanningTree
from dendrocut_workers.backend import Backend
from dendrocut_workers.jobs import JobRecord
from dendrocut_workers.summaries import centres_of

router = APIRouter(prefix="/jobs/{job_id}", tags=["results"], responses=documented(404, 409, 503))

Variant = Annotated[
    int | None, Query(ge=0, description="An index into `result.sweep`. Default: the selected one.")
]
K = Annotated[int | None, Query(ge=1, description="Cut into this many clusters.")]
Height = Annotated[
    float | None,
    Query(ge=0, allow_inf_nan=False, description="Apply the merges at or below this height."),
]
Format = Annotated[Literal["json"], Query(description="The form of the answer.")]


@router.get("/labels", response_model=Labels, response_description="The partition.")
def get_labels(
    job_id: str,
    backend: SharedBackend,
    k: K = None,
    height: Height = None,
    variant: Variant = None,
    format: Format = "json",
) -> Response:
    """Cut the job's tree anywhere, with no new job. Without `k` or `height`: the job's own cut."""
    job = _succeeded(job_id, backend)
    document = labels_document(_partition(job, backend, variant, k, height))
    if k is None and height is None:
        document |= backend.results.row_values(job, variant)
    return json_response(document)


@router.get("/clusters", response_model=Clusters, response_description="The clusters, by label.")
def get_clusters(
    job_id: str, backend: SharedBackend, k: K = None, height: Height = None, variant: Variant = None
) -> Response:
    """Describe the clusters of any cut. The job's dataset must still be there."""
    job = _succeeded(job_id, backend)
    partition = _partition(job, backend, variant, k, height)
    assert job.result is not None
    dataset = backend.datasets.get(job.dataset)
    data = backend.datasets.load(dataset)
    centres = centres_of(data, job.request, job.result.outcome(variant), partition)
    return json_response(clusters_document(partition, dataset.columns, centres))


@router.get("/dendrogram", response_model=Dendrogram, response_description="The whole tree.")
def get_dendrogram(
    job_id: str, backend: SharedBackend, variant: Variant = None, format: Format = "json"
) -> Response:
    hierarchy = _hierarchy(_succeeded(job_id, backend), backend, variant)
    return json_response(dendrogram_document(hierarchy))


@router.get(
    "/mst",
    summary="Get MST",
    response_model=SpanningTree,
    response_description="The minimum spanning tree, under the job's scaling and metric.",
)
def get_mst(job_id: str, backend: SharedBackend, variant: Variant = None) -> Response:
    return json_response(mst_document(backend.results.mst(_succeeded(job_id, backend), variant)))


def _partition(
    job: JobRecord, backend: Backend, variant: int | None, k: int | None, height: float | None
) -> Partition:
    if k is not None or height is not None:
        return cut(_hierarchy(job, backend, variant), k, height)
    if (labels := backend.results.labels(job, variant)) is None:
        raise InputError("This job has no cut of its own. Add ?k= or ?height=.")
    return Partition.of(labels)


def _hierarchy(job: JobRecord, backend: Backend, variant: int | None) -> Hierarchy:
    if hierarchy := backend.results.hierarchy(job, variant):
        return hierarchy
    raise InputError(
        f"This {job.request.method.name!r} job gave one partition and no tree. For other clusters "
        "submit a new job, which reuses the cached MST if it needs one."
    )


def _succeeded(job_id: str, backend: Backend) -> JobRecord:
    job = backend.jobs.get(job_id)
    if not job.has_ended:
        raise NotSucceededError(
            f"The job is still {job.status}. Wait for it: GET /jobs/{job.id} with Prefer: wait=30."
        )
    if job.status != "succeeded":
        cause = f"failed: {job.error.detail}" if job.error else "was canceled."
        raise NotSucceededError(f"There is no result, so submit a new job. This one {cause}")
    return job
