"""Holding a workbook to the limits, and reserving its memory, from a scan of its XML."""

import re
import zipfile
from array import array
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple, cast

import numpy as np

from dendrocut.io.limits import Limits
from dendrocut.io.read.blocks import blocks_of
from dendrocut.io.read.layout.rows import SAMPLE_ROWS
from dendrocut.io.read.source import Source
from dendrocut.resources import reading as costs
from dendrocut.resources.reading import Extent
from dendrocut.resources.reservations import reserve
from dendrocut.runtime.arrays import Longs

REFERENCE = re.compile(rb"""\sr=["']([A-Za-z]{1,7})([0-9]{1,10})""")

_SHARED_STRING = re.compile(rb"<(?:\w{1,9}:)?si[\s>/]")
_USE_OF_SHARED = re.compile(rb"""t=["']s["'][^<>]{0,200}>\s*<(?:\w{1,9}:)?v>([0-9]{1,10})""")
_CELL_ENDS = (b"</c>", b":c>")
_ROW_ENDS = (b"</row>", b":row>")
_FILLED_ROW_ENDS = (b"</v></c></row>", b"</is></c></row>")
_READ_AS_TREES = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")


class _Sheet(NamedTuple):
    rows: int
    columns: int
    filled_rows: int
    shared_bytes: int


def admit_workbook(source: Source) -> None:
    """A sheet is held as a full grid, with a copy of a shared string in each cell that uses it."""
    options, limits = source.options, source.limits
    with zipfile.ZipFile(source.file) as archive:
        members = archive.infolist()
        limits.require_unpacked(size := sum(member.file_size for member in members))
        trees = sum(each.file_size for each in members if each.filename in _READ_AS_TREES)
        reserve(costs.workbook_parts(size, trees))
        shared = [each for each in members if each.filename.lower().endswith("sharedstrings.xml")]
        lengths = _string_lengths(archive, shared[0]) if shared else np.zeros(1, np.int64)
        sheets = [_scan(archive, member, lengths, limits) for member in members]
    sheets = [sheet for sheet in sheets if sheet.rows] or sheets
    limits.require_rows(min(sheet.filled_rows for sheet in sheets) - SAMPLE_ROWS, options)
    extents = (Extent(rows, columns, 1, text_bytes) for rows, columns, _, text_bytes in sheets)
    reserve(max(costs.sheet(extent, options) for extent in extents))


def column_number(letters: bytes) -> int:
    return sum((letter & 31) * 26**place for place, letter in enumerate(reversed(letters)))


def _scan(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, lengths: Longs, limits: Limits
) -> _Sheet:
    rows = columns = listed_rows = listed_cells = filled_rows = shared_bytes = 0
    for block in _blocks(archive, member):
        if found := REFERENCE.findall(block):
            letters, digits = map(set, zip(*found, strict=True))
            columns = max(columns, *map(column_number, letters))
            rows = max(rows, *map(int, digits))
        # A cell need not say where it is.
        listed_rows += sum(map(block.count, _ROW_ENDS))
        listed_cells += sum(map(block.count, _CELL_ENDS))
        filled_rows += sum(map(block.count, _FILLED_ROW_ENDS))
        uses = np.array(list(map(int, _USE_OF_SHARED.findall(block))), np.int64)
        shared_bytes += int(lengths.take(uses, mode="clip").sum())
        limits.require_unpacked(costs.sheet_grid(max(rows * columns, listed_cells)))
        limits.require_unpacked(shared_bytes)
    rows = rows or listed_rows
    return _Sheet(rows, max(columns, listed_cells // max(1, rows)), filled_rows, shared_bytes)


def _string_lengths(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Longs:
    """With their tags. There is at least one."""
    starts, passed = array("q"), 0
    for block in _blocks(archive, member):
        found = [passed + match.start() for match in _SHARED_STRING.finditer(block)]
        reserve(costs.shared_strings(len(found)))
        starts.extend(found)
        passed += len(block)
    return np.asarray(np.diff(starts or [0], append=passed), np.int64)


def _blocks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Cut before a cell or a shared string, where one is near."""
    with archive.open(member) as content:
        rest = b""
        for block in blocks_of(cast(BinaryIO, content)):
            text = rest + block
            cut = max(text.rfind(tag, -4096) for tag in (b"<c ", b"<c>", b"<si"))
            text, rest = (text[:cut], text[cut:]) if cut >= 0 else (text, b"")
            yield text
        yield rest
