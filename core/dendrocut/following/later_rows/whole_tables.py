"""Any rows as a table, and any of its columns as cells, whatever was left to the data."""

import numpy as np
import pyarrow as pa

from dendrocut.data import Data, Strings
from dendrocut.io.cells.arrow import string_cells
from dendrocut.io.content import Upload
from dendrocut.io.source_table import Cells, Column, SourceTable
from dendrocut.io.tables.new_rows.template import plain_columns
from dendrocut.io.write.columns import column_cells


def table_of(upload: Upload) -> SourceTable:
    """Names and weights that came beside the rows are columns of it too."""
    dataset, data, table = upload.dataset, upload.dataset.data, upload.table
    if table is None and isinstance(data, Strings):
        table = SourceTable([Column("text", "feature", None, string_cells(data).cast(pa.string()))])
    elif table is None and data.sparse:
        table = SourceTable([Column("features", "feature", (0, data.d or 0))])
    elif table is None:
        table = SourceTable(plain_columns(dataset.columns, data.d))
    roles, beside = {each.role for each in table.columns}, []
    if dataset.names and "name" not in roles:
        beside.append(Column("name", "name", None, spread(pa.array(dataset.names), table)))
    if dataset.weights is not None and "weight" not in roles:
        beside.append(Column("weight", "weight", None, spread(pa.array(dataset.weights), table)))
    return SourceTable([*table.columns, *beside], table.rows, 0, table.offers, table.texts)


def has_header(upload: Upload) -> bool:
    return bool(upload.dataset.columns or (upload.table and upload.reading.get("header")))


def cells_of(column: Column, data: Data, table: SourceTable) -> Cells:
    """One for each row of the table, as a reader would give them."""
    if column.cells is not None:
        return column.cells
    cells = spread(column_cells(column, data), table)
    is_large = pa.types.is_large_list(cells.type)
    return cells.cast(pa.list_(cells.type.value_type)) if is_large else cells


def spread(cells: Cells, table: SourceTable) -> Cells:
    """From a cell for each row of the data, one for each of the table. Dropped rows have none."""
    if table.rows is None:
        return cells
    places = np.full(table.length, -1)
    places[table.rows] = np.arange(len(table.rows))
    return cells.take(pa.array(places, mask=places < 0))
