"""The body of a prediction: a file, a dataset's JSON form, or the id of a stored dataset."""

import codecs
import io
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import Any, BinaryIO

from fastapi import Request
from msgspec import Raw

from dendrocut.data.errors import InputError
from dendrocut.io.content import Upload
from dendrocut.io.pipeline import read_new_rows
from dendrocut.io.read.blocks import head_of
from dendrocut.io.read.json.dataset import FIELDS, read_json_dataset
from dendrocut.io.read.json.limits import admit_json, has_many_lines, load_json
from dendrocut.io.read.json.text import decode, members, parse_document
from dendrocut.io.tables.new_rows.datasets import match_dataset
from dendrocut.io.tables.new_rows.template import Template
from dendrocut.resources.reservations import reserve
from dendrocut_service.http.intake.bodies import spooled_body, uploaded_file
from dendrocut_workers.model.settings import Settings
from dendrocut_workers.stores.backend import Backend


@asynccontextmanager
async def new_rows_body(request: Request, settings: Settings) -> AsyncIterator[BinaryIO]:
    if request.headers.get("content-type", "").lower().startswith("application/json"):
        async with spooled_body(request, settings.max_json_bytes, "max_json_bytes") as file:
            if _opening(head := head_of(file)) not in (b"{", b"["):
                parse_document(head)  # Broken JSON must not pass for lines of text.
            yield file
    else:
        async with uploaded_file(request, settings.max_upload_bytes) as file:
            yield file


def read_body(
    file: BinaryIO, template: Template, given: Mapping[str, Any], backend: Backend
) -> Upload:
    settings = backend.settings
    if _opening(head_of(file)) not in (b"{", b""):
        return read_new_rows(file, template, given, settings.limits)
    body = load_json(file, settings.limits).removeprefix(codecs.BOM_UTF8)
    admit_json(body, settings.limits)
    if has_many_lines(body):
        return read_new_rows(file, template, given, settings.limits)

    document = parse_document(body)
    fields = decode(document, dict[str, Raw], "The body", "a JSON object")
    if _is_record(fields, template):
        return read_new_rows(io.BytesIO(b"[" + body + b"]"), template, given, settings.limits)
    if unused := given.keys() - {"missing"}:
        raise InputError(f"The option `{min(unused)}` is for files, not a dataset. Drop it.")
    fields = members(document, "The body", (*FIELDS, "dataset"))
    if "dataset" not in fields:
        return match_dataset(Upload(read_json_dataset(document, "The body"), {}), template, given)
    if len(fields) > 1:
        raise InputError("Give either `dataset` or the rows themselves, and not both.")
    dataset_id = decode(fields["dataset"], str, "`dataset`", "a dataset's id")
    return match_dataset(_stored(dataset_id, backend), template, given)


def _opening(body: bytes) -> bytes:
    return body.removeprefix(codecs.BOM_UTF8).lstrip()[:1]


def _is_record(fields: Mapping[str, Raw], template: Template) -> bool:
    """Whether an object is JSON Lines of one row."""
    others = fields.keys() - {*FIELDS, "dataset"}
    return template.has_header and any(column.name in others for column in template.features)


def _stored(dataset_id: str, backend: Backend) -> Upload:
    store = backend.datasets
    record = store.get(dataset_id)
    reserve(record.stored_bytes)
    dataset = replace(store.load(record), names=store.load_names(record))
    reading = record.reading.model_dump() if record.reading else {}
    warnings = [
        replace(each, fixes=[])
        for each in record.warnings
        if each.code in ("rows_dropped", "values_imputed")
    ]
    return Upload(dataset, reading, warnings, store.load_table(record))
