"""What each column of a table is: a feature, the rows' names, their weights, or none of these.

This is decided here alone, from the options, the file's marks, the names and the `contents`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from dendrocut.data.errors import Fix, InputError
from dendrocut.io.cells.forms import is_id_name
from dendrocut.io.cells.references import column_fix, find_column, match_columns
from dendrocut.io.cells.table import Table
from dendrocut.io.cells.vectors import is_list
from dendrocut.io.options import ReadingOptions
from dendrocut.io.tables.contents import Content

_MOST_OFFERED = 5
_SHORTEST_CODE = 4


class Roles(NamedTuple):
    features: list[int]
    named: int | None
    weighing: int | None
    left_out: list[int]
    """The columns of text, times or ids that have no role."""


def assign_roles(table: Table, contents: Sequence[Content], options: ReadingOptions) -> Roles:
    named = find_column(table, options.name_column)
    weighing = find_column(table, options.weight_column)
    matches = match_columns(table, options.columns)
    excluded = {match.column for match in match_columns(table, options.exclude)}
    outright = {match.column for match in matches if match.pattern is None}

    free = [column for column in range(len(contents)) if column not in (named, weighing)]
    labels = {column for column in free if _is_label(table, column, contents[column], options)}
    usable = [column for column in free if column not in excluded]
    default = [] if matches else _default_features(table, contents, usable, labels, options)
    if named is None and options.kind != "edges":
        named = _naming_column(table, contents, sorted(labels - outright - set(default)), options)

    features, seen = default, set(outright)
    for column, pattern in matches:
        is_id = column in labels and contents[column].values is not None
        is_passed_over = pattern is not None and (
            column in seen
            or column in (named, weighing)
            or table.marks.get(column) in ("class", "meta", "name")
            or contents[column].holds == "nothing"
            or (is_id and pattern == "*")
        )
        if column not in excluded and not is_passed_over:
            features.append(column)
            seen.add(column)
    if len(features) != 1 and options.kind == "strings":
        fixes = [
            fix
            for column in (features or usable)[:_MOST_OFFERED]
            for fix in column_fix(table, f"Cluster {table.listed([column])}", "columns", [column])
        ]
        raise InputError("Say which one column holds the strings.", fixes=fixes)
    if not features:
        raise _nothing_to_cluster(table, contents, usable, named, options)
    unused = labels - set(features) - {named}
    left_out = [
        column for column in sorted(unused) if not is_blank(table, column, contents[column])
    ]
    return Roles(features, named, weighing, left_out)


def is_blank(table: Table, column: int, content: Content) -> bool:
    """A margin, or what trailing separators leave."""
    return content.holds == "nothing" and not (table.names and table.names[column])


def _default_features(
    table: Table,
    contents: Sequence[Content],
    usable: list[int],
    labels: set[int],
    options: ReadingOptions,
) -> list[int]:
    if options.kind == "strings":
        return [column for column in usable if contents[column].values is None] or usable
    if numbers := [column for column in usable if column not in labels]:
        return numbers
    unmarked = [column for column in usable if column not in table.marks]
    times = [column for column in unmarked if contents[column].holds == "times"]
    codes = [c for c in unmarked if contents[c].holds == "codes" and not is_id_name(table.name(c))]
    return times if len(times) == 1 else codes


def _is_label(table: Table, column: int, content: Content, options: ReadingOptions) -> bool:
    if content.values is None or column in table.marks:
        return True
    if not table.names or options.kind == "edges" or content.holds == "vectors":
        return False
    is_id = is_id_name(table.names[column]) or (
        content.holds == "codes"
        and pc.min(pc.utf8_length(table.columns[column])).as_py() >= _SHORTEST_CODE
    )
    return is_id and _is_whole(content)


def _is_whole(content: Content) -> bool:
    values = content.values
    return values is None or np.array_equal(values, values.round(), equal_nan=True)


def _naming_column(
    table: Table, contents: Sequence[Content], spare: Sequence[int], options: ReadingOptions
) -> int | None:
    """The one that the file marks, the first of distinct text or, failing that, of distinct ids."""
    if marked := [column for column in spare if table.marks.get(column) == "name"]:
        return marked[0]
    fit = [
        column
        for column in sorted(spare, key=lambda column: contents[column].values is not None)
        if table.marks.get(column) != "class"
        and contents[column].holds != "nothing"
        and not contents[column].is_spelt
        and not is_list(table.columns[column])
        and _is_whole(contents[column])
    ]
    for column in fit:
        if pc.count_distinct(table.columns[column]).as_py() == len(table.columns[column]):
            return column
    # The names of features, such as genes, may repeat.
    return fit[0] if fit and options.transpose else None


def _nothing_to_cluster(
    table: Table,
    contents: Sequence[Content],
    usable: Sequence[int],
    named: int | None,
    options: ReadingOptions,
) -> InputError:
    texts = [
        column
        for column in usable
        if contents[column].holds == "text"
        and table.marks.get(column, "category") == "category"
        and not is_list(table.columns[column])
    ]
    fixes = []
    if options.kind is None and not options.transpose:
        if set(texts) - {named}:
            fixes.append(Fix("Cluster the text as categories", read={"columns": "*"}))
        for column in texts[:_MOST_OFFERED]:
            label = f"Cluster {table.listed([column])} as strings"
            fixes += column_fix(table, label, "columns", [column], kind="strings")
    return InputError(
        "No column holds numbers to cluster. Choose columns to cluster as categories or as "
        "strings, or check the delimiter and the decimal mark.",
        fixes=fixes,
    )
