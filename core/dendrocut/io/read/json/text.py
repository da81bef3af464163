"""JSON taken apart one level at a time, so that big arrays never become Python lists."""

import codecs
import re
from collections.abc import Collection
from typing import Any

import msgspec
from msgspec import Raw

from dendrocut.data.errors import InputError, quote
from dendrocut.io.errors import MalformedBodyError
from dendrocut.methods.strict import suggest
from dendrocut.resources import reading as costs
from dendrocut.resources.reservations import reserve

_NULL = Raw(b"null")
_STRING_OR_NON_FINITE = re.compile(rb'("(?:[^"\\]++|\\.)*+"?)|NaN|Infinity', re.DOTALL)
# A bracket alone does not make JSON: a column may be called "[mm]".
_OPENING = re.compile(rb'\s*(?:\{|\[\s*(?:[\[\]{"0-9-]|null|true|false|$))')
_COMMENTS = re.compile(rb"(?:\s|(?://|#).*|/\*(?s:.*?)\*/)*+")
_FENCE = re.compile(rb"^ {0,3}(?:```|~~~).*", re.MULTILINE)


def json_start(head: bytes) -> int | None:
    """Where JSON starts in a file, after any comments or Markdown. None if it holds none."""
    comments, fence = _COMMENTS.match(head), _FENCE.search(head)
    if fence and head.count(b'"', 0, fence.start()) % 2:
        fence = None  # It is in a table's quoted cell.
    starts = [match.end() for match in (comments, fence) if match]
    return next((start for start in starts if _OPENING.match(head, start)), None)


def unwrapped(body: bytes, start: int) -> bytes:
    """The JSON that starts there, on the lines that it had, up to any closing fence."""
    end = len(body)
    if _FENCE.search(body, 0, start) and (closing := _FENCE.search(body, start)):
        if _FENCE.search(body, closing.end()):
            raise InputError("The file has more than one fenced block. Send only one.")
        end = closing.start()
    return b"\n" * body.count(b"\n", 0, start) + body[start:end]


def parse_document(body: bytes) -> Raw:
    """Check the syntax of a whole body, and decode nothing yet."""
    text = memoryview(body)[len(codecs.BOM_UTF8) if body.startswith(codecs.BOM_UTF8) else 0 :]
    try:
        try:
            return msgspec.json.decode(text, type=Raw)
        except msgspec.DecodeError:
            if b"NaN" not in body and b"Infinity" not in body:
                raise
            pieces = sum(map(body.count, (b'"', b"NaN", b"Infinity")))
            reserve(costs.json_rewritten(len(body), pieces))
            # Python writes these words though JSON lacks them. Spelt as a number that
            # overflows, they reach the reader that can name their row and column.
            respelt = _STRING_OR_NON_FINITE.sub(lambda match: match[1] or b"1e999", text)
            return msgspec.json.decode(respelt, type=Raw)
    except msgspec.DecodeError as error:
        reason = str(error).removeprefix("JSON is malformed: ") if text else "it is empty"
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
