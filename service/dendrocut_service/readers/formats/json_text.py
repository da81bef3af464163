"""JSON taken apart one level at a time, so that big arrays never become Python lists."""

import codecs
import re
from collections.abc import Collection
from typing import Any

import msgspec
from msgspec import Raw

from dendrocut.data.errors import InputError, quote
from dendrocut.methods.strict import suggest
from dendrocut_service.readers.errors import MalformedBodyError

_NULL = Raw(b"null")
_STRING_OR_NON_FINITE = re.compile(rb'("(?:[^"\\]++|\\.)*+"?)|NaN|Infinity', re.DOTALL)


def parse_document(body: bytes) -> Raw:
    """Check the syntax of a whole body, and decode nothing yet."""
    body = body.removeprefix(codecs.BOM_UTF8)
    try:
        try:
            return msgspec.json.decode(body, type=Raw)
        except msgspec.DecodeError:
            if b"NaN" not in body and b"Infinity" not in body:
                raise
            # Python writes these words though JSON lacks them. Spelt as a number that
            # overflows, they reach the reader that can name their row and column.
            respelt = _STRING_OR_NON_FINITE.sub(lambda match: match[1] or b"1e999", body)
            return msgspec.json.decode(respelt, type=Raw)
    except msgspec.DecodeError as error:
        reason = str(error).removeprefix("JSON is malformed: ") if body else "it is empty"
        raise MalformedBodyError(
            f"The body is not valid JSON: {reason}. Correct it and send it again."
        ) from None
    except RecursionError:
        raise MalformedBodyError("The JSON is nested too deeply. Flatten it.") from None


def members(text: Raw, name: str, known: Collection[str]) -> dict[str, Raw]:
    """An object's fields. A null one counts as left out, as generated clients expect."""
    fields: dict[str, Raw] = decode(text, dict[str, Raw], name, "a JSON object")
    for field in fields:
        if field not in known:
            raise InputError(f"Unknown field {quote(field)}. {suggest(field, known)}")
    return {field: value for field, value in fields.items() if value != _NULL}


def decode(text: Raw, shape: Any, name: str, expected: str) -> Any:
    try:
        return msgspec.json.decode(text, type=shape)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{name} must be {expected}. {error}.") from None


def excerpt(text: Raw) -> str:
    return quote(bytes(memoryview(text)[:256]).decode(errors="replace"))
