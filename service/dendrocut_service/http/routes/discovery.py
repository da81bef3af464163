import inspect

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

from dendrocut.distances import METRICS
from dendrocut.methods.base import BaseMethod
from dendrocut.methods.registry import METHODS
from dendrocut_service.http.errors import NotReadyError
from dendrocut_service.http.metrics import ServiceCollector
from dendrocut_service.http.problems import documented
from dendrocut_service.http.routes.calls import SharedBackend
from dendrocut_service.http.schemas.discovery import (
    Catalogue,
    Health,
    MethodInfo,
    MetricInfo,
    Readiness,
)

router = APIRouter(tags=["service"])
open_router = APIRouter(tags=["service"])
"""What needs no API key."""


@open_router.get("/healthz", response_description="The API process is alive.")
async def check_health() -> Health:
    return Health(status="ok")


@open_router.get("/readyz", response_description="A job could run now.", responses=documented(503))
def check_readiness(request: Request) -> Readiness:
    workers = request.app.state.backend.warm_workers()
    if not workers:
        raise NotReadyError(
            "No worker is ready: none is running, they are still compiling kernels, or Redis "
            "refuses their writes. Jobs that are accepted wait in the queue."
        )
    return Readiness(status="ok", workers=workers)


@router.get("/methods", response_description="The methods and metrics that a job may name.")
def list_methods() -> Catalogue:
    return Catalogue(
        methods=[_describe(name, method) for name, method in METHODS.items()],
        metrics=[MetricInfo.model_validate(one, from_attributes=True) for one in METRICS.values()],
    )


@router.get(
    "/metrics",
    response_class=PlainTextResponse,
    response_description="The whole service's figures, for Prometheus.",
    responses=documented(503),
)
def get_metrics(backend: SharedBackend, request: Request) -> PlainTextResponse:
    text = generate_latest(ServiceCollector(backend, request))
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")


def _describe(name: str, method: type[BaseMethod]) -> MethodInfo:
    fields = method.model_json_schema()["properties"]
    parameters = {field: schema for field, schema in fields.items() if field != "name"}
    return MethodInfo(
        name=name,
        summary=inspect.getdoc(method) or "",
        parameters=parameters,
        takes_cut=method.traits.takes_cut,
        finds_clusters=method.traits.finds_clusters,
    )
