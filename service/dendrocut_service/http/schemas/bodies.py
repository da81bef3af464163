"""How a route that reads its own body describes it."""

from typing import Any

_FILE = {"type": "string", "format": "binary", "description": "CSV, xlsx, Parquet, npy and more."}


def file_or_json(schema: dict[str, Any], example: dict[str, Any]) -> dict[str, Any]:
    """A route's `openapi_extra`. The form is first, since Go and Java clients get only that."""
    form = {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
    content = {
        "multipart/form-data": {"schema": form},
        "application/json": {"schema": schema, "example": example},
        "application/octet-stream": {"schema": _FILE},
    }
    return {"requestBody": {"required": True, "content": content}}


def json_only(name: str, examples: dict[str, Any]) -> dict[str, Any]:
    """A route's `openapi_extra`, for a body that has the named schema."""
    content = {"application/json": {"schema": reference(name), "examples": examples}}
    return {"requestBody": {"required": True, "content": content}}


def reference(name: str) -> dict[str, Any]:
    return {"$ref": f"#/components/schemas/{name}"}
