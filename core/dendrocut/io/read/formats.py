"""Recognising the format of text in UTF-8 from its first lines."""

import io
import re
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import BinaryIO, NamedTuple

from dendrocut.data.errors import InputError
from dendrocut.io.cells.table import Table, Upload
from dendrocut.io.limits import Limits
from dendrocut.io.options import SPELLING, ReadingOptions
from dendrocut.io.read.decoding import IN_MEMORY_BYTES, head_of
from dendrocut.io.read.json.arrays import read_matrix
from dendrocut.io.read.json.dataset import read_json_dataset
from dendrocut.io.read.json.limits import admit_json, has_many_lines, load_json
from dendrocut.io.read.json.table import (
    is_json_lines,
    read_json_array,
    read_json_lines,
)
from dendrocut.io.read.json.text import json_start, parse_document, unwrapped
from dendrocut.io.read.sparse import Sparse
from dendrocut.io.read.text import arff, gct, libsvm, matrix_market, orange, phylip
from dendrocut.io.read.text.census import Census, count_marks, take_census
from dendrocut.io.read.text.delimited import read_delimited
from dendrocut.io.read.text.delimiters import guess_delimiter, sample_lines
from dendrocut.io.read.text.sequences import read_fasta, read_lines
from dendrocut.io.read.text.splitting import LONGEST_CELL, WHITESPACE
from dendrocut.io.read.text.triangles import read_triangle
from dendrocut.io.tables.arrays import (
    Interpreter,
    from_array,
    from_dataset,
    from_sparse,
    interpret_records,
)
from dendrocut.io.tables.matrices import interpret_matrix
from dendrocut.resources.reservations import reserve

_ARRAY_OF_STRINGS = re.compile(rb'\s*\[\s*"')
_OBJECT = re.compile(rb"\s*\{")
_FASTA = re.compile(rb"(?:\s|;.*)*+>")
# Of these only `kind` and `header` do anything to lines, but released programs may send the rest.
_LINE_OPTIONS = SPELLING | {"kind", "header", "columns", "name_column", "weight_column", "missing"}
_LONGEST_ROW = 8 << 20
_BYTES_PER_LINE_BYTE = 8
_BYTES_PER_SAMPLED_BYTE = 40


class Context(NamedTuple):
    """What holds throughout the reading of one file."""

    options: ReadingOptions
    limits: Limits
    cleanup: ExitStack
    to_dataset: Interpreter


def read_text(file: BinaryIO, context: Context) -> Upload:
    options, limits = context.options, context.limits
    head = head_of(file)
    is_fasta = _FASTA.match(head) and options.kind in (None, "strings")
    if not is_fasta and (start := json_start(head)) is not None:
        return _read_json(file, start, context)

    census = take_census(file)
    splitting = options.given() & {"columns", "name_column", "delimiter"}
    is_strings = bool(is_fasta or (options.kind == "strings" and not splitting))
    _admit_lines(file, census, limits, is_strings=is_strings)
    if is_fasta:
        options.allow_only(_LINE_OPTIONS, "FASTA")
        return read_fasta(file, census, limits)
    if is_strings:
        options.allow_only(_LINE_OPTIONS, "a string on each line")
        return read_lines(file, census, bool(options.header), limits)
    if matrix_market.SIGN.match(head):
        return _read_matrix_market(file, census, context)
    if arff.is_arff(file):
        return _from_declared(arff.read_arff(file, census, options, limits), context)
    return _read_by_sample(file, census, context)


