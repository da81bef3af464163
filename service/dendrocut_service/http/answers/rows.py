"""A page of a job's rows as text, from one cluster or a list, or found by a search."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data import Data, GappedPoints, Points, Strings
from dendrocut.io.cells.arrow import string_cells
from dendrocut.io.source_table import Cells, Column, SourceTable
from dendrocut.io.write.columns import column_cells
from dendrocut.io.write.formats.cells import as_text
from dendrocut.io.write.formats.documents import Document
from dendrocut.runtime.arrays import Flags, Indexes
from dendrocut.runtime.parallel import raise_if_stopped
from dendrocut_workers.job_result import JobResult

_MOST_FEATURES = 12
_MOST_COLUMNS = 40
_LONGEST_CELL = 300

NamedCells = tuple[str, Cells]


def rows_document(
    job: JobResult,
    labels: Indexes,
    cluster: int | None,
    search: str,
    among: list[int] | None,
    page: slice,
) -> Document:
    """The rows come in the order of `among`, if that is given."""
    table = job.source_table()
    columns = list(_table_columns(job, table) if table else _data_columns(job))
    is_listed = np.ones(job.n, bool) if cluster is None else labels == cluster
    if search:
        is_listed &= _matches(columns, search, job.n)
    listed = np.flatnonzero(is_listed)
    if among is not None:
        listed = np.array([row for row in among if row < job.n and is_listed[row]], np.int64)
    rows, shown = listed[page], columns[:_MOST_COLUMNS]
    table_rows = job.table_rows()
    values = [cells.take(rows).to_pylist() for _, cells in shown]
    return {
        "total": len(listed),
        "columns": [name for name, _ in shown],
        "rows": [
            {
                "row": int(row),
                "table_row": int(row if table_rows is None else table_rows[row]),
                "cluster": int(labels[row]),
                "cells": [_as_text(column[place]) for column in values],
            }
            for place, row in enumerate(rows)
        ],
    }


def _table_columns(job: JobResult, table: SourceTable) -> Iterator[NamedCells]:
    """With a cell for each row of the data. Vectors and other nested cells are left out."""
    data, features = job.dataset().data, 0
    for column in table.columns:
        features += column.role == "feature"
        is_past_the_last = column.role == "feature" and features > _MOST_FEATURES
        if not is_past_the_last and _is_flat(column, data):
            yield column.name, table.kept(_shown(column, data))


def _shown(column: Column, data: Data) -> Cells:
    """Reading leaves no trace of which error a workbook's cell had."""
    if column.original is not None and pa.types.is_union(column.original.type):
        return as_text(column.original.combine_chunks())
    return column_cells(column, data)


def _is_flat(column: Column, data: Data) -> bool:
    if column.cells is not None:
        return not pa.types.is_nested(column.cells.type)
    return not data.sparse and len(range(*column.features or (0,))) == 1


def _data_columns(job: JobResult) -> Iterator[NamedCells]:
    data = job.dataset().data
    if names := job.row_names():
        yield "Name", pa.array(names)
    if isinstance(data, Strings):
        yield "Text", string_cells(data)
    if isinstance(data, (Points, GappedPoints)):
        headings = job.summary().columns or (f"Column {place}" for place in range(data.d))
        for place, heading in enumerate(islice(headings, _MOST_FEATURES)):
            yield heading, pa.array(data.columns(slice(place, place + 1))[:, 0])


def _matches(columns: list[NamedCells], search: str, n: int) -> Flags:
    """The rows with a cell that holds the words in any case, and the row of that number."""
    found = np.zeros(n, bool)
    if search.isdecimal() and int(search) < n:
        found[int(search)] = True
    for _, cells in columns:
        raise_if_stopped()
        if pa.types.is_floating(cells.type):
            continue
        try:
            texts = pc.cast(cells, pa.large_string())
        except pa.ArrowException:
            continue
        found |= np.asarray(pc.match_substring(texts, search, ignore_case=True).fill_null(False))
    return found


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.0f}" if cell.is_integer() else f"{cell:.7g}"
    return "" if cell is None else str(cell)[:_LONGEST_CELL]
