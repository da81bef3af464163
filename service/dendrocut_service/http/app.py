"""The application: its routes and its OpenAPI document."""

from functools import partial
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline
from starlette.types import ASGIApp

from dendrocut_service.http.document import complete_document
from dendrocut_service.http.lifespan import lifespan
from dendrocut_service.http.middleware.head import head_as_get
from dendrocut_service.http.middleware.proxy import public_paths
from dendrocut_service.http.middleware.request_log import log_request
from dendrocut_service.http.problems import answer_errors_with_problems, documented
from dendrocut_service.http.routes import (
    clusters,
    datasets,
    discovery,
    explorer,
    jobs,
    models,
    predictions,
    report,
    results,
    scores,
    trees,
)
from dendrocut_service.http.routes.calls import (
    callers_backend,
)
from dendrocut_service.http.routes.extensions import by_extension
from dendrocut_service.http.routes.parameters import refuse_unknown_options
from dendrocut_workers.model.settings import Settings


def create_app(settings: Settings) -> FastAPI:
    """Nothing connects or starts until the app is served."""
    app = FastAPIOffline(
        title="dendrocut",
        version=version("dendrocut"),
        summary="Fast, exact hierarchical clustering.",
        description="Send data to `POST /jobs` with `Prefer: wait=30`, and read the labels from "
        "the answer. Store large data once with `POST /datasets`.",
        license_info={"name": "MIT", "identifier": "MIT"},
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        lifespan=lifespan,
    )
    app.state.settings = settings
    known_options = Depends(refuse_unknown_options)
    of_jobs = jobs, results, trees, clusters, report, predictions, models
    for resource in (*of_jobs, datasets, scores, discovery):
        for router in (resource.router, by_extension(resource.router)):
            app.include_router(
                router,
                dependencies=[Depends(callers_backend), known_options],
                responses=documented(401, 403, 422),
            )
    app.include_router(
        discovery.open_router, dependencies=[known_options], responses=documented(422)
    )
    app.include_router(explorer.router)
    app.add_middleware(_with_middleware)
    answer_errors_with_problems(app)
    complete_document(app)
    return app


def _with_middleware(app: ASGIApp) -> ASGIApp:
    """The log is outermost, so it has each request as it came. The lifespan is no request."""
    wrapped = partial(log_request, partial(public_paths, partial(head_as_get, app)))
    return lambda scope, *streams: (wrapped if scope["type"] == "http" else app)(scope, *streams)
