import inspect

from fastapi import APIRouter
from fastapi.responses import RedirectResponse

from dendrocut.distances import METRICS
from dendrocut_service.errors import NotReadyError
from dendrocut_service.problems import documented
from dendrocut_service.routes.parameters import SharedBackend
from dendrocut_service.schemas.discovery import Catalogue, Health, MethodInfo, MetricInfo, Readiness
from dendrocut_workers.methods import METHODS
from dendrocut_workers.methods.base import BaseMethod

router = APIRouter(tags=["service"])


@router.get("/healthz", response_description="The API process is alive.")
async def check_health() -> Health:
    return Health(status="ok")


@router.get("/readyz", response_description="A job could run now.", responses=documented(503))
def check_readiness(backend: SharedBackend) -> Readiness:
    workers = backend.warm_workers()
    if not workers:
        raise NotReadyError(
            "No worker is ready: none is running, or they are still compiling kernels. "
            "Jobs are accepted, and wait in the queue."
        )
    return Readiness(status="ok", workers=workers)


@router.get("/methods", response_description="The methods and metrics that a job may name.")
def list_methods() -> Catalogue:
    return Catalogue(
        methods=[_describe(name, method) for name, method in METHODS.items()],
        metrics=[MetricInfo.model_validate(one, from_attributes=True) for one in METRICS.values()],
    )


@router.get("/", include_in_schema=False)
async def show_docs() -> RedirectResponse:
    return RedirectResponse("docs")


def _describe(name: str, method: type[BaseMethod]) -> MethodInfo:
    fields = method.model_json_schema()["properties"]
    parameters = {field: schema for field, schema in fields.items() if field != "name"}
    return MethodInfo(name=name, summary=inspect.getdoc(method) or "", parameters=parameters)
