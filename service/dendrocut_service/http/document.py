"""The OpenAPI document: FastAPI's, plus what it cannot see and what client generators need."""

from collections.abc import Iterator
from typing import Any

from fastapi import FastAPI
from pydantic.json_schema import models_json_schema

from dendrocut_service.http.answers.downloads import ANY_FILE
from dendrocut_service.http.schemas.jobs import JobRequest
from dendrocut_service.http.schemas.predictions import StoredRows
from dendrocut_service.http.schemas.scores import CompareRequest, InequalityRequest
from dendrocut_workers.model.patch import JobPatch

Json = dict[str, Any]

# Without a format, Go and Java read a number into 32 bits.
_FORMATS = {"number": "double", "integer": "int64"}
_BODIES = (JobRequest, JobPatch, StoredRows, CompareRequest, InequalityRequest)


def complete_document(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> Json:
        if app.openapi_schema is None:
            document = generate()
            _add_bodies_and_keys(document)
            _join_edits(document["components"]["schemas"])
            for operation in _operations(document):
                _suit_default_format(operation)
            for schema in _schemas(document):
                _widen_numbers(schema)
                _tell_constants_apart(schema)
        return generate()

    app.openapi = openapi  # type: ignore[method-assign]


def _add_bodies_and_keys(document: Json) -> None:
    """Routes read their own bodies and keys, so FastAPI does not meet what describes them."""
    _, bodies = models_json_schema(
        [(body, "validation") for body in _BODIES],
        ref_template="#/components/schemas/{model}",
    )
    components = document["components"]
    components["schemas"] = dict(sorted((bodies["$defs"] | components["schemas"]).items()))
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    document["security"] = [{"key": []}, {}]


def _join_edits(schemas: Json) -> None:
    """OpenAPI Generator's Java cannot read a choice of objects that no one field tells apart."""
    lists = [schemas[name]["properties"]["edits"]["anyOf"][0] for name in ("JobRequest", "JobSpec")]
    fields = {}
    for branch in lists[0]["items"]["oneOf"]:
        kind = schemas.pop(branch["$ref"].rpartition("/")[2])
        for name, field in kind["properties"].items():
            field.pop("default", None)
            about = field.pop("description", "")
            about = f"{kind['description']} {about}" if name == kind["required"][0] else about
            fields[name] = {"anyOf": [field, {"type": "null"}], "description": about.strip()}
    schemas["Edit"] = {
        "title": "Edit",
        "description": "One of `merge`; `split`, with any `k`; `move`, with `to`; and `cut`.",
        "type": "object",
        "properties": fields,
        "additionalProperties": False,
    }
    for each in lists:
        each["items"] = {"$ref": "#/components/schemas/Edit"}


def _operations(document: Json) -> list[Json]:
    return [operation for path in document["paths"].values() for operation in path.values()]


def _suit_default_format(operation: Json) -> None:
    """A generator reads every answer as the first media type, which FastAPI makes JSON."""
    for option in operation.get("parameters", ()):
        if option["name"] == "format":
            option["description"] += " In a generated client, use the routes by extension."
            if option["schema"]["default"] != "json":
                answer = operation["responses"]["200"]
                answer["content"] = ANY_FILE | answer["content"]


def _schemas(document: Json) -> Iterator[Json]:
    """Those of the models and the options, however deep, but nothing inside an example."""
    pending = list(document["components"]["schemas"].values())
    for operation in _operations(document):
        pending += [option["schema"] for option in operation.get("parameters", ())]
    while pending:
        if isinstance(schema := pending.pop(), dict):
            yield schema
            pending += schema.get("properties", {}).values()
            pending += [schema.get("items"), schema.get("additionalProperties")]
            for key in ("anyOf", "oneOf", "allOf", "prefixItems"):
                pending += schema.get(key, ())


def _widen_numbers(schema: Json) -> None:
    if format := _FORMATS.get(schema.get("type", "")):
        schema.setdefault("format", format)


def _tell_constants_apart(schema: Json) -> None:
    """OpenAPI Generator's Go ignores `const`, so that every method would match a job's `oneOf`."""
    for field in schema.get("properties", {}).values():
        if isinstance(field.get("const"), str):
            field["x-go-custom-tag"] = f'validate:"regexp=^{field["const"]}$"'
