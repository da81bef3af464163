"""Warnings about a table that was read, but perhaps not as its owner meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from dendrocut.data.errors import Caveat, Fix, quote
from dendrocut.io.cells.references import column_fix, exclusion_fix, match_columns
from dendrocut.io.cells.table import Table, texts_of
from dendrocut.io.cells.vectors import is_list
from dendrocut.io.options import ReadingOptions
from dendrocut.io.tables.contents import ORDER_FIXES, Content
from dendrocut.io.tables.evidence import UNORDERED
from dendrocut.io.tables.roles import Roles
from dendrocut.io.tables.verdicts import given_roles

_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")
_FEWEST_IN_INDEX = 10


def caveats_of(
    table: Table, contents: Sequence[Content], roles: Roles, options: ReadingOptions
) -> Iterator[Caveat]:
    excluded = {match.column for match in match_columns(table, options.exclude)}
    unordered = [c for c in roles.left_out if roles.verdicts[c] is UNORDERED and c not in excluded]
    if unordered and not options.columns:
        message = (
            f"Dates that may have the day or the month first were left out: "
            f"{table.listed(unordered)}."
        )
        yield Caveat("dates_ambiguous", message, list(ORDER_FIXES))
    told = {*excluded, *unordered, *given_roles(table, options)}
    told |= set() if options.transpose or options.kind == "strings" else set(roles.offered)
    told |= set(roles.left_out) if roles.texts.is_substance else set()
    unasked = [column for column in roles.left_out if column not in told]
    unasked = [column for column in unasked if table.marks.get(column) not in ("class", "meta")]
    if unasked and not options.columns:
        has_numbered_labels = any(
            contents[c].values is not None and roles.verdicts[c].role == "label" for c in unasked
        )
        what = "text, ids or labels" if has_numbered_labels else "text or ids"
        message = f"Columns of {what} were left out: {table.listed(unasked)}."
        fixes = []
        are_categories = all(
            contents[column].holds == "text" and not is_list(table.columns[column])
            for column in unasked
        )
        if are_categories and options.kind is None and not options.transpose:
            fixes.append(Fix("Cluster the text too, as categories", read={"columns": "*"}))
        for column in [column for column in unasked if column in roles.texts.columns][:1]:
            if not options.role:
                label = f"Count what {table.listed([column])} says, beside the other columns"
                fixes.append(Fix(label, read={"role": f"{table.name(column)}:text"}))
        yield Caveat("columns_left_out", message, fixes)

    if roles.named is not None:
        last = texts_of(table.columns[roles.named][-1:])[0]
        if last.lower() in _SUMMARIES:
            message = f"The last row is named {quote(last)}, but is clustered like the others."
            yield Caveat("looks_like_total", message)

    if options.columns or len(roles.features) == 1 or roles.are_strings:
        return
    first = roles.features[0]
    if options.kind is None and _counts_up(contents[first]):
        message = f"Column {table.listed([first])} counts up like an index, but is clustered."
        fixes = []
        if options.name_column is None:
            fixes = column_fix(table, "Take it as the rows' names", "name_column", [first])
        yield Caveat("looks_like_index", message, fixes + exclusion_fix(table, [first], options))

    vectors = [column for column in roles.features if contents[column].holds == "vectors"]
    if vectors:
        widest = max(vectors, key=lambda column: contents[column].width)
        others = [column for column in roles.features if column != widest]
        message = (
            f"Other columns are clustered along with the vectors of {table.listed([widest])}, "
            f"and may outweigh them: {table.listed(others)}."
        )
        fixes = column_fix(table, f"Cluster {table.listed([widest])} alone", "columns", [widest])
        yield Caveat("columns_beside_vector", message, fixes)


def _counts_up(content: Content) -> bool:
    values = content.values
    if values is None or values.ndim > 1 or len(values) < _FEWEST_IN_INDEX:
        return False
    return values[0] in (0, 1) and np.array_equal(values, values[0] + np.arange(len(values)))
