from functools import partial

from fastapi import Request, Response

from dendrocut.data.dataset import Dataset
from dendrocut_service.http.bodies import json_body
from dendrocut_service.http.job_result import JobResult
from dendrocut_service.http.problems import documented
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
from dendrocut_service.http.schemas.predictions import Prediction
from dendrocut_service.readers.formats.json_dataset import read_json_dataset
from dendrocut_service.readers.formats.json_text import parse_document
from dendrocut_service.readers.limits import require_data_within
from dendrocut_workers.model.dataset import require_columns

router = result_router()

_NEW_ROWS = {
    "required": True,
    "content": {
        "application/json": {
            "schema": {"$ref": "#/components/schemas/InlineData"},
            "example": {"points": [[1, 0], [4, 6]]},
        }
    },
}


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
