"""What must be kept of a table, besides its data, to give it back whole."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data.features import FeatureRole
from dendrocut.io.cells.numbers import is_text
from dendrocut.io.cells.table import Table, as_text, whole_if_possible
from dendrocut.io.options import Decimal
from dendrocut.io.source_table import Cells, Column, Offer, SourceTable
from dendrocut.io.tables.contents import Content, gap_words
from dendrocut.io.tables.features import Features
from dendrocut.io.tables.roles import Roles, is_blank
from dendrocut.runtime.arrays import Floats


def source_table(
    table: Table,
    contents: Sequence[Content],
    roles: Roles,
    features: Features | None,
    decimal: Decimal = ".",
) -> SourceTable:
    """`features` is None for strings."""
    rows = features.rows if features else None
    starts: dict[int, int] = {}
    for slot, owner in enumerate(features.owners.tolist() if features else ()):
        starts.setdefault(owner, slot)
    columns = {}
    for column, content in enumerate(contents):
        name, cells = table.name(column), table.columns[column]
        if features and column in starts:
            span = starts[column], starts[column] + content.width
            is_whole = rows is None and not features.is_filled[slice(*span)].any()
            kept = None if is_whole and content.is_plain else _kept(cells, content)
            columns[column] = Column(name, "feature", span, kept)
        elif not features and column in roles.features:
            columns[column] = Column(name, "feature", None, cells)
        elif column == roles.named:
            columns[column] = Column(name, "name", None, cells)
        elif not is_blank(table, column, content):
            kept = _kept(cells, content)
            columns[column] = Column(
                name, "weight" if column == roles.weighing else "attribute", None, kept
            )
    whole = [_with_original(each, table.originals.get(column)) for column, each in columns.items()]
    places = {column: place for place, column in enumerate(columns)}
    offers = []
    for column in roles.offered if features and _offers_more(contents, roles) else ():
        role, _, form = roles.verdicts[column]
        if column in starts and contents[column].values is not None:
            role, form = "number", ""
        is_read = role == "category" and column not in starts
        gaps = (
            gap_words(table, column, pc.unique(as_text(table.columns[column]))) if is_read else []
        )
        offers.append(Offer(places[column], cast(FeatureRole, role), form, gaps, decimal))
    texts = [places[column] for column in roles.texts.columns if features]
    return SourceTable(whole, rows, offers=offers, texts=texts)


def _offers_more(contents: Sequence[Content], roles: Roles) -> bool:
    """Than the data says, in which a date is just a number."""
    own = roles.features
    has_dates = any(roles.verdicts[c].role == "date" and contents[c].values is None for c in own)
    has_text = any(roles.verdicts[column].role == "text" for column in roles.offered)
    return set(roles.offered) != set(own) or (has_dates and len(own) > 1) or has_text


def transposed_table(
    corner: str, items: list[str], names: list[str], features: Features, before: Floats
) -> SourceTable:
    """`before` has the values as they were until their gaps were settled."""
    is_kept = features.is_filled | (features.rows is not None)
    columns = [
        Column(
            name,
            "feature",
            (slot, slot + 1),
            pa.array(before[:, slot].astype(np.float64), from_pandas=True) if kept else None,
        )
        for slot, (name, kept) in enumerate(zip(names, is_kept.tolist(), strict=True))
    ]
    return SourceTable([Column(corner, "name", None, pa.array(items)), *columns], features.rows)


def _with_original(column: Column, original: Cells | None) -> Column:
    """Text that reading left as it was is kept only once."""
    if original is None:
        return column
    kept = column.cells
    is_same = kept is not None and pa.chunked_array(kept).equals(pa.chunked_array(original))
    return column if is_same else column._replace(original=original)


def _kept(cells: Cells, content: Content) -> Cells:
    """Plain numbers as numbers, so that they can be summed up, and all else as it was written."""
    if content.holds == "numbers" and content.is_plain and is_text(cells):
        cells = pa.array(content.values, from_pandas=True)
    return whole_if_possible(cells)
