from functools import partial

from fastapi import Response

from dendrocut.io.model_file.document import SavedModel, write_model
from dendrocut_service.http.answers.downloads import download, only_as
from dendrocut_service.http.answers.spooling import written
from dendrocut_service.http.routes.calls import JobCall
from dendrocut_service.http.routes.parameters import Height, K, Variant, result_router
from dendrocut_workers.job_result import JobResult

router = result_router()


@router.get(
    "/model",
    response_class=Response,
    response_description="A model file.",
    responses=only_as("model"),
)
async def get_model(
    call: JobCall, k: K = None, height: Height = None, variant: Variant = None
) -> Response:
    """One file that places new rows as `/predict` does, which `dendrocut.load` opens in Python.

    It holds no more of the job's rows than its method needs.
    """

    def answer(result: JobResult) -> Response:
        empty = download(b"", "model")
        empty.headers["Content-Disposition"] = f'attachment; filename="{result.job.id}.dendrocut"'
        return written(empty, partial(write_model, SavedModel.of(result, k, height)))

    return await call.export(variant, answer)
