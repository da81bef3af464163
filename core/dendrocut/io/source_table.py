"""The table that a dataset was read from: what it takes, besides the data, to give it back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc
import xxhash

from dendrocut.data.errors import InputError, quote
from dendrocut.data.features import FeatureRole
from dendrocut.runtime.arrays import Indexes

Cells = Any
"""An Arrow array, which may be chunked."""


class Column(NamedTuple):
    name: str
    role: Literal["feature", "name", "weight", "attribute"]
    features: tuple[int, int] | None = None
    """The span of the data's columns that it fills: one, or many for a column of vectors."""
    cells: Cells | None = None
    """One for each row of the table, dropped ones too. None if the data has them as they were."""
    original: Cells | None = None
    """The cells in the file's own types, such as dates or decimals, if reading changed them."""


class Offer(NamedTuple):
    """A column that `prepare` may use, and how its cells are read if the data lacks it."""

    place: int
    role: FeatureRole
    form: str = ""
    """How times are written: one of the forms of `cells.times`."""
    gaps: Sequence[str] = ()
    """The cells that are no category."""
    decimal: Literal[".", ","] = "."
    codes: Mapping[str, float] | None = None
    """Each category's, if they go on from an earlier table's. Otherwise they follow the text."""


@dataclass(frozen=True, eq=False)
class SourceTable:
    columns: list[Column]
    """All of the file's, in its order. If it was transposed, those of the transposed table."""
    rows: Indexes | None = None
    """The table's row for each row of the data, if any were dropped."""
    new_rows: int = 0
    """The length of a table of new rows, which keeps no columns to tell it by."""
    offers: Sequence[Offer] = ()
    """Empty if they are just the data's columns."""
    texts: Sequence[int] = ()
    """The places of the columns of prose, which a job may take in the place of the data."""

    @property
    def feature_count(self) -> int | None:
        spans = (self.columns[offer.place].features for offer in self.offers)
        return sum(len(range(*span or (1,))) for span in spans) or None

    @property
    def further(self) -> list[str]:
        """The attributes that only `prepare` uses."""
        offered = (self.columns[offer.place] for offer in self.offers)
        return [column.name for column in offered if not column.features]

    @property
    def attributes(self) -> list[str]:
        return [column.name for column in self.columns if column.role == "attribute"]

    @property
    def length(self) -> int:
        """The number of its rows, if any were dropped, since all cells are then kept."""
        return self.new_rows or next(
            len(column.cells) for column in self.columns if column.cells is not None
        )

    def kept(self, cells: Cells) -> Cells:
        """Of a column's cells, those of the data's rows."""
        return cells if self.rows is None else cells.take(self.rows)

    def classes(self, attribute: str) -> Indexes:
        """An attribute's values as codes, for the rows of the data. Gaps are a class too."""
        cells = next(c.cells for c in self.columns if (c.name, c.role) == (attribute, "attribute"))
        cells = self.kept(pa.chunked_array(cells).combine_chunks())
        try:
            return np.array(pc.dictionary_encode(cells, "encode").indices, np.int32)
        except pa.ArrowException:
            raise InputError(f"The cells of {quote(attribute)} cannot be classes.") from None

    def digest(self, data_columns: list[str] | None) -> str | None:
        """Of all that it adds to the data, whose columns have these names. None if that is nothing.

        It adds nothing if it is just the data's columns, in their order and under their names.
        """
        if not (self.offers or self.texts) and all(
            column.cells is None
            and column.original is None
            and column.features == (slot, slot + 1)
            and column.name == (data_columns[slot] if data_columns else str(slot))
            for slot, column in enumerate(self.columns)
        ):
            return None
        members = self.members()
        state = xxhash.xxh3_128()
        for name in sorted(members):
            state.update(members[name].data)
        return state.hexdigest()

    def members(self) -> dict[str, Any]:
        """As the group `table` of a blob: its cells in Arrow's stream format."""
        kept = {
            key: pa.chunked_array(cells)
            for place, column in enumerate(self.columns)
            for key, cells in zip(_keys(place), (column.cells, column.original), strict=True)
            if cells is not None
        }
        cells, sink = pa.table(kept).combine_chunks(), pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, cells.schema) as stream:
            stream.write_table(cells)
        layout = orjson.dumps([column[:3] for column in self.columns])
        members = {"table.columns": layout, "table.cells": sink.getvalue()}
        if self.offers:
            # An upload's table has no codes, and its digest must stay as it was.
            offers = [each[:-1] if each.codes is None else tuple(each) for each in self.offers]
            members["table.offers"] = orjson.dumps(offers)
        if self.texts:
            members["table.texts"] = orjson.dumps(self.texts)
        arrays = {name: np.frombuffer(content, np.uint8) for name, content in members.items()}
        return arrays | ({} if self.rows is None else {"table.rows": self.rows})

    @classmethod
    def of_group(cls, group: dict[str, Any]) -> Self:
        stored = pa.ipc.open_stream(pa.py_buffer(group["cells"])).read_all()
        cells = dict(zip(stored.column_names, stored.columns, strict=True))
        columns = [
            Column(name, role, features and tuple(features), *map(cells.get, _keys(place)))
            for place, (name, role, features) in enumerate(orjson.loads(group["columns"].data))
        ]
        offers = orjson.loads(group["offers"].data) if "offers" in group else []
        texts = orjson.loads(group["texts"].data) if "texts" in group else []
        return cls(columns, group.get("rows"), 0, [Offer(*each) for each in offers], texts)


def _keys(place: int) -> tuple[str, str]:
    """Those under which a column's `cells` and its `original` are stored."""
    return str(place), f"{place}.original"
