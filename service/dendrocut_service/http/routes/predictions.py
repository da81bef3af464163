from typing import Annotated, BinaryIO, Literal

from fastapi import Depends, Query, Response

from dendrocut.io.write.prediction import Prediction as Answer
from dendrocut.resources.answers import prediction_bytes
from dendrocut.resources.reservations import reserve
from dendrocut_service.http.answers.downloads import also_as, download, with_warnings
from dendrocut_service.http.answers.predictors import ready_job
from dendrocut_service.http.answers.rendering import json_response
from dendrocut_service.http.intake.new_rows import new_rows_body, read_body
from dendrocut_service.http.intake.options import NewRowOptions
from dendrocut_service.http.problems import documented
from dendrocut_service.http.routes.calls import (
    JobCall,
)
from dendrocut_service.http.routes.parameters import Height, K, Variant, result_router
from dendrocut_service.http.schemas.bodies import file_or_json, reference
from dendrocut_service.http.schemas.predictions import Prediction
from dendrocut_workers.job_result import JobResult

router = result_router()

_NEW_ROWS = file_or_json(
    {"title": "NewRows", "anyOf": [reference("InlineData"), reference("StoredRows")]},
    {"points": [[1, 0], [4, 6]]},
)


@router.post(
    "/predict",
    response_model=Prediction,
    response_description="A cluster for each new row.",
    responses=documented(400, 413) | also_as("csv"),
    openapi_extra=_NEW_ROWS,
)
async def predict_labels(
    call: JobCall,
    options: Annotated[NewRowOptions, Depends()],
    k: K = None,
    height: Height = None,
    variant: Variant = None,
    format: Annotated[
        Literal["json", "csv"],
        Query(description="With CSV, any warnings are in the header `Dendrocut-Warnings`."),
    ] = "json",
) -> Response:
    """Place new rows in the clusters of any cut, under the job's scaling and metric.

    A file is read as the job's dataset was, unless an option says otherwise. Columns are matched by
    name. Each row gets a confidence, and is `novel` if it is like no cluster.
    """
    backend, models = call.backend, call.request.app.state.models

    def answer(file: BinaryIO, result: JobResult) -> Response:
        job = ready_job(models, result, k, height)
        with call.body_within("heavy_memory_bytes"):
            new = read_body(file, job.template, options.given(), backend)
            backend.settings.limits.require_data(new.dataset.data)
            reserve(prediction_bytes(new.dataset.data))
        titles = result.titles
        if titles and (k, height, variant) != (None, None, None):
            titles = result.titles_at(result.partition(k, height))
        known = job.template.table.rows if job.template.table else None
        found = Answer(job.predictor.predict(new.dataset), new, titles, job.names, known)
        if format == "json":
            return json_response(found.document)
        return with_warnings(download(found.to_bytes(format), format), found.warnings)

    async with new_rows_body(call.request, backend.settings) as file:
        return await call.export(variant, lambda result: answer(file, result))
