"""Recognising a file's format from its first bytes."""

import io
import re
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any, BinaryIO

import pyarrow as pa
from numpy.typing import NDArray

from dendrocut.data import as_floats
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat, InputError
from dendrocut_service.readers.formats import decoding, npy, parquet, workbook
from dendrocut_service.readers.formats.delimited import (
    WHITESPACE,
    guess_delimiter,
    read_delimited,
    sample_lines,
)
from dendrocut_service.readers.formats.json_arrays import read_matrix
from dendrocut_service.readers.formats.json_dataset import read_json_dataset
from dendrocut_service.readers.formats.json_table import (
    is_json_lines,
    read_json_array,
    read_json_lines,
)
from dendrocut_service.readers.formats.json_text import parse_document
from dendrocut_service.readers.formats.sequences import read_fasta, read_lines
from dendrocut_service.readers.formats.table import Table, Upload
from dendrocut_service.readers.limits import require_shallow, require_within
from dendrocut_service.readers.options import FileOptions
from dendrocut_service.readers.tables.roles import data_of, interpret
from dendrocut_workers.model.settings import Settings

# A bracket alone does not make JSON: a column may be called "[mm]".
_JSON = re.compile(rb'\s*(?:(?P<object>\{)|\[\s*(?:[\[\]{"0-9-]|null|$))')
_ARRAY_OF_STRINGS = re.compile(rb'\s*\[\s*"')
_FASTA = re.compile(rb"(?:\s|;.*)*+>")
_CONTROL_BYTE = re.compile(rb"[\x00-\x08]")
_TABLE_OPTIONS = {"columns", "name_column", "weight_column", "missing", "header"}


def read_file(file: BinaryIO, options: FileOptions, settings: Settings) -> Upload:
    with ExitStack() as cleanup:
        if not decoding.head_of(file).startswith(decoding.GZIP_MAGIC):
            return _read_content(file, options, settings, cleanup)
        content = decoding.spooled(decoding.decompressed(file, settings.max_upload_bytes), cleanup)
        upload = _read_content(content, options, settings, cleanup)
        return upload._replace(reading=upload.reading | {"gzip": True})


def _read_content(
    file: BinaryIO, options: FileOptions, settings: Settings, cleanup: ExitStack
) -> Upload:
    head = decoding.head_of(file)
    if head.startswith(npy.MAGIC):
        return _read_matrix(npy.read_npy(file), "npy", options)
    if head.startswith(parquet.MAGIC) and _CONTROL_BYTE.search(head):
        return interpret(parquet.read_parquet(file, settings.max_upload_bytes), options)
    if head.startswith(workbook.MAGIC):
        return interpret(workbook.read_workbook(file, options, settings.max_upload_bytes), options)

    text, encoding = decoding.as_utf8(file, options.encoding, cleanup)
    upload = _read_text(text, options, settings, cleanup)
    warnings = list(upload.warnings)
    if encoding == decoding.LEGACY_ENCODING and not options.encoding:
        message = "The file is not UTF-8, so was read as cp1252. If that is wrong, add ?encoding=."
        warnings.append(Caveat("encoding_guessed", message))
    return upload._replace(reading=upload.reading | {"encoding": encoding}, warnings=warnings)


def _read_text(
    file: BinaryIO, options: FileOptions, settings: Settings, cleanup: ExitStack
) -> Upload:
    head = decoding.head_of(file)
    if _CONTROL_BYTE.search(head):
        raise InputError(
            "The file's format is not recognised. Send CSV or other text, xlsx, Parquet, npy, "
            "JSON, JSON Lines or FASTA, plain or in gzip."
        )
    if _FASTA.match(head) and options.kind in (None, "strings"):
        return read_fasta(file)
    if opening := _JSON.match(head):
        require_within(settings, "max_json_bytes", file.seek(0, io.SEEK_END), "The JSON", "bytes")
        require_shallow(b"".join(decoding.blocks_of(file)), settings)
        return _read_json(file, options, is_object=bool(opening["object"]))

    lines = sample_lines(file)
    if options.kind == "strings" and not options.given() & {"columns", "name_column", "delimiter"}:
        return read_lines(file, bool(options.header))
    # Before any splitting, which would take minutes over a line of millions of cells.
    marks = options.delimiter or "\t;|,"
    cells = max((line.count(mark) for line in lines for mark in marks), default=0)
    cells = max([cells, *(len(line.split(None, settings.max_columns + 1)) - 1 for line in lines)])
    require_within(settings, "max_columns", cells, "A line", "columns")
    delimiter = options.delimiter or guess_delimiter(lines, options)
    if delimiter is None and lines and not options.given() - {"header", "encoding"}:
        return read_lines(file, bool(options.header))
    return interpret(
        read_delimited(file, lines, delimiter or WHITESPACE, options, cleanup), options
    )


def _read_json(file: BinaryIO, options: FileOptions, *, is_object: bool) -> Upload:
    if is_json_lines(sample_lines(file)[:100]):
        return interpret(read_json_lines(file, options), options)
    file.seek(0)
    body = file.read()
    if is_object:
        dataset = read_json_dataset(parse_document(body), "The body")
        if unused := options.given() - ({"kind"} if options.kind == dataset.data.kind else set()):
            raise InputError(
                f"The option {min(unused)} is for files, not a dataset object. Drop it."
            )
        return Upload(dataset, {"format": "json"})
    if _ARRAY_OF_STRINGS.match(body):
        options = replace(options, kind=options.kind or "strings")
    elif not options.header:
        with suppress(InputError):  # Anything but plain numbers takes the general way below.
            return _read_matrix(read_matrix(parse_document(body), "the file"), "json", options)
    return interpret(read_json_array(body, options), options)


def _read_matrix(matrix: NDArray[Any], format: str, options: FileOptions) -> Upload:
    values = as_floats(matrix, "values")
    if options.given() & _TABLE_OPTIONS:
        return interpret(
            Table(list(map(pa.array, values.T)), None, reading={"format": format}), options
        )
    return Upload(Dataset(data_of(values, options.kind)), {"format": format})
