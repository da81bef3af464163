"""Every error as an RFC 9457 problem."""

import logging
from collections.abc import Callable
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from redis.exceptions import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from dendrocut.data.errors import InputError, quote
from dendrocut.io.errors import MalformedBodyError, TooLargeError
from dendrocut.methods.validation import explain
from dendrocut_service.http.errors import (
    BusyError,
    ForbiddenError,
    NotReadyError,
    UnauthorizedError,
)
from dendrocut_service.http.schemas.problems import Problem
from dendrocut_workers.model.errors import (
    NotFoundError,
    NotKeepableError,
    NotSucceededError,
    QueueFullError,
    QuotaError,
    UnreadableError,
)

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"

_REDIS_REFUSALS = {
    "OOM": "is full. Delete jobs or datasets, or try later",
    "MISCONF": "cannot save to its disk, and refuses every change (MISCONF). Try again later",
}


def _explain_redis(error: RedisError) -> str:
    """Only an error that the server has sent has a code. Its other words are for the log."""
    if not (code := error.status_code):
        return "The service cannot reach Redis. Try again shortly."
    return f"The service's Redis {_REDIS_REFUSALS.get(code, f'refuses this ({code}). Try later')}."


# Exception, status, and the detail where the exception's own message is not meant for users.
_ANSWERS: dict[type[Exception], tuple[int, str | Callable[[Any], str] | None]] = {
    MalformedBodyError: (400, None),
    ClientDisconnect: (400, "The body ended early. Send it again."),
    UnauthorizedError: (401, None),
    ForbiddenError: (403, None),
    NotFoundError: (404, None),
    NotSucceededError: (409, None),
    NotKeepableError: (409, None),
    TooLargeError: (413, None),
    QuotaError: (413, None),
    InputError: (422, None),
    QueueFullError: (429, None),
    BusyError: (429, None),
    UnreadableError: (500, None),
    Exception: (500, "The service has a fault, which is in its log. Please report it."),
    NotReadyError: (503, None),
    RedisError: (503, _explain_redis),
    OSError: (503, "The service cannot use its storage, which may be full. Try again later."),
    MemoryError: (503, "The service is short of memory. Try again later, or with less data."),
}

_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "5"},
    503: {"Retry-After": "1"},
}

_MEANINGS = {
    400: "The body is malformed.",
    401: "The service has API keys, and none of them was sent.",
    403: "The service has no API keys, and the request may come from a foreign web page.",
    404: "There is no such resource, or it has expired.",
    409: "The job has not succeeded.",
    413: "The request is over one of the service's limits.",
    422: "The data, a field or an option cannot be used.",
    429: "Too many jobs or requests are waiting; see `Retry-After`.",
    503: "The service cannot do this now; see `Retry-After`.",
}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI responses of a route that may answer with these problems."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def answer_errors_with_problems(app: FastAPI) -> None:
    for kind in _ANSWERS:
        app.add_exception_handler(kind, _answer_exception)
    app.exception_handler(RequestValidationError)(_answer_invalid_option)
    app.exception_handler(HTTPException)(_answer_routing_error)


async def _answer_exception(_: Request, error: Exception) -> Response:
    status, detail = next(_ANSWERS[kind] for kind in type(error).__mro__ if kind in _ANSWERS)
    if callable(detail):
        detail = detail(error)
    if status == 503 and detail:
        logger.warning("%s: %s", type(error).__name__, error)
    headers = _HEADERS.get(status, {})
    place = {member: getattr(error, member, None) for member in ("row", "column", "line")}
    return _response(
        status, detail or str(error), headers, fixes=getattr(error, "fixes", None) or None, **place
    )


async def _answer_invalid_option(_: Request, error: RequestValidationError) -> Response:
    return _response(422, explain(error.errors()), {})


async def _answer_routing_error(request: Request, error: HTTPException) -> Response:
    path = quote(request.scope["path"])
    if error.status_code == 404:
        return _response(404, f"There is nothing at {path}. /docs lists the routes.", {})
    if error.status_code == 405:
        allowed = ", ".join(_methods_at(request))
        return _response(405, f"{path} takes only {allowed}.", {"Allow": allowed})
    return _response(error.status_code, error.detail, {})


def _methods_at(request: Request) -> list[str]:
    # Starlette names only the methods of the first route that has the path.
    routed_as = {"GET": "GET", "HEAD": "GET", "POST": "POST", "PATCH": "PATCH", "DELETE": "DELETE"}
    return [
        method
        for method, routed in routed_as.items()
        if any(
            route.matches({**request.scope, "method": routed})[0] is Match.FULL
            for route in request.app.routes
        )
    ] or ["GET", "HEAD"]


def _response(status: int, detail: str, headers: dict[str, str], **place: Any) -> Response:
    problem = Problem(status=status, title=HTTPStatus(status).phrase, detail=detail, **place)
    return Response(problem.model_dump_json(exclude_none=True), status, headers, MEDIA_TYPE)
