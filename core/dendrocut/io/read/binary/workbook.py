"""Workbooks: xlsx, which is measured before it is decoded, and xls and ods, which cannot be."""

import io
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from itertools import chain, islice, repeat
from typing import Any, BinaryIO, NamedTuple, cast
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from dendrocut.data.errors import Caveat, Fix, InputError, quote
from dendrocut.io.cells.forms import form_of
from dendrocut.io.cells.table import Row, Table
from dendrocut.io.cells.typed import ErrorCell, plain_value, spell
from dendrocut.io.options import OWN_SHEETS, ReadingOptions
from dendrocut.io.read.binary.isolation import decoded
from dendrocut.io.read.binary.workbook_limits import (
    REFERENCE,
    admit_workbook,
    column_number,
)
from dendrocut.io.read.blocks import blocks_of
from dendrocut.io.read.layout.margins import without_margins
from dendrocut.io.read.layout.rows import SAMPLE_ROWS, find_layout
from dendrocut.io.read.source import Source
from dendrocut.resources import reading as costs
from dendrocut.resources.reading import Extent
from dendrocut.resources.reservations import reserve

_ERROR = re.compile(
    rb"""<(?:\w{1,9}:)?c(\s[^<>]{0,200}t=["']e["'][^<>]{0,200})>"""
    rb"(?:(?:<[^<>]{0,200}>[^<>]{0,8200}){0,2}?<(?:\w{1,9}:)?v>(#[A-Z/0_]{1,20}[!?]?)<)?"
)
_UNCOMPUTED = re.compile(rb"<c(\s[^<>]{0,200})><f>[^<>]{0,8200}</f>(?:<v ?/>|<v></v>)?</c>()")
_COMPUTED = re.compile(rb"<c(\s[^<>]{0,200})><f[^<>]{0,200}>[^<>]{0,8200}</f><v>([^<>]{1,8200})<")
_AWAITS_COMPUTING = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_NOT_COMPUTED = Caveat(
    "formulas_not_computed",
    "Formulas that were never computed were read as gaps. "
    "To use them, open the workbook in a spreadsheet program and save it.",
)
_LONGEST_CELL = 10_000
_MOST_OFFERED = 20

_Errors = dict[int, dict[int, ErrorCell]]


class _DecodedSheet(NamedTuple):
    """What is used of a `CalamineSheet`, once it has left the process that decoded it."""

    start: tuple[int, int] | None
    end: tuple[int, int] | None
    rows: list[list[Any]]

    def iter_rows(self) -> Iterator[list[Any]]:
        return iter(self.rows)


_Sheet = CalamineSheet | _DecodedSheet


def read_xls(source: Source) -> Table:
    refusal = (
        "The file is an Office file, but not an xls workbook that can be read. It may be damaged, "
        "or have a password. Save it as xlsx without a password, or as CSV."
    )
    return _read_decoded(source, refusal, source.file.seek(0, io.SEEK_END))


def read_ods(source: Source) -> Table:
    size = sum(member.file_size for member in zipfile.ZipFile(source.file).infolist())
    source.limits.require_unpacked(size)
    refusal = (
        "The file is not an ods workbook that can be read. It may be another kind of document, "
        "be damaged, or have a password. Save it as xlsx, or as CSV."
    )
    # XML takes many more bytes for a cell than xls does.
    return _read_decoded(source, refusal, size // 4)


def _read_decoded(source: Source, refusal: str, size: int) -> Table:
    parts = decoded(source, refusal, costs.decoded_sheets(size), "sheets")
    sheets = {name: _DecodedSheet(*rest) for name, *rest in parts}
    name, warnings = _choose_sheet(list(sheets), sheets.__getitem__, source.options.sheet)
    rows = sheets[name].rows
    source.limits.require_rows(sum(map(any, rows)) - SAMPLE_ROWS, source.options)
    reserve(costs.sheet(Extent(len(rows), max(map(len, rows), default=0), 1), source.options))
    return _table_of(name, sheets[name], {}, warnings, source.options)


def read_xlsx(source: Source) -> Table:
    file, options = source.file, source.options
    try:
        admit_workbook(source)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        name, warnings = _choose_sheet(book.sheet_names, book.get_sheet_by_name, options.sheet)
        sheet = book.get_sheet_by_name(name)
        errors = _error_cells(file, name)
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        ElementTree.ParseError,
        EOFError,
        KeyError,
        RuntimeError,
        ValueError,
    ) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            "The file is a zip archive, but not an xlsx workbook that can be read. "
            "Save it again as xlsx, or send the table inside it."
        ) from None
    if any(cell.code is None for row in errors.values() for cell in row.values()):
        warnings.append(_NOT_COMPUTED)
    return _table_of(name, sheet, errors, warnings, options)


