from typing import Annotated, BinaryIO

from fastapi import Depends, Request, Response

from dendrocut.io.content import Upload
from dendrocut.resources.answers import prediction_bytes
from dendrocut.resources.reservations import reserve
from dendrocut_service.http.answers.job_result import JobResult
from dendrocut_service.http.answers.predictors import ReadyJob, ready_job
from dendrocut_service.http.answers.rendering import json_response
from dendrocut_service.http.intake.new_rows import new_rows_body, read_body
from dendrocut_service.http.intake.options import NewRowOptions
from dendrocut_service.http.problems import documented
from dendrocut_service.http.routes.parameters import (
    Heavy,
    Height,
    K,
    Models,
    SharedBackend,
    Variant,
    result_router,
)
from dendrocut_service.http.schemas.bodies import file_or_json, reference
from dendrocut_service.http.schemas.predictions import Prediction

router = result_router()

_NEW_ROWS = file_or_json(
    {"title": "NewRows", "anyOf": [reference("InlineData"), reference("StoredRows")]},
    {"points": [[1, 0], [4, 6]]},
)


@router.post(
    "/predict",
    response_model=Prediction,
    response_description="A cluster for each new row.",
    responses=documented(400, 413),
    openapi_extra=_NEW_ROWS,
)
async def predict_labels(
    job_id: str,
    request: Request,
    backend: SharedBackend,
    heavy: Heavy,
    models: Models,
    options: Annotated[NewRowOptions, Depends()],
    k: K = None,
    height: Height = None,
    variant: Variant = None,
) -> Response:
    """Place new rows in the clusters of any cut, under the job's scaling and metric.

    A file is read as the job's dataset was, unless an option says otherwise. Columns are matched by
    name.
    """

    def read(file: BinaryIO, job: ReadyJob) -> Upload:
        new = read_body(file, job.template, options.given(), backend)
        data = new.dataset.data
        backend.settings.limits.require_data(data)
        reserve(prediction_bytes(data))
        return new

    def answer(file: BinaryIO) -> Response:
        job = ready_job(models, JobResult(backend, job_id, variant), k, height)
        with heavy.reading_body():
            new = read(file, job)
        found, table = job.predictor.predict(new.dataset), new.table
        known = job.template.table.rows if job.template.table else None
        return json_response(
            found._asdict()
            | {
                "nearest_names": job.names and job.names.take(found.nearest).to_pylist(),
                "nearest_rows": None if known is None else known[found.nearest],
                "names": new.dataset.names,
                "rows": table and table.rows,
                "total_rows": table.length if table and table.rows is not None else None,
                "warnings": list(new.warnings),
            }
        )

    async with new_rows_body(request, backend.settings) as file:
        return await heavy(lambda: answer(file))
