"""Excel workbooks (xlsx)."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any, BinaryIO, cast

from python_calamine import CalamineError, CalamineWorkbook

from dendrocut.data.errors import InputError, quote
from dendrocut_service.readers.formats.decoding import blocks_of, require_unpacked_size
from dendrocut_service.readers.formats.layout import SAMPLE_ROWS, find_layout
from dendrocut_service.readers.formats.table import Row, Table, text_columns
from dendrocut_service.readers.options import FileOptions

MAGIC = b"PK\x03\x04"

_REFERENCE = re.compile(rb"""\sr=["']([A-Za-z]{1,7})([0-9]{1,10})""")
_BYTES_PER_CELL = 32


def read_workbook(file: BinaryIO, options: FileOptions, limit: int) -> Table:
    try:
        _require_size(file, limit)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        name = _choose_sheet(book, options.sheet)
        sheet = book.get_sheet_by_name(name)
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        ValueError,
    ) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            "The file is a zip archive, but not an xlsx workbook that can be read. "
            "Save it again as xlsx, or send the table inside it."
        ) from None

    def rows() -> Iterator[Row]:
        cells = sheet.iter_rows() if sheet.start else iter(())
        return (Row.of(line, map(_spell, row)) for line, row in enumerate(cells, 1))

    layout = find_layout(list(islice((row for row in rows() if row.cells), SAMPLE_ROWS)), options)
    return Table(
        text_columns(layout.checked(rows()), layout.width),
        layout.names,
        lambda row: next(islice(layout.body(rows()), row, None)).line,
        {"format": "xlsx", "sheet": name},
        layout.warnings(),
    )


def _spell(cell: Any) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _require_size(file: BinaryIO, limit: int) -> None:
    """A sheet is held as a full grid, so one far cell in a tiny file can take all memory."""
    with zipfile.ZipFile(file) as archive:
        require_unpacked_size(sum(member.file_size for member in archive.infolist()), limit)
        for member in archive.infolist():
            rows = columns = 0
            tail = b""
            with archive.open(member) as content:
                for block in blocks_of(cast(BinaryIO, content)):
                    if found := _REFERENCE.findall(tail + block):
                        letters, digits = map(set, zip(*found, strict=True))
                        columns = max(columns, *map(_column_number, letters))
                        rows = max(rows, *map(int, digits))
                    tail = block[-32:]
            require_unpacked_size(rows * columns * _BYTES_PER_CELL, limit)


def _column_number(letters: bytes) -> int:
    return sum((letter & 31) * 26**place for place, letter in enumerate(reversed(letters)))


def _choose_sheet(book: CalamineWorkbook, wanted: str | None) -> str:
    names = book.sheet_names
    numbered = {str(number): name for number, name in enumerate(names)}
    if wanted in names or wanted in numbered:
        return wanted if wanted in names else numbered[wanted]
    filled = names if len(names) == 1 else [n for n in names if book.get_sheet_by_name(n).start]
    if wanted is None and len(filled) == 1:
        return filled[0]
    fault = f"There is no sheet {quote(wanted)}" if wanted else f"{len(filled)} sheets hold data"
    raise InputError(f"{fault}. Choose with ?sheet= from: {', '.join(map(quote, names[:20]))}.")
