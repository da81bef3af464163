"""Routes by extension: `labels.csv` is `labels?format=csv`, and `predict.json` takes JSON alone.

A client generator gives an operation one type of body and one of answer, so each format needs an
operation of its own. They follow from a route's `format` option and from its body's media types.
"""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, get_args, get_type_hints

from fastapi import APIRouter, Response
from fastapi.routing import APIRoute

from dendrocut_service.http.answers.downloads import only_as

_JSON = "application/json"


def by_extension(router: APIRouter) -> APIRouter:
    extended = APIRouter()
    for route in router.routes:
        if not isinstance(route, APIRoute):
            continue
        formats, extra = get_args(get_type_hints(route.endpoint).get("format")), route.openapi_extra
        body = (extra or {}).get("requestBody", {})
        takes_files = "multipart/form-data" in body.get("content", ())
        for format in formats:
            if not (takes_files and format == "json"):
                extended.add_api_route(
                    endpoint=_with_format(route.endpoint, format),
                    methods=route.methods,
                    openapi_extra=extra,
                    **_like(route, format) | _answering(route, format),
                )
        if takes_files:
            json_body = body | {"content": {_JSON: body["content"][_JSON]}}
            settings = _like(route, "json") | (_answering(route, "json") if formats else {})
            settings["description"] = f"`POST {route.path}` with a JSON body."
            extended.post(**settings, openapi_extra={"requestBody": json_body})(
                _with_format(route.endpoint, "json") if formats else route.endpoint
            )
    return extended


def _like(route: APIRoute, extension: str) -> dict[str, Any]:
    shared = ("tags", "status_code", "response_model", "response_description", "responses")
    return {name: getattr(route, name) for name in shared} | {
        "path": f"{route.path}.{extension}",
        "name": f"{route.name}_{extension}",
        "summary": f"{route.name.replace('_', ' ').title()} (.{extension})",
    }


def _answering(route: APIRoute, format: str) -> dict[str, Any]:
    description = f"`{min(route.methods or ())} {route.path}` with `format={format}`."
    if format == "json":
        return {"description": description, "responses": route.responses | {200: {}}}
    return {
        "description": description,
        "responses": route.responses | only_as(format),
        "response_model": None,
        "response_class": Response,
    }


def _with_format(endpoint: Callable[..., Any], format: str) -> Callable[..., Any]:
    """The endpoint without the option, which FastAPI would otherwise still read."""
    fixed, signature = partial(endpoint, format=format), inspect.signature(endpoint)
    others = [one for one in signature.parameters.values() if one.name != "format"]
    vars(fixed)["__signature__"] = signature.replace(parameters=others)
    return fixed
