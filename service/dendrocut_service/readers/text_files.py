"""Recognising the format of text in UTF-8 from its first lines."""

import io
import re
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import BinaryIO

from dendrocut.data.errors import InputError
from dendrocut_service.readers.formats import arff, gct, libsvm, matrix_market, orange, phylip
from dendrocut_service.readers.formats.decoding import blocks_of, head_of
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
from dendrocut_service.readers.formats.json_text import json_start, parse_document, unwrapped
from dendrocut_service.readers.formats.sequences import read_fasta, read_lines
from dendrocut_service.readers.formats.sparse import Sparse
from dendrocut_service.readers.formats.table import Table, Upload
from dendrocut_service.readers.formats.triangles import read_triangle
from dendrocut_service.readers.limits import require_shallow, require_within
from dendrocut_service.readers.options import SPELLING, FileOptions
from dendrocut_service.readers.tables.kinds import (
    Interpreter,
    from_array,
    from_dataset,
    from_sparse,
)
from dendrocut_service.readers.tables.matrices import interpret_matrix, interpret_records
from dendrocut_workers.model.settings import Settings

_ARRAY_OF_STRINGS = re.compile(rb'\s*\[\s*"')
_OBJECT = re.compile(rb"\s*\{")
_FASTA = re.compile(rb"(?:\s|;.*)*+>")
# Of these only `kind` and `header` do anything to lines, but released programs may send the rest.
_LINE_OPTIONS = SPELLING | {"kind", "header", "columns", "name_column", "weight_column", "missing"}


def read_text(
    file: BinaryIO,
    options: FileOptions,
    settings: Settings,
    cleanup: ExitStack,
    to_dataset: Interpreter,
) -> Upload:
    head = head_of(file)
    if _FASTA.match(head) and options.kind in (None, "strings"):
        options.allow_only(_LINE_OPTIONS, "FASTA")
        return read_fasta(file)
    if (start := json_start(head)) is not None:
        return _read_json(file, start, options, settings, to_dataset)
    if options.kind == "strings" and not options.given() & {"columns", "name_column", "delimiter"}:
        options.allow_only(_LINE_OPTIONS, "a string on each line")
        return read_lines(file, bool(options.header))
    if matrix_market.SIGN.match(head):
        return _read_matrix_market(file, options, settings)
    if arff.is_arff(file):
        return _from_declared(arff.read_arff(file, settings), options, to_dataset)

    lines = sample_lines(file)
    is_guessed = not options.given() & {"delimiter", "header"}
    if is_guessed and libsvm.is_libsvm(lines):
        return from_sparse(libsvm.read_libsvm(file), options, settings)
    _require_narrow(lines, options, settings)
    if gct.SIGN.match(head):
        return _from_declared(gct.read_gct(file), options, to_dataset)
    if is_guessed and (header := orange.find_header(lines)):
        return _from_declared(orange.read_orange(file, header), options, to_dataset)
    if options.kind in (None, "distances"):
        if is_guessed and (forms := phylip.find_forms(file, lines)):
            return interpret_records(phylip.read_phylip(file, forms), options)
        if triangle := read_triangle(file, lines, options):
            return interpret_matrix(triangle, options)

    delimiter = options.delimiter or guess_delimiter(lines, options)
    if delimiter is None and lines and not options.given() - {"header", "encoding"}:
        return read_lines(file, bool(options.header))
    # The names in pairs are text, even where they look like numbers.
    as_read = replace(options, kind="strings") if options.kind == "pairs" else options
    table = read_delimited(file, lines, delimiter or WHITESPACE, as_read, cleanup)
    return to_dataset(table, options)


def _require_narrow(lines: list[str], options: FileOptions, settings: Settings) -> None:
    """Before any splitting, which would take minutes over a line of millions of cells."""
    marks = options.delimiter or "\t;|,"
    cells = max((line.count(mark) for line in lines for mark in marks), default=0)
    cells = max([cells, *(len(line.split(None, settings.max_columns + 1)) - 1 for line in lines)])
    require_within(settings, "max_columns", cells, "A line", "columns")


def _from_declared(table: Table, options: FileOptions, to_dataset: Interpreter) -> Upload:
    subject = f"the format {table.reading['format']}, which declares its columns"
    options.allow_only(options.given() - {"header", "delimiter", "decimal", "sheet"}, subject)
    return to_dataset(table, options)


def _read_matrix_market(file: BinaryIO, options: FileOptions, settings: Settings) -> Upload:
    matrix = matrix_market.read_matrix_market(file)
    if isinstance(matrix, Sparse):
        return from_sparse(matrix, options, settings)
    options.allow_only(options.given() - {"header", "delimiter", "decimal", "sheet"}, "this format")
    return from_array(matrix, {"format": "matrix_market"}, options, settings)


def _read_json(
    file: BinaryIO, start: int, options: FileOptions, settings: Settings, to_dataset: Interpreter
) -> Upload:
    require_within(settings, "max_json_bytes", file.seek(0, io.SEEK_END), "The JSON", "bytes")
    body = b"".join(blocks_of(file))
    if body[:start].strip():
        body = unwrapped(body, start)
    require_shallow(body, settings)
    if is_json_lines(sample_lines(io.BytesIO(body))[:100]):
        return to_dataset(read_json_lines(io.BytesIO(body), options), options)
    if _OBJECT.match(body):
        return from_dataset(read_json_dataset(parse_document(body), "The body"), options, settings)
    if _ARRAY_OF_STRINGS.match(body):
        options = replace(options, kind=options.kind or "strings")
    elif not options.header:
        with suppress(InputError):  # Anything but plain numbers takes the general way below.
            matrix = read_matrix(parse_document(body), "the file")
            return from_array(matrix, {"format": "json"}, options, settings, to_dataset)
    return to_dataset(read_json_array(body, options), options)