def _read_by_sample(file: BinaryIO, census: Census, context: Context) -> Upload:
    options, limits, cleanup, to_dataset = context
    lines = sample_lines(file)
    is_guessed = not options.given() & {"delimiter", "header"}
    if is_guessed and libsvm.is_libsvm(lines):
        return from_sparse(libsvm.read_libsvm(file, census, limits), options, limits)
    _require_narrow(lines, options, limits)
    reserve(_BYTES_PER_SAMPLED_BYTE * sum(map(len, lines)))
    if gct.SIGN.match(head_of(file)):
        return _from_declared(gct.read_gct(file, census, options, limits), context)
    if is_guessed and (header := orange.find_header(lines)):
        return _from_declared(orange.read_orange(file, header, census, options, limits), context)
    if options.kind in (None, "distances"):
        if is_guessed and (forms := phylip.find_forms(file, lines)):
            return interpret_records(phylip.read_phylip(file, forms, limits), options)
        if triangle := read_triangle(file, lines, options):
            return interpret_matrix(triangle, options)

    delimiter = options.delimiter or guess_delimiter(lines, options)
    if delimiter is None and lines and not options.given() - {"header", "encoding"}:
        return read_lines(file, census, bool(options.header), limits)
    table = read_delimited(file, census, lines, delimiter or WHITESPACE, options, limits, cleanup)
    return to_dataset(table, options)


def _admit_lines(file: BinaryIO, census: Census, limits: Limits, *, is_strings: bool) -> None:
    """A line is held whole, so a vast one must be refused before it is read."""
    length = len(census.longest)
    if length > 2 * LONGEST_CELL:
        marks = 0 if is_strings else count_marks(file, b"\t;|, ", census.longest)
        if length > (marks + 1) * 2 * LONGEST_CELL:
            # A character takes at most four bytes.
            least = length // (marks + 1) // 4
            limits.require("max_string_length", least, "A string", "characters")
        is_sparse = 2 * count_marks(file, b":", census.longest) > marks
        if length > _LONGEST_ROW:
            setting = "max_rows" if is_sparse else "max_columns"
            limits.require(setting, marks, "A line", "columns")
    reserve(_BYTES_PER_LINE_BYTE * max(length, min(census.size, IN_MEMORY_BYTES)))


def _require_narrow(lines: list[str], options: ReadingOptions, limits: Limits) -> None:
    """Before any splitting, which would take minutes over a line of millions of cells."""
    marks = options.delimiter or "\t;|,"
    cells = max((line.count(mark) for line in lines for mark in marks), default=0)
    cells = max([cells, *(len(line.split(None, limits.max_columns + 1)) - 1 for line in lines)])
    limits.require("max_columns", cells, "A line", "columns")


def _from_declared(table: Table, context: Context) -> Upload:
    options = context.options
    subject = f"the format {table.reading['format']}, which declares its columns"
    options.allow_only(options.given() - {"header", "delimiter", "decimal", "sheet"}, subject)
    return context.to_dataset(table, options)


def _read_matrix_market(file: BinaryIO, census: Census, context: Context) -> Upload:
    options, limits = context.options, context.limits
    matrix = matrix_market.read_matrix_market(file, census, options, limits)
    if isinstance(matrix, Sparse):
        return from_sparse(matrix, options, limits)
    options.allow_only(options.given() - {"header", "delimiter", "decimal", "sheet"}, "this format")
    return from_array(matrix, {"format": "matrix_market"}, options, limits)


def _read_json(file: BinaryIO, start: int, context: Context) -> Upload:
    options, limits, _, to_dataset = context
    body = load_json(file, limits)
    if body[:start].strip():
        reserve(2 * len(body))
        body = unwrapped(body, start)
    admit_json(body, limits, options)
    if has_many_lines(body) and is_json_lines(sample_lines(io.BytesIO(body))[:100]):
        return to_dataset(read_json_lines(io.BytesIO(body), options), options)
    if _OBJECT.match(body):
        return from_dataset(read_json_dataset(parse_document(body), "The body"), options, limits)
    if _ARRAY_OF_STRINGS.match(body):
        options = replace(options, kind=options.kind or "strings")
    elif not options.header:
        with suppress(InputError):  # Anything but plain numbers takes the general way below.
            matrix = read_matrix(parse_document(body), "the file")
            return from_array(matrix, {"format": "json"}, options, limits, to_dataset)
    return to_dataset(read_json_array(body, options), options)
