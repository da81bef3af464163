"""What each cluster is, told with all the columns of its table, as plain lists and dicts."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from dendrocut.data import Data, Mixed, Strings
from dendrocut.descriptions import Description, TableColumn, describe_clusters, variables_of
from dendrocut.io.cells.amounts import split_amount
from dendrocut.io.cells.arrow import string_cells
from dendrocut.io.cells.forms import is_id_name
from dendrocut.io.cells.numbers import is_text
from dendrocut.io.cells.table import Table
from dendrocut.io.options import Decimal
from dendrocut.io.source_table import Cells, SourceTable
from dendrocut.io.tables.contents import read_contents
from dendrocut.io.write.result import Result

_CELLS_SAMPLED = 50
_OF_SOME_DATA = "center", "exemplar", "exemplar_name", "exemplar_text", "spread", "feature_weights"


def cluster_documents(result: Result, k: int | None, height: float | None) -> list[dict[str, Any]]:
    """By label. What the data or the method does not have is None."""
    model = result.model(result.partition(k, height), result.known_rows())
    source, names, columns = result.source_table(), result.row_names(), result.summary().columns
    data, properties = model.rows.load().data, model.describe()
    centrality = (model.space, properties["exemplar"]) if "exemplar" in properties else None
    decimal: Decimal = "," if result.decimal_mark() == "," else "."
    others = _of_source(source, data, decimal) if source else _of_inline(data, names)
    ids = [column for column, name in enumerate(columns or ()) if name and is_id_name(name)]
    variables = variables_of(data, columns, list(others), ids)
    descriptions = describe_clusters(variables, model.partition, names, centrality)

    lists = {name: values.tolist() for name, values in properties.items()}
    if names and "exemplar" in lists:
        lists["exemplar_name"] = [names[row] for row in lists["exemplar"]]
    return [
        {"label": label, "size": lists["size"][label]}
        | _fields(description)
        | {name: lists[name][label] if name in lists else None for name in _OF_SOME_DATA}
        for label, description in enumerate(descriptions)
    ]


def _fields(description: Description) -> dict[str, Any]:
    profile = [trait._asdict() for trait in description.profile]
    for trait in profile:
        trait.pop("is_named", None)
    examples = [example._asdict() for example in description.examples]
    return description._asdict() | {"profile": profile, "examples": examples}


def _of_source(source: SourceTable, data: Data, decimal: Decimal) -> Iterator[TableColumn]:
    for name, role, span, cells, _ in source.columns:
        is_coded = bool(span and isinstance(data, Mixed) and data.is_category[span[0]])
        if cells is not None and role != "weight" and (span is None or is_coded):
            cells = source.kept(cells)
            cells = _amounts_as_numbers(cells, decimal) if role == "attribute" else cells
            yield TableColumn(name, cells, role == "name" or is_id_name(name), is_coded)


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
