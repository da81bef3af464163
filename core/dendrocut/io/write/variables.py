"""All the columns of a result's table, each in its role, for telling what its clusters are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.sparse import issparse

from dendrocut.data import Data, Mixed, Strings
from dendrocut.data.dataset import Dataset
from dendrocut.data.features import ColumnRole, Role
from dendrocut.descriptions import TableColumn, Variables, variables_of
from dendrocut.io.cells.amounts import split_amount
from dendrocut.io.cells.arrow import string_cells
from dendrocut.io.cells.forms import is_id_name
from dendrocut.io.cells.numbers import is_text
from dendrocut.io.cells.table import Table
from dendrocut.io.cells.times import DATES, EITHER_FIRST, form_of_times, is_time, read_times
from dendrocut.io.options import Decimal
from dendrocut.io.source_table import Cells, SourceTable
from dendrocut.io.tables.contents import read_contents
from dendrocut.io.tables.offers import with_features
from dendrocut.io.write.columns import column_cells
from dendrocut.io.write.result import Result
from dendrocut.methods.known_rows import KnownRows
from dendrocut.runtime.arrays import Longs

_CELLS_SAMPLED = 50


def table_variables(result: Result, rows: KnownRows) -> Variables:
    """`rows` are the result's own."""
    source = result.source_table()
    return result_variables(result, rows.load(), source, _used(rows, source))


def result_variables(
    result: Result, dataset: Dataset, source: SourceTable | None, used: set[str] | None = None
) -> Variables:
    names, mark = None if source else result.row_names(), result.decimal_mark() if source else None
    return variables_in(dataset, source, result.column_roles(), mark, names, used)


def variables_in(
    dataset: Dataset,
    source: SourceTable | None,
    column_roles: Sequence[ColumnRole],
    decimal_mark: str | None,
    names: list[str] | None,
    used: set[str] | None = None,
) -> Variables:
    columns, data = dataset.columns, dataset.data
    # Data that came as no table has no roles, and only its names can show an id.
    roles: dict[str, Role] = {name: "id" for name in columns or () if name and is_id_name(name)}
    roles |= {each.column: each.role for each in column_roles}
    if source:
        decimal: Decimal = "," if decimal_mark == "," else "."
        others = list(_of_source(source, dataset, roles, decimal))
    else:
        others = list(_of_inline(data, names))
    codes = [at for at, name in enumerate(columns or ()) if roles.get(name, "number") != "number"]
    return variables_of(data, columns, others, codes, used)


def without_rows(variables: Variables, rows: Longs) -> Variables:
    """With gaps in place of these rows' numbers and categories, so that no figure counts them."""

    def blanked(values: Any, gap: float) -> Any:
        if issparse(values):
            is_kept = np.ones((values.shape[0], 1), np.bool_)
            is_kept[rows] = False
            (values := values.multiply(is_kept).asformat(values.format)).eliminate_zeros()
            return values
        values = values.astype(
            np.result_type(values, np.float32) if np.isnan(gap) else values.dtype
        )
        values[rows] = gap
        return values

    if not len(rows):
        return variables
    return replace(
        variables,
        numbers=[each._replace(values=blanked(each.values, np.nan)) for each in variables.numbers],
        categories=[each._replace(codes=blanked(each.codes, -1)) for each in variables.categories],
    )


def _used(rows: KnownRows, source: SourceTable | None) -> set[str] | None:
    if steps := rows.preparation:
        names = rows.table.names
        return {names[s.column] for s in steps.numbers} | {
            names[s.column] for s in steps.categories
        }
    columns = rows.load().columns
    return set(columns) if source and columns else None


def _of_source(
    source: SourceTable, dataset: Dataset, roles: dict[str, Role], decimal: Decimal
) -> Iterator[TableColumn]:
    """The columns that the data does not hold as quantities."""
    data, offers = dataset.data, {offer.place: offer for offer in source.offers}
    for place, column in enumerate(source.columns):
        name, span, offer = column.name, column.features, offers.get(place)
        role = offer.role if offer else roles.get(name)
        if span and isinstance(data, Mixed) and data.is_category[span[0]]:
            role = "category"
        elif column.role == "name" or (role is None and is_id_name(name)):
            role = "id"
        if column.role == "weight" or (span and role in ("number", "id", None)):
            continue
        if offer and role == "date":
            seconds = with_features(dataset, replace(source, offers=[offer])).features
            assert seconds is not None
            yield TableColumn(name, pa.array(seconds.values[:, 0]), role)
        elif span and role == "date":
            yield TableColumn(name, pa.array(data.arrays()["values"][:, span[0]]), role)
        elif column.cells is None:
            yield TableColumn(name, column_cells(column, data), role)
        elif offer and role == "category" and not span:
            yield TableColumn(name, source.kept(column.cells), role, offer.gaps)
        else:
            yield _of_cells(name, source.kept(column.cells), role, decimal)


def _of_cells(name: str, cells: Cells, role: Role | None, decimal: Decimal) -> TableColumn:
    """The table keeps dates, and amounts such as $1,200 or 15%, as they were written."""
    may_be_read = role in ("number", "date", "label", None) and is_text(cells)
    sample = cells[:: 1 + len(cells) // _CELLS_SAMPLED].to_pylist() if may_be_read else []
    sample = list(filter(None, sample))
    if 2 * sum(map(is_time, sample)) > len(sample):
        form = form_of_times(cells)
        if form in DATES - {EITHER_FIRST}:
            return TableColumn(name, pa.array(read_times(cells, form)), "date")
    if any((amount := split_amount(cell)) and amount[1] for cell in sample):
        values = read_contents(Table([cells], None), [0], decimal)[0].values
        if values is not None:
            return TableColumn(name, pa.array(values), "number")
    # A date that was not offered as a feature has no form on record, and is not guessed at.
    return TableColumn(name, cells, "id" if role == "date" else role)


def _of_inline(data: Data, names: list[str] | None) -> Iterator[TableColumn]:
    if names:
        yield TableColumn("name", pa.array(names, pa.string()))
    if isinstance(data, Strings):
        yield TableColumn("text", string_cells(data))
