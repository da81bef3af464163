from fastapi import Response

from dendrocut.io.write.report.document import POLICY, Report
from dendrocut.io.write.report.subject import Circumstances, Subject
from dendrocut_service.http.answers.downloads import download, only_as
from dendrocut_service.http.routes.calls import JobCall
from dendrocut_service.http.routes.parameters import Height, K, Variant, result_router
from dendrocut_workers.job_result import JobResult

router = result_router()

# The sandbox keeps the report apart from the page, which holds the API key.
_POLICY = f"{POLICY}; frame-ancestors 'none'; sandbox allow-modals"


@router.get(
    "/report",
    response_class=Response,
    response_description="One HTML file that needs nothing else.",
    responses=only_as("html"),
)
async def get_report(
    call: JobCall, k: K = None, height: Height = None, variant: Variant = None
) -> Response:
    """The verdict, the changes, the cards, the map, the tree and what was done to each column.

    A part that the result lacks is left out, with the reason.
    """

    def answer(result: JobResult) -> Response:
        result.outputs()  # It refuses a variant that the job lacks.
        job = call.backend.results.whole(result.job)
        found = job.result
        assert found is not None
        circumstances = Circumstances(
            name=job.request.name,
            date=job.finished_at or job.created_at,
            exact=(found.sweep[result.variant] if found.sweep else found).exact,
            warnings=job.warnings,
            preparation=found.preparation,
            embedding=found.embedding,
        )
        subject = Subject(result, circumstances, k, height)
        response = download(Report(subject).to_bytes("html"), "html", _POLICY)
        response.headers["Content-Disposition"] = 'inline; filename="report.html"'
        return response

    return await call.export(variant, answer)
