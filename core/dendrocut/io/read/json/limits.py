"""Holding JSON to the limits, and reserving its memory, before any of it is decoded."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

import msgspec
from msgspec import Raw

from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.json.outline import Outline, longest_string, outline
from dendrocut.io.read.json.text import parse_document
from dendrocut.resources import reading as costs
from dendrocut.resources.reading import Extent
from dendrocut.resources.reservations import reserve

# Measuring so small a body would take longer than reading it.
_SMALL_BYTES = 1 << 14
_MOST_FIELDS = 1000
_FILLED = re.compile(rb"\S")
_OPENING = re.compile(rb"(?:\xef\xbb\xbf)?\s*+(.?)")
_MATRICES = ("points", "distances", "edges")
_VECTORS = ("weights", "condensed_distances", "indptr", "indices", "values")
_OF_EACH_ROW = (*_MATRICES, "point_sets", "strings", "names", "weights", "reference_labels")
_AS_IT_IS = ReadingOptions()


def load_json(file: BinaryIO, limits: Limits) -> bytes:
    size = file.seek(0, io.SEEK_END)
    limits.require("max_json_bytes", size, "The JSON", "bytes")
    reserve(size)
    file.seek(0)
    return file.read()


def has_many_lines(body: bytes) -> bool:
    """Whether a list or an object ends on the first line, and more follows."""
    first = _FILLED.search(body)
    ends = [body.find(mark, first.start()) for mark in b"\r\n"] if first else []
    end = min((each for each in ends if each >= 0), default=len(body))
    return bool(_FILLED.search(body, end) and outline(memoryview(body)[:end]).roots)


def admit_json(body: bytes, limits: Limits, options: ReadingOptions = _AS_IT_IS) -> None:
    """For a job, a dataset object, or a table as an array or as lines."""
    whole = outline(body)
    limits.require("max_json_depth", whole.depth, "The JSON", "levels")
    opening = _OPENING.match(body)
    if len(body) <= _SMALL_BYTES:
        reserve(costs.small_json(len(body)))
    elif whole.roots > 1:
        _admit_table(whole, whole.roots, whole.items, options, limits)
    elif opening and opening[1] == b"{" and not has_many_lines(body):
        reserve(sum(_field_costs(parse_document(body), whole, options, limits)))
    else:
        if whole.depth == 1 and options.kind in (None, "strings"):
            _require_strings_within(body, limits)
        _admit_table(whole, whole.items, whole.widest, options, limits)


def _admit_table(
    table: Outline, rows: int, columns: int, options: ReadingOptions, limits: Limits
) -> None:
    limits.require_rows(rows - bool(table.strings or options.header), options)
    is_plain = not table.strings and not table.has_words
    if is_plain:
        limits.require_features(columns, options)
    is_matrix = table.roots == 1 and table.depth == 2 and table.values == rows * columns
    if is_plain and is_matrix and not options.given():
        reserve(costs.json_numbers(table.values, rows, table.widest))
        return
    is_flat = table.depth == 1 == table.roots
    extent = Extent(rows, max(1, min(columns, table.values // rows + 1)), bool(table.strings))
    as_text = costs.strings(0, table.size) if is_flat or options.kind == "strings" else 0
    reserve(_as_objects(table) + costs.table(extent, options) + as_text)


def _field_costs(
    text: Raw, whole: Outline, options: ReadingOptions, limits: Limits
) -> Iterator[int]:
    if whole.items > _MOST_FIELDS:
        limits.require("max_columns", whole.items, "The object", "fields")
        yield _as_objects(whole)
        return
    fields: dict[str, Raw] = {}
    with suppress(msgspec.DecodeError, UnicodeDecodeError):  # Its reader will name the fault.
        fields = msgspec.json.decode(text, type=dict[str, Raw])
    for name, value in fields.items():
        field = outline(memoryview(value))
        _require_field_within(name, value, field, options, limits)
        if name in ("data", "sparse"):
            yield from _field_costs(value, field, options, limits)
        elif name in _MATRICES + _VECTORS and not field.strings and not field.has_words:
            rows = field.items if name in _MATRICES else 0
            yield costs.json_numbers(field.values, rows, field.widest) * (1 + options.transpose)
        else:
            yield _as_objects(field) + (name == "strings") * costs.strings(0, field.size)


def _require_field_within(
    name: str, value: Raw, field: Outline, options: ReadingOptions, limits: Limits
) -> None:
    if name in _OF_EACH_ROW:
        limits.require_rows(field.items, options)
    if name == "points":
        limits.require_features(field.widest, options)
    elif name == "strings":
        _require_strings_within(memoryview(value), limits)
    elif name == "shape" and field.values <= 2:
        with suppress(msgspec.DecodeError):
            n, d = msgspec.json.decode(value, type=tuple[int, int])
            limits.require_shape(n, d, sparse=True)


def _require_strings_within(text: bytes | memoryview, limits: Limits) -> None:
    if len(text) > limits.max_string_length:
        limits.require_length(longest_string(text), "A string", may_be_prose=True)


def _as_objects(text: Outline) -> int:
    return costs.json_objects(text.values, text.strings, text.containers, text.size)
