from fastapi import Response

from dendrocut_service.http.descriptions import clusters_document
from dendrocut_service.http.job_result import JobResult
from dendrocut_service.http.rendering import (
    json_response,
)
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
