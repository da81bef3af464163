"""Answers that are files."""

import json
from collections.abc import Sequence
from typing import Any

from fastapi import Response

from dendrocut.data.errors import Caveat

_MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "parquet": "application/vnd.apache.parquet",
    "npy": "application/octet-stream",
    "newick": "text/plain",
    "hclust": "application/vnd.dendrocut.hclust+json",
    "model": "application/vnd.dendrocut.model+zip",
    "svg": "image/svg+xml",
    "png": "image/png",
    "html": "text/html",
}
_WARNINGS_BYTES = 3000
"""Proxies commonly refuse an answer whose headers pass 4 KiB."""
_BYTES = {"schema": {"type": "string", "format": "binary"}}
ANY_FILE = {"application/octet-stream": _BYTES}
"""Listed first, since generators read no other type as bytes: they skip it, or parse it as JSON."""


def also_as(*formats: str) -> dict[int | str, dict[str, Any]]:
    """A route's `responses` for the formats besides JSON."""
    return {200: {"content": {_MEDIA_TYPES[format]: {} for format in formats}}}


def only_as(format: str) -> dict[int | str, dict[str, Any]]:
    """A route's `responses` for one format besides JSON."""
    return {200: {"content": ANY_FILE | {_MEDIA_TYPES[format]: _BYTES}}}


def download(content: bytes, format: str, policy: str = "default-src 'none'") -> Response:
    # A picture that is opened on its own is a page, and must not be able to run or load anything.
    headers = {"X-Content-Type-Options": "nosniff", "Content-Security-Policy": policy}
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[format])


def with_warnings(response: Response, warnings: Sequence[Caveat]) -> Response:
    """A file has no room for them, so a header lists them in JSON, with long messages cut short."""
    for length in _WARNINGS_BYTES, 200, 0:
        listed = [{"code": each.code, "message": each.message[:length]} for each in warnings]
        if len(text := json.dumps(listed)) <= _WARNINGS_BYTES:
            break
    if warnings:
        response.headers["Dendrocut-Warnings"] = text
    return response
