"""Answers that are files."""

from typing import Any

from fastapi import Response

_MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "parquet": "application/vnd.apache.parquet",
    "npy": "application/octet-stream",
    "newick": "text/plain",
    "hclust": "application/vnd.dendrocut.hclust+json",
    "svg": "image/svg+xml",
    "png": "image/png",
    "html": "text/html",
}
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
