"""The earlier rows and then the later ones, as one dataset with one table."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from dendrocut.data import Data, GappedPoints, Mixed
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat, InputError, quote
from dendrocut.following.later_rows.offers import category_codes
from dendrocut.following.later_rows.whole_tables import cells_of, table_of
from dendrocut.io.cells.table import as_text
from dendrocut.io.cells.times import COUNTS, DATE
from dendrocut.io.content import Upload
from dendrocut.io.errors import SINGLE_ROW
from dendrocut.io.source_table import Cells, Column, Offer, SourceTable
from dendrocut.io.tables.offers import read_offer

_Pair = tuple[int | None, int | None]
"""A column's places in the earlier table and in the later one."""


def appended(earlier: Upload, later: Upload) -> Upload:
    """`later` is from `read_alike`. A row is never replaced, whatever its name."""
    first, second = earlier.dataset, later.dataset
    if first.kind in ("distances", "edges"):
        raise InputError(
            f"Rows cannot be appended to {first.kind}, since nothing says how far they are from "
            "the earlier rows. Give the whole of the new data, and follow without `append`."
        )
    if first.kind != second.kind:
        raise InputError(f"The earlier rows are {first.kind}, so only those can be appended.")
    table = _Joining(earlier, later).table() if earlier.table or later.table else None
    warnings = [each for each in later.warnings if each.code not in (SINGLE_ROW, "rows_dropped")]
    if table and table.rows is not None:
        count = table.length - len(table.rows)
        message = f"{count:,} of {table.length:,} items have gaps and are not clustered."
        warnings.append(Caveat("rows_dropped", message))
    weights = None
    if first.has_weights or second.has_weights:
        parts = (np.ones(d.n) if d.weights is None else d.weights for d in (first, second))
        weights = np.concatenate(list(parts))
    dataset = replace(
        first,
        data=_joined(first.data, second.data),
        names=_names(first, second, table),
        weights=weights,
        features=None,
        gap=first.gap or second.gap,
    )
    told = {each.column for each in earlier.roles}
    roles = [*earlier.roles, *(each for each in later.roles if each.column not in told)]
    reading = later.reading or earlier.reading
    return Upload(dataset, reading, warnings + _repeated_names(first, second), table, roles)


def _joined(first: Any, second: Any) -> Data:
    if isinstance(first, Mixed):
        return Mixed(np.vstack((first.values, second.values)), first.is_category)
    if first.has_gaps or second.has_gaps:
        return GappedPoints(np.vstack((first.values, second.values)))
    data: Data = first.joined(second)
    return data


def _names(first: Dataset, second: Dataset, table: SourceTable | None) -> list[str] | None:
    """Rows without any go by their numbers in the table."""
    if not (first.names or second.names):
        return None
    rows = np.arange(first.n + second.n) if not table or table.rows is None else table.rows
    before, after = np.split(rows, [first.n])
    return [*(first.names or map(str, before)), *(second.names or map(str, after))]


def _repeated_names(first: Dataset, second: Dataset) -> list[Caveat]:
    repeated = set(second.names or ()).intersection(first.names or ())
    if not repeated:
        return []
    message = (
        f"{len(repeated):,} of the new rows' names, such as {quote(min(repeated))}, are those of "
        "earlier rows. Both rows were kept. To replace rows, follow with the whole table instead."
    )
    return [Caveat("names_repeated", message)]


