"""Tables as Excel workbooks, in which text is never a formula.

The sheet's XML is put together by Arrow, a column at a time: libraries that write it cell by cell
take minutes for a full sheet.
"""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data.errors import InputError, quote
from dendrocut.io.cells.numbers import WHOLE_BELOW
from dendrocut.io.cells.typed import ERRORS
from dendrocut.io.source_table import Cells
from dendrocut.io.write.tables.archives import LARGEST_MEMBER, Blocks, zipped
from dendrocut.io.write.tables.cells import (
    as_text,
    by_type,
    content_of,
    flattened,
    is_number,
    joined,
    map_blocks,
)

MOST_ROWS = 1_048_575
"""Under the header."""
MOST_COLUMNS = 16_384
LONGEST_CELL = 32_767

_MOST_DIGITS = 15
_DAY_ZERO = np.datetime64("1899-12-30")
# Excel takes 1900 for a leap year, so earlier days have other numbers or none.
_FIRST_DAY, _END_OF_DAYS = np.datetime64("1900-03-01"), np.datetime64("10000-01-01")
_TIME_FORMATS = {
    "date": "yyyy-mm-dd",
    "timestamp": "yyyy-mm-dd hh:mm:ss",
    "time": "hh:mm:ss",
    "duration": "[h]:mm:ss",
}
"""By the name of Arrow's type. Their styles follow the plain one and the header's."""
_FIRST_TIME_STYLE, _FIRST_OWN_FORMAT = 2, 164
_BYTES_AT_ONCE = 2**24
_ADVICE = "Download the table as CSV or Parquet."
_NOT_IN_XML = "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
_NEEDS_ESCAPE = re.compile(f"{_NOT_IN_XML}|_(?=x[0-9A-Fa-f]{{4}}_)")
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_NUMBER_FORMATS = "".join(
    f'<numFmt numFmtId="{number}" formatCode="{code}"/>'
    for number, code in enumerate(_TIME_FORMATS.values(), _FIRST_OWN_FORMAT)
)
_TIME_STYLES = "".join(
    f'<xf xfId="0" numFmtId="{_FIRST_OWN_FORMAT + place}" applyNumberFormat="1"/>'
    for place in range(len(_TIME_FORMATS))
)
_PARTS = {
    "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
    '<Default Extension="rels" '
    'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="xml" ContentType="application/xml"/>'
    f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>'
    f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{_TYPE}.worksheet+xml"/>'
    f'<Override PartName="/xl/styles.xml" ContentType="{_TYPE}.styles+xml"/></Types>',
    "_rels/.rels": f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
    f'<Relationship Id="rId1" Type="{_RELATIONS}/officeDocument" Target="xl/workbook.xml"/>'
    "</Relationships>",
    "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONS}">'
    "<bookViews><workbookView/></bookViews>"
    '<sheets><sheet name="Clusters" sheetId="1" r:id="rId1"/></sheets></workbook>',
    "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
    f'<Relationship Id="rId1" Type="{_RELATIONS}/worksheet" Target="worksheets/sheet1.xml"/>'
    f'<Relationship Id="rId2" Type="{_RELATIONS}/styles" Target="styles.xml"/></Relationships>',
    "xl/styles.xml": f"<styleSheet {_MAIN}>"
    f'<numFmts count="{len(_TIME_FORMATS)}">{_NUMBER_FORMATS}</numFmts>'
    '<fonts count="2">'
    '<font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs>'
    f'<cellXfs count="{_FIRST_TIME_STYLE + len(_TIME_FORMATS)}">'
    f'<xf xfId="0"/><xf xfId="0" fontId="1" applyFont="1"/>{_TIME_STYLES}</cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>",
}


def require_rows_fit(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"The table has {rows:,} rows, but an Excel sheet holds {MOST_ROWS:,} under its "
            f"header. {_ADVICE}"
        )


def xlsx(table: pa.Table) -> bytes:
    """One sheet, whose bold header stays in view."""
    require_rows_fit(len(table))
    if table.num_columns > MOST_COLUMNS:
        raise InputError(
            f"The table has {table.num_columns:,} columns, but an Excel sheet holds "
            f"{MOST_COLUMNS:,}. {_ADVICE}"
        )
    parts = {name: [[(_DECLARATION + part).encode()]] for name, part in _PARTS.items()}
    return zipped({**parts, "xl/worksheets/sheet1.xml": _sheet(flattened(table))})


