"""All the columns of a result's table, each in its role, for telling what its clusters are."""

from collections.abc import Iterator

import pyarrow as pa

from dendrocut.data import Data, Mixed, Strings
from dendrocut.descriptions import TableColumn, Variables, variables_of
from dendrocut.io.cells.amounts import split_amount
from dendrocut.io.cells.arrow import string_cells
from dendrocut.io.cells.forms import is_id_name
from dendrocut.io.cells.numbers import is_text
from dendrocut.io.cells.table import Table
from dendrocut.io.options import Decimal
from dendrocut.io.source_table import Cells, SourceTable
from dendrocut.io.tables.contents import read_contents
from dendrocut.io.write.result import Result
from dendrocut.methods.known_rows import KnownRows

_CELLS_SAMPLED = 50


def table_variables(result: Result, rows: KnownRows) -> Variables:
    """`rows` are the result's own."""
    source, columns, data = result.source_table(), result.summary().columns, rows.load().data
    decimal: Decimal = "," if result.decimal_mark() == "," else "."
    others = _of_source(source, data, decimal) if source else _of_inline(data, result.row_names())
    ids = [column for column, name in enumerate(columns or ()) if name and is_id_name(name)]
    return variables_of(data, columns, list(others), ids, _used(rows, source))


def _used(rows: KnownRows, source: SourceTable | None) -> set[str] | None:
    if steps := rows.preparation:
        names = rows.table.names
        return {names[s.column] for s in steps.numbers} | {
            names[s.column] for s in steps.categories
        }
    columns = rows.load().columns
    return set(columns) if source and columns else None


def _of_source(source: SourceTable, data: Data, decimal: Decimal) -> Iterator[TableColumn]:
    for name, role, span, cells, _ in source.columns:
        is_coded = bool(span and isinstance(data, Mixed) and data.is_category[span[0]])
        if cells is not None and role != "weight" and (span is None or is_coded):
            cells = source.kept(cells)
            cells = _amounts_as_numbers(cells, decimal) if role == "attribute" else cells
            yield TableColumn(
                name,
                cells,
                "category" if is_coded else "id" if role == "name" or is_id_name(name) else None,
            )


def _amounts_as_numbers(cells: Cells, decimal: Decimal) -> Cells:
    """Such as $1,200 or 15%, which the table keeps as they were written. Other cells stay."""
    sample = cells[:: 1 + len(cells) // _CELLS_SAMPLED].to_pylist() if is_text(cells) else []
    if not any(cell and (amount := split_amount(cell)) and amount[1] for cell in sample):
        return cells
    values = read_contents(Table([cells], None), [0], decimal)[0].values
    return cells if values is None else pa.array(values)


def _of_inline(data: Data, names: list[str] | None) -> Iterator[TableColumn]:
    if names:
        yield TableColumn("name", pa.array(names, pa.string()))
    if isinstance(data, Strings):
        yield TableColumn("text", string_cells(data))