class _Joining:
    def __init__(self, earlier: Upload, later: Upload) -> None:
        self._tables = table_of(earlier), table_of(later)
        self._data = earlier.dataset.data, later.dataset.data
        self._lengths = [
            data.n if table.rows is None else table.length
            for table, data in zip(self._tables, self._data, strict=True)
        ]
        self._has_dropped = any(table.rows is not None for table in self._tables)

    def table(self) -> SourceTable:
        first, second = self._tables
        pairs = self._pairs()
        columns = [self._column(pair) for pair in pairs]
        place_of = {theirs: place for place, (_, theirs) in enumerate(pairs)}
        known = {each.place: each for each in first.offers}
        offers = []
        for later in second.offers:
            if (place := place_of.get(later.place)) is not None:
                offer = later._replace(place=place)
                if place in known and not columns[place].features:
                    offer, columns[place] = self._offer(known[place], later, columns[place])
                offers.append(offer)
        rows = None
        if self._has_dropped:
            before, after = (
                np.arange(length) if table.rows is None else table.rows
                for table, length in zip(self._tables, self._lengths, strict=True)
            )
            rows = np.append(before, after + self._lengths[0]).astype(np.int32)
        return SourceTable(columns, rows, 0, offers, first.texts)

    def _pairs(self) -> list[_Pair]:
        """The earlier table's columns keep their places, and the later one's others follow."""

        def key(column: Column) -> object:
            return column.features or (column.role in ("name", "weight") and (column.role,))

        first, second = self._tables
        free: dict[object, list[int]] = {}
        for place, column in reversed(list(enumerate(second.columns))):
            free.setdefault(key(column) or column.name, []).append(place)
        pairs: list[_Pair] = []
        for place, column in enumerate(first.columns):
            others = free.get(key(column) or column.name)
            pairs.append((place, others.pop() if others else None))
        rest = sorted(place for places in free.values() for place in places)
        return pairs + [(None, place) for place in rest if not second.columns[place].features]

    def _column(self, pair: _Pair) -> Column:
        sides = [
            None if place is None else table.columns[place]
            for table, place in zip(self._tables, pair, strict=True)
        ]
        column = sides[0] or sides[1]
        assert column is not None
        if column.features:
            sides[1] = sides[1] or Column(column.name, "feature", column.features)
            if not self._has_dropped and all(each and each.cells is None for each in sides):
                return column._replace(original=None)
        cells = [
            pa.nulls(length) if each is None else cells_of(each, data, table)
            for each, data, table, length in zip(
                sides, self._data, self._tables, self._lengths, strict=True
            )
        ]
        originals = [each and each.original for each in sides]
        types = {None if each is None else each.type for each in originals}
        original = _chained(originals) if len(types) == 1 and None not in types else None
        return column._replace(cells=_chained(_of_one_type(cells)), original=original)

    def _offer(self, earlier: Offer, later: Offer, column: Column) -> tuple[Offer, Column]:
        """Dates that no one form can read are written anew, with the year first."""
        offer, forms = later._replace(place=earlier.place), {earlier.form, later.form}
        if earlier.role == "category":
            codes = category_codes(earlier, self._tables[0]) | dict(later.codes or {})
            return offer._replace(codes=codes), column
        if len(forms) == 1 or (DATE in forms and not forms & COUNTS.keys()):
            return offer._replace(form=later.form if earlier.form == DATE else earlier.form), column
        seconds = np.concatenate([
            read_offer(table.columns[each.place].cells, each)
            for table, each in zip(self._tables, (earlier, later), strict=True)
        ])  # fmt: skip
        is_gap = np.isnan(seconds)
        times = np.nan_to_num(seconds * 1000).round().astype(np.int64).astype("M8[ms]")
        cells = pa.array(np.where(is_gap, "", np.datetime_as_string(times)))
        return offer._replace(form=DATE), column._replace(cells=cells, original=column.cells)


def _of_one_type(parts: Sequence[Cells]) -> list[Cells]:
    """Text, unless one type holds them all without loss."""
    with suppress(pa.ArrowException):
        schemas = [pa.schema([("cells", each.type)]) for each in parts]
        common = pa.unify_schemas(schemas, promote_options="permissive")[0].type
        if not pa.types.is_string(common):
            return [each.cast(common) for each in parts]
    return list(map(as_text, parts))


def _chained(parts: Sequence[Cells]) -> Cells:
    return pa.chunked_array([chunk for each in parts for chunk in pa.chunked_array(each).chunks])