def _sheet(table: pa.Table) -> Iterator[Blocks]:
    yield [_head(table).encode()]
    size, step = 0, max(1, _BYTES_AT_ONCE * len(table) // max(1, table.nbytes))
    for start in range(0, len(table), step):
        blocks = map_blocks(partial(_rows, table.column_names, start), table.slice(start, step))
        if (size := size + sum(map(len, blocks))) > LARGEST_MEMBER:
            raise InputError(f"As an Excel sheet, the table would take over 4 GB. {_ADVICE}")
        yield blocks
    yield [b"</sheetData></worksheet>"]


def _head(table: pa.Table) -> str:
    names = table.column_names
    # A date in too narrow a column shows as ####.
    least = [
        20 if pa.types.is_timestamp(kind) or pa.types.is_union(kind) else 11
        for kind in table.schema.types
    ]
    widths = "".join(
        f'<col min="{place}" max="{place}" width="{min(40, max(width, len(name) + 3))}" '
        'customWidth="1"/>'
        for place, (name, width) in enumerate(zip(names, least, strict=True), 1)
    )
    header = _text_cells(pa.array([name[:LONGEST_CELL] for name in names]), ' s="1"').to_pylist()
    return (
        f"{_DECLARATION}<worksheet {_MAIN}>"
        f'<dimension ref="A1:{_letters(len(names))}{len(table) + 1}"/>'
        '<sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        f"</sheetView></sheetViews><cols>{widths}</cols><sheetData><row>{''.join(header)}</row>"
    )


def _letters(column: int) -> str:
    """Of a column that is counted from 1."""
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def _rows(names: list[str], start: int, columns: list[Cells], offset: int) -> memoryview:
    cells = (
        _column(name, place, column, start + offset)
        for place, (name, column) in enumerate(zip(names, columns, strict=True), 1)
    )
    return content_of(joined("<row>", *(pc.fill_null(each, "<c/>") for each in cells), "</row>"))


def _column(name: str, place: int, cells: Cells, first_row: int) -> Cells:
    def of_one_type(part: Cells, kind: str) -> Cells:
        if kind != ERRORS:
            return _cells(name, part, first_row)
        # Our own reader finds an error's place by its reference.
        lines = as_text(pa.array(first_row + 2 + np.arange(len(part))))
        return joined(f'<c r="{_letters(place)}', lines, '" t="e"><v>', part, "</v></c>")

    is_mixed = pa.types.is_union(cells.type)
    return by_type(of_one_type, cells) if is_mixed else _cells(name, cells, first_row)


def _cells(name: str, cells: Cells, first_row: int) -> Cells:
    """What Excel would round, or cannot hold, is text."""
    if pa.types.is_boolean(cells.type):
        return pc.if_else(cells, '<c t="b"><v>1</v></c>', '<c t="b"><v>0</v></c>')
    texts = as_text(cells)
    if is_number(cells):
        return _or_text(joined("<c><v>", texts, "</v></c>"), _are_exact(cells, texts), texts)
    if pa.types.is_temporal(cells.type) and not getattr(cells.type, "tz", None):
        return _time_cells(cells, texts)
    if (row := pc.index(pc.greater(pc.utf8_length(texts), LONGEST_CELL), True).as_py()) >= 0:
        raise InputError(
            f"Row {first_row + row} of {quote(name)} has {len(texts[row].as_py()):,} characters, "
            f"but an Excel cell holds {LONGEST_CELL:,}. {_ADVICE}",
            row=first_row + row,
        )
    return _text_cells(pc.if_else(pc.equal(texts, ""), None, texts))


def _or_text(written: Cells, fits: Cells, texts: Cells) -> Cells:
    return written if pc.all(fits).as_py() else pc.if_else(fits, written, _text_cells(texts))


def _are_exact(numbers: Cells, texts: Cells) -> Cells:
    if pa.types.is_floating(numbers.type):
        return pc.is_finite(pc.cast(numbers, pa.float64()))
    if pa.types.is_integer(numbers.type):
        return pc.less(pc.abs(pc.cast(numbers, pa.float64(), safe=False)), WHOLE_BELOW)
    digits = pc.replace_substring(
        pc.replace_substring_regex(texts, r"(\.[0-9]*?)0*$", r"\1"), ".", ""
    )
    return pc.less_equal(pc.utf8_length(pc.utf8_ltrim(digits, "-0")), _MOST_DIGITS)


def _time_cells(cells: Cells, texts: Cells) -> Cells:
    """Excel counts days, to the millisecond, and a style shows them as dates or times."""
    kind = next(name for name in _TIME_FORMATS if str(cells.type).startswith(name))
    if kind == "time":
        ticks = pc.cast(pc.cast(cells, pa.time64("ns")), pa.int64())
        cells = pc.cast(ticks, pa.duration("ns"))
    exact = cells.to_numpy(zero_copy_only=False)
    held = exact.astype(f"{exact.dtype.kind}8[ms]")
    fits = held == exact
    if held.dtype.kind == "M":
        fits &= (held >= _FIRST_DAY) & (held < _END_OF_DAYS)
        held = held - _DAY_ZERO
    days = as_text(pa.array(held / np.timedelta64(1, "D")))
    style = _FIRST_TIME_STYLE + list(_TIME_FORMATS).index(kind)
    return _or_text(joined(f'<c s="{style}"><v>', days, "</v></c>"), pa.array(fits), texts)


def _text_cells(texts: Cells, style: str = "") -> Cells:
    if pc.any(pc.match_substring_regex(texts, f"{_NOT_IN_XML}|_x[0-9A-Fa-f]{{4}}_")).as_py():
        texts = pa.array([text and _escaped(text) for text in texts.to_pylist()], pa.string())
    for character, entity in _ENTITIES.items():
        texts = pc.replace_substring(texts, character, entity)
    return joined(f'<c t="inlineStr"{style}><is><t xml:space="preserve">', texts, "</t></is></c>")


def _escaped(text: str) -> str:
    """Excel's own way to write what XML forbids."""
    return _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