def _table_of(
    name: str, sheet: _Sheet, errors: _Errors, warnings: list[Caveat], options: ReadingOptions
) -> Table:
    layout = find_layout(_sample(sheet, errors), options)
    values: list[list[Any]] = [[] for _ in range(layout.width)]
    for row in layout.checked(_rows(sheet, errors), sys.maxsize):
        for column, value in zip(values, chain(row.values, repeat(None)), strict=False):
            column.append(value)
    table = Table(
        [],
        layout.names,
        lambda row: next(islice(layout.body(_rows(sheet, errors)), row, None)).line,
        {"sheet": name},
        warnings + layout.warnings(),
    )
    for column in values:
        table.add_values(column)
    return without_margins(table, options)


def _rows(sheet: _Sheet, errors: _Errors) -> Iterator[Row]:
    margin = sheet.start[1] if sheet.start else 0
    height = max(sheet.end[0] + 1 if sheet.end else 0, max(errors, default=0))
    rows = chain(sheet.iter_rows() if sheet.start else (), repeat([]))
    for line, cells in enumerate(islice(rows, height), 1):
        values = list(map(plain_value, cells))
        for column, error in errors.get(line, {}).items():
            if (place := column - margin) >= 0:
                values += [None] * (place + 1 - len(values))
                values[place] = error
        yield Row.of(line, map(spell, values))._replace(values=values)


def _sample(sheet: _Sheet, errors: _Errors) -> list[Row]:
    return list(islice((row for row in _rows(sheet, errors) if row.cells), SAMPLE_ROWS))


def _error_cells(file: BinaryIO, sheet: str) -> _Errors:
    """By line and column. Calamine gives errors, and formulas never computed, as empty cells."""
    errors: _Errors = {}
    zeros: dict[int, list[int]] = {}
    computed: set[int] = set()
    with zipfile.ZipFile(file) as archive, archive.open(_member_of(archive, sheet)) as content:
        may_be_stale, tail = _AWAITS_COMPUTING.search(archive.read("xl/workbook.xml")), b""
        for block in blocks_of(cast(BinaryIO, content)):
            # A cell that the block cuts short is met again, whole, with the next.
            text = tail + block
            failed = _ERROR.findall(text) if b'"e"' in text or b"'e'" in text else []
            for attributes, error in failed + (_UNCOMPUTED.findall(text) if b"<f>" in text else []):
                # A formula whose result is empty text has been computed.
                if b'"str"' not in attributes and (place := REFERENCE.search(attributes)):
                    column = column_number(place[1]) - 1
                    errors.setdefault(int(place[2]), {})[column] = ErrorCell(error.decode() or None)
            for attributes, value in (
                _COMPUTED.findall(text) if may_be_stale and b"</f>" in text else []
            ):
                if place := REFERENCE.search(attributes):
                    column = column_number(place[1]) - 1
                    if value == b"0":
                        zeros.setdefault(column, []).append(int(place[2]))
                    else:
                        computed.add(column)
            tail = block[-_LONGEST_CELL:]
    # XlsxWriter stores 0 unless it is given a result. Beside other results, a 0 is one too.
    for column in zeros.keys() - computed:
        for line in zeros[column]:
            errors.setdefault(line, {})[column] = ErrorCell(None)
    return errors


def _member_of(archive: zipfile.ZipFile, sheet: str) -> str:
    book, relations = (
        ElementTree.fromstring(archive.read(member))
        for member in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    ids = {
        each.get("name"): value
        for each in book.iterfind(".//{*}sheet")
        for key, value in each.items()
        if key.endswith("}id")
    }
    target = {each.get("Id"): each.get("Target", "") for each in relations}[ids[sheet]]
    return "xl/" + target.removeprefix("/").removeprefix("xl/")


def _choose_sheet(
    names: list[str], sheet_of: Callable[[str], _Sheet], wanted: str | None
) -> tuple[str, list[Caveat]]:
    known = {str(number): name for number, name in enumerate(names)} | {n: n for n in names}
    if wanted in known:
        return known[wanted], []
    if wanted is None and (len(names) == 1 or tuple(names) == OWN_SHEETS):
        return names[0], []
    samples = {name: _sample(sheet_of(name), {}) for name in names}
    filled = [name for name in names if samples[name]]
    tables = [name for name in filled if _holds_values(samples[name])]
    fixes = [
        Fix(f"Read the sheet {quote(name)}", read={"sheet": name})
        for name in (tables or filled)[:_MOST_OFFERED]
    ]
    if wanted is None and len(filled) == 1:
        return filled[0], []
    if wanted is None and len(tables) == 1:
        message = f"The sheet {quote(tables[0])} was read, since the others hold only notes."
        return tables[0], [Caveat("sheet_guessed", message, fixes)]
    fault = f"There is no sheet {quote(wanted)}" if wanted else f"{len(filled)} sheets hold data"
    choice = ", ".join(map(quote, names[:_MOST_OFFERED]))
    raise InputError(f"{fault}. Choose a sheet from: {choice}.", fixes=fixes)


def _holds_values(rows: list[Row]) -> bool:
    """Notes have a date or a version here and there, but not in most of their rows."""
    counts = [sum(form_of(cell) is not None for cell in row.cells) for row in rows]
    return 2 * sum(map(bool, counts)) > len(rows) or max(counts) > 2
