"""From a table to a dataset: its columns are read, given roles, and gathered."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from dendrocut.data import Data, Points, Tree
from dendrocut.data.cells import are_finite
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Fix, InputError
from dendrocut.data.tables import GappedPoints, Mixed
from dendrocut.io.cells.table import Table, texts_of, trimmed
from dendrocut.io.cells.times import DAY_FIRST, MONTH_FIRST
from dendrocut.io.content import Upload
from dendrocut.io.options import ReadingOptions
from dendrocut.io.source_table import SourceTable
from dendrocut.io.tables.caveats import caveats_of
from dendrocut.io.tables.contents import Content, empty_gaps, read_contents, vector_columns
from dendrocut.io.tables.decimals import find_decimal
from dendrocut.io.tables.features import Features, gather
from dendrocut.io.tables.gaps import gap_fixes, settle_gaps
from dendrocut.io.tables.roles import Roles, assign_roles
from dendrocut.io.tables.source import source_table, transposed_table
from dendrocut.io.tables.texts import joined, with_texts
from dendrocut.io.tables.verdicts import given_roles
from dendrocut.runtime.arrays import Floats


def interpret(table: Table, options: ReadingOptions) -> Upload:
    """As points, a mixed table, strings or edges."""
    table.columns = list(map(trimmed, table.columns))
    table.require_rows()
    if options.transpose and (options.weight_column or options.kind == "strings"):
        fix = Fix("Do not transpose", read={"transpose": "false"})
        raise InputError("A transposed table cannot have weights or strings.", fixes=[fix])

    empty_gaps(table, options.na)
    if options.day_first is not None:
        table.date_order = DAY_FIRST if options.day_first else MONTH_FIRST
    given = given_roles(table, options)
    # What the upload says of a column outweighs what the file does.
    table.marks = {column: mark for column, mark in table.marks.items() if column not in given}
    found = vector_columns(table)
    others = [column for column in range(len(table.columns)) if column not in found]
    decimal = options.decimal or table.reading.get("decimal")
    if decimal is None:
        decimal = "." if options.kind == "strings" else find_decimal(table, others)
    found |= read_contents(table, others, decimal)
    # The parser's buffers would otherwise stay resident while the matrix is built.
    pa.default_memory_pool().release_unused()
    contents = [found[column] for column in range(len(found))]
    roles = assign_roles(table, contents, options)
    for column in roles.features:
        if given.get(column) == "category" or (
            roles.verdicts[column].role == "category" and not options.columns
        ):
            contents[column] = Content("text")
    table.warnings += caveats_of(table, contents, roles, options)

    build = _strings if roles.are_strings else _columns if options.transpose else _rows
    dataset, source = build(table, contents, roles, replace(options, decimal=decimal))
    dataset = with_texts(dataset, table, roles.texts)
    reading = table.reading | {
        "decimal": decimal,
        "header": table.names is not None,
        "name_column": roles.named,
        "weight_column": roles.weighing,
        "left_out": roles.left_out,
    }
    if options.kind == "edges":
        return Upload(dataset, reading, table.warnings)
    told = [] if options.transpose else roles.told(table, contents)
    return Upload(dataset, reading, table.warnings, source, told)


def _strings(
    table: Table, contents: Sequence[Content], roles: Roles, options: ReadingOptions
) -> tuple[Dataset, SourceTable]:
    strings = joined([table.columns[column] for column in roles.features])
    weights = _weights(table, contents, roles, may_lack=False)
    dataset = Dataset(strings, _row_names(table, roles), None, weights)
    return dataset, source_table(table, contents, roles, None)


def _rows(
    table: Table, contents: Sequence[Content], roles: Roles, options: ReadingOptions
) -> tuple[Dataset, SourceTable]:
    weights = _weights(table, contents, roles, may_lack=options.missing == "drop")
    features = gather(table, contents, roles.features, transpose=False)
    gap = settle_gaps(table, features, options, weights=weights)
    data = _data(table, features, options)
    if weights is not None and features.rows is not None:
        weights = weights[features.rows]
    columns = _column_names(table, contents, roles) if table.names and data.d else None
    dataset = Dataset(data, _kept(_row_names(table, roles), features), columns, weights, gap=gap)
    return dataset, source_table(table, contents, roles, features, options.decimal or ".")


def _columns(
    table: Table, contents: Sequence[Content], roles: Roles, options: ReadingOptions
) -> tuple[Dataset, SourceTable]:
    features = gather(table, contents, roles.features, transpose=True)
    is_changed = options.missing != "drop" and not are_finite(features.values)
    before = features.values.copy() if is_changed else features.values
    gap = settle_gaps(table, features, options)
    data = _data(table, features, options)
    items, columns = _column_names(table, contents, roles), _row_names(table, roles)
    dataset = Dataset(data, _kept(items, features) if table.names else None, columns, gap=gap)
    corner = "" if roles.named is None else table.name(roles.named)
    columns = columns or list(map(str, range(before.shape[1])))
    return dataset, transposed_table(corner, items, columns, features, before)


def _data(table: Table, features: Features, options: ReadingOptions) -> Data:
    values, has_categories = features.values, features.is_category.any()
    if has_categories and options.kind is not None:
        text = table.listed(features.owners[features.is_category].tolist())
        raise InputError(f"Data of the kind {options.kind} cannot have columns of text: {text}.")
    has_gaps = options.missing in ("keep", "pairwise") and not are_finite(values)
    if not has_categories and not has_gaps:
        return Tree.of(values) if options.kind == "edges" else Points.of(values)
    if has_gaps and options.missing == "keep":  # No distance is taken between these rows.
        return Mixed(values, features.is_category) if has_categories else GappedPoints(values)
    try:
        return Mixed.of(values, features.is_category) if has_categories else GappedPoints.of(values)
    except InputError as error:
        error.fixes = gap_fixes(table, features, options)
        raise


def _weights(
    table: Table, contents: Sequence[Content], roles: Roles, *, may_lack: bool
) -> Floats | None:
    if roles.weighing is None:
        return None
    values = contents[roles.weighing].values
    if values is None or values.ndim > 1:
        raise table.fault(0, roles.weighing, "is not a column of numbers, so cannot be weights.")
    is_weight = np.isfinite(values)
    if not is_weight.all() and not (may_lack and is_weight.any()):
        fixes = [Fix("Leave out the rows with gaps", read={"missing": "drop"})]
        raise table.fault(
            int(is_weight.argmin()),
            roles.weighing,
            "has no weight. Put a number there.",
            fixes if is_weight.any() and contents[roles.features[0]].values is not None else (),
        )
    return np.array(values, np.float64)


def _row_names(table: Table, roles: Roles) -> list[str] | None:
    return None if roles.named is None else texts_of(table.columns[roles.named])


def _column_names(table: Table, contents: Sequence[Content], roles: Roles) -> list[str]:
    names = []
    for column in roles.features:
        name, content = table.name(column), contents[column]
        is_vector = content.holds == "vectors"
        names += [f"{name}[{i}]" for i in range(content.width)] if is_vector else [name]
    return names


def _kept(names: list[str] | None, features: Features) -> list[str] | None:
    return names if names is None or features.rows is None else [names[i] for i in features.rows]
