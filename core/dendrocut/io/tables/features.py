"""The chosen columns as one matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dendrocut.data.cells import Cells, common_type
from dendrocut.data.errors import InputError
from dendrocut.io.cells.table import Table
from dendrocut.io.tables.contents import Content, values_of
from dendrocut.runtime.arrays import Flags, Indexes
from dendrocut.runtime.parallel import map_tasks

_BAND_ROWS = 8192


@dataclass
class Features:
    values: Cells
    """A row for each item, so a column of the file if that is transposed."""
    owners: Indexes
    """The table's column behind each column of the matrix, before any transposing."""
    is_category: Flags
    is_filled: Flags
    """Whether the data differs from the cells, by column, other than in dropped rows."""
    rows: Indexes | None = None
    """The items that were kept, if any were dropped."""


def gather(
    table: Table, contents: Sequence[Content], columns: list[int], *, transpose: bool
) -> Features:
    widths = [contents[column].width for column in columns]
    is_category = np.repeat([contents[column].holds == "text" for column in columns], widths)
    owners = np.repeat(np.array(columns, np.int32), widths)
    values = side_by_side([values_of(table, column, contents[column]) for column in columns])
    if transpose:
        if is_category.any():
            text = table.listed(owners[is_category].tolist())
            raise InputError(f"Columns of text cannot be transposed into items: {text}.")
        values, is_category = np.ascontiguousarray(values.T), np.zeros(len(values), np.bool_)
    return Features(values, owners, is_category, np.zeros_like(is_category))


def side_by_side(columns: list[Cells]) -> Cells:
    """A band of rows at a time, which stays in the processor's cache."""
    if len(columns) == 1 and columns[0].ndim == 2:
        return columns[0]
    blocks = [column.reshape(len(column), -1) for column in columns]
    shape = len(blocks[0]), sum(block.shape[1] for block in blocks)
    values = np.empty(shape, common_type(blocks))

    def fill(band: int) -> None:
        rows = slice(band * _BAND_ROWS, (band + 1) * _BAND_ROWS)
        np.concatenate([block[rows] for block in blocks], axis=1, out=values[rows])

    map_tasks(fill, 1 + len(values) // _BAND_ROWS)
    return values
