"""CSV and whitespace-separated text.

Arrow parses each block of lines. A block that it cannot take is read again cell by cell,
which names the place of the fault.
"""

import math
from typing import BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from dendrocut.arrays import Floats
from dendrocut_service.errors import FileError, quote
from dendrocut_service.readers.text_layout import NUMBER, WHITESPACE, Layout, split_cells

_BLOCK_BYTES = 4 << 20


def read_values(file: BinaryIO, layout: Layout) -> Floats:
    blocks: list[Floats] = []
    line, row = layout.first_line, 0
    while text := file.read(_BLOCK_BYTES) + file.readline():
        values = _parse_block(text, layout)
        if values is None and layout.delimiter == WHITESPACE:
            values = _parse_block(_single_spaced(text), layout)
        if values is None:
            values = _parse_cell_by_cell(text, layout, line, row)
        blocks.append(values)
        line += text.count(b"\n")
        row += len(values)
    return np.concatenate(blocks)


def _single_spaced(text: bytes) -> bytes:
    return b"\n".join(b" ".join(line.split()) for line in text.splitlines())


def _parse_block(text: bytes, layout: Layout) -> Floats | None:
    names = [str(column) for column in range(layout.width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=layout.delimiter),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.float64()), null_values=[]
            ),
        )
    except pa.ArrowInvalid:
        return None
    if not table.num_rows:
        return None
    values = np.concatenate([np.asarray(batch.to_tensor()) for batch in table.to_batches()])
    return values if np.isfinite(values).all() else None


def _parse_cell_by_cell(text: bytes, layout: Layout, first_line: int, first_row: int) -> Floats:
    rows: list[list[float]] = []
    for line, content in enumerate(text.splitlines(), first_line):
        if content.strip():
            rows.append(_parse_line(content, layout, line, first_row + len(rows)))
    return np.array(rows, dtype=np.float64).reshape(len(rows), layout.width)


def _parse_line(text: bytes, layout: Layout, line: int, row: int) -> list[float]:
    cells = split_cells(text, layout.delimiter, line)
    if len(cells) != layout.width:
        raise FileError(
            f"Line {line} (row {row}) has {len(cells)} values, but the first line has "
            f"{layout.width}. Give every line the same number of values.",
            line=line,
            row=row,
            column=min(len(cells), layout.width),
        )
    values = [float(cell) if NUMBER.fullmatch(cell) else math.nan for cell in cells]
    for column, value in enumerate(values):
        if not math.isfinite(value):
            raise _bad_cell(cells[column], layout, line, row, column)
    return values


def _bad_cell(cell: str, layout: Layout, line: int, row: int, column: int) -> FileError:
    name = f" {quote(layout.columns[column])}" if layout.columns else ""
    fault = f"holds {quote(cell)}, which is not a finite number" if cell else "is empty"
    advice = "Put a number there, or drop the row or the column."
    if row == 0 and layout.columns is None:
        advice += " If this line names the columns, add ?header=true."
    return FileError(
        f"Line {line} (row {row}), column {column}{name} {fault}. {advice}",
        line=line,
        row=row,
        column=column,
    )
