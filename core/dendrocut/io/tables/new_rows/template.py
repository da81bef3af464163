"""A job's dataset, as the pattern that new rows must fit."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data import Data, Points, SparsePoints
from dendrocut.data.dataset import Dataset
from dendrocut.data.tables import GappedPoints, Mixed
from dendrocut.features.preparation import Preparation
from dendrocut.io.cells.table import as_text
from dendrocut.io.cells.times import COUNTS, DATE, DATES, ORDERS
from dendrocut.io.source_table import Cells, Column, SourceTable
from dendrocut.io.tables.contents import NO_CATEGORY
from dendrocut.io.tables.decimals import decimal_of
from dendrocut.io.tables.gaps import usual
from dendrocut.io.tables.new_rows.notation import Notation
from dendrocut.io.tables.offers import offers_of
from dendrocut.runtime.arrays import Flags, Floats

_Numbers = Points | GappedPoints | Mixed


@dataclass(frozen=True)
class Template:
    """It has names, roles and summaries of the dataset's columns, and none of its cells."""

    kind: type[Data]
    d: int | None
    columns: list[str] | None
    table: SourceTable | None
    """Its columns have no cells."""
    reading: Mapping[str, Any]
    """The one that the job was accepted with. Empty if it came from no table."""
    is_prose: bool = False
    is_prepared: bool = False
    """Whether the data is a job's table of features, in which new rows may have gaps."""
    unused: frozenset[int] = frozenset()
    """The columns of the data that the job left out, so that new rows may lack them."""
    forms: Mapping[int, str] = field(default_factory=dict)
    """For the columns of the data that hold times, how the upload read them."""
    plain: Sequence[Column] = ()
    """The dataset's own columns, if the data has others."""
    texts: frozenset[int] = frozenset()
    """The columns of the data that stand for prose."""
    categories: Mapping[int, Mapping[str, float]] = field(default_factory=dict)
    """For each column of the data that holds categories: their codes, if it is used."""
    notations: Mapping[int, Notation] = field(default_factory=dict)
    """Of the used columns of the data that hold anything but bare numbers."""
    means: Mapping[int, float] = field(default_factory=dict)
    """Of the used columns, or the codes of their commonest categories. Zeros are not listed."""

    @classmethod
    def of(
        cls,
        dataset: Dataset,
        table: SourceTable | None,
        reading: Mapping[str, Any],
        preparation: Preparation | None,
        reference: str | None = None,
    ) -> "Template":
        """With a `preparation`, the pattern is the table of features that it starts from."""
        data = dataset.data
        own = cls(type(data), data.d, dataset.columns, table, reading, Dataset(data).is_prose)
        if preparation is None:
            return _learnt(own, data)
        used = {each.column for each in preparation.numbers}
        used |= {each.column for each in preparation.categories}
        texts = frozenset(each.column for each in preparation.texts)
        used |= texts
        unused = frozenset(range(dataset.feature_count or dataset.d or 0)) - used
        if not (table and (features := dataset.features)):
            return _learnt(replace(own, is_prepared=True, unused=unused), data)
        columns = [
            each._replace(role="attribute", features=None) if each.features else each
            for each in table.columns
        ]
        start, forms = 0, {}
        for offer in offers_of(table, reference):
            column = table.columns[offer.place]
            span = start, start + len(range(*column.features or (1,)))
            columns[offer.place] = column._replace(role="feature", features=span)
            forms[start], start = offer.form, span[1]
        data = Mixed(features.values, np.isin(features.roles, ("category", "text")))
        names, whole = dataset.columns and features.names, SourceTable(columns, table.rows)
        plain = _without_cells(own.features)
        prepared = cls(
            Mixed, data.d, names, whole, reading, False, True, unused, forms, plain, texts
        )
        return _learnt(prepared, data)

    @property
    def options(self) -> dict[str, str]:
        return dict(self.reading.get("options", {}))

    @property
    def has_header(self) -> bool:
        return bool(self.columns or (self.table and self.reading.get("header")))

    @cached_property
    def features(self) -> list[Column]:
        """In the data's order."""
        if self.table and not self.kind.sparse:
            return features_of(self.table)
        return plain_columns(self.columns, self.d)

    @cached_property
    def further(self) -> frozenset[int]:
        """The columns of the data that the dataset's own lack. The upload left their gaps alone."""
        own = {column.name for column in self.plain}
        spans = (each.features for each in self.features if own and each.name not in own)
        return frozenset(span[0] for span in spans if span) | self.texts

    @cached_property
    def slots(self) -> list[str]:
        """A name for each column of the data, or for the one of strings."""
        return self.columns or [
            name
            for column in self.features
            for name in _slot_names(column.name, len(range(*column.features or (1,))))
        ]

    @property
    def needed_columns(self) -> list[str] | None:
        """The names of those that new rows must have, unless they go by position."""
        if not self.has_header:
            return None
        spans = ((each.name, range(*each.features or (1,))) for each in self.features)
        return [name for name, slots in spans if not self.unused.issuperset(slots)]

    @property
    def name_column(self) -> str | None:
        columns = self.table.columns if self.table else []
        return next((column.name for column in columns if column.role == "name"), None)

    @property
    def is_category(self) -> Flags:
        is_category = np.zeros(len(self.slots), np.bool_)
        is_category[list(self.categories)] = True
        return is_category

    @property
    def takes_gaps(self) -> bool:
        return self.is_prepared or self.kind in (GappedPoints, Mixed)

    def encode(self, slot: int, cells: Cells) -> tuple[Floats, list[str]]:
        gaps = NO_CATEGORY[:1] if "na" in self.options else NO_CATEGORY
        return encoded(self.categories[slot], cells, gaps)

    def usual(self, slot: int) -> float:
        """The mean of a column of the data, or its commonest category."""
        return self.means.get(slot, 0.0)

    def notation(self, slot: int) -> Notation:
        """That of a column of the data that holds numbers or times."""
        return self.notations.get(slot, Notation())


def encoded(
    known: Mapping[str, float], cells: Cells, gaps: Sequence[str]
) -> tuple[Floats, list[str]]:
    """The `known` codes of these categories, and the categories that have none.

    The latter get codes of their own, so differ from all that are known. A gap is NaN.
    """
    codes = np.array(list(known.values()), np.float64)
    # The type of a JSON column, and so whether 1.0 is spelt "1", depends on all of its cells.
    alike = {_as_value(each): each for each in known}
    written = as_text(cells)
    distinct = pc.unique(written)
    spelt = (t if t in known else alike.get(_as_value(t), t) for t in distinct.to_pylist())
    text = pa.array(spelt, pa.string()).take(pc.index_in(written, distinct))
    unknown = [each for each in pc.unique(text).to_pylist() if each not in known]
    unknown = [each for each in unknown if each not in gaps]
    fresh = np.nanmax(codes, initial=0) + 1 + np.arange(len(unknown))
    places = pc.index_in(text, pa.array([*known, *unknown], pa.string()))
    return np.asarray(pa.array(np.append(codes, fresh)).take(places)), unknown


def plain_columns(names: list[str] | None, d: int | None) -> list[Column]:
    """Those of a table that is just the data."""
    named = names or map(str, range(d or 1))
    return [Column(name, "feature", (slot, slot + 1)) for slot, name in enumerate(named)]


def features_of(table: SourceTable) -> list[Column]:
    features = [column for column in table.columns if column.role == "feature"]
    return sorted(features, key=lambda column: column.features or (0, 0))


def _learnt(template: Template, data: Data) -> Template:
    """With what its cells and its data say of each used column in the place of the cells."""
    table, idle = template.table, template.unused | template.texts
    flagged = np.flatnonzero(data.is_category).tolist() if isinstance(data, Mixed) else []
    categories: dict[int, Mapping[str, float]] = {slot: {} for slot in flagged}
    notations = {}
    for column in features_of(table) if table and isinstance(data, _Numbers) else ():
        slot, stop = column.features or (0, 0)
        if slot in idle or stop != slot + 1:
            continue
        if slot not in categories:
            notations[slot] = _notation(template, slot, column.cells)
        elif table and isinstance(data, Mixed) and column.cells is not None:
            categories[slot] = _codes(table.kept(column.cells), data.values[:, slot])
    return replace(
        template,
        table=table and SourceTable(_without_cells(table.columns), table.rows),
        categories=categories,
        notations={slot: each for slot, each in notations.items() if each != Notation()},
        means={slot: mean for slot, mean in _means(data) if mean and slot not in idle},
    )


def _without_cells(columns: Sequence[Column]) -> list[Column]:
    return [Column(each.name, each.role, each.features) for each in columns]


def _notation(template: Template, slot: int, cells: Cells | None) -> Notation:
    if (form := template.forms.get(slot)) in COUNTS:
        return Notation(frozenset({form, DATE}))
    order = ORDERS.get(template.options.get("day_first", ""))
    found = Notation.of(cells, decimal_of(template.reading), order)
    return Notation(frozenset({DATE})) if form in DATES and not found.forms else found


def _codes(cells: Cells, values: Floats) -> dict[str, float]:
    text = pa.chunked_array(as_text(cells)).combine_chunks()
    distinct = pc.unique(text)
    firsts = values[np.asarray(pc.index_in(distinct, text))]
    codes = dict(zip(distinct.to_pylist(), firsts.tolist(), strict=True))
    # A gap that was filled has the code of a true category, but a true "NA" has its own.
    taken = {code for text, code in codes.items() if text not in NO_CATEGORY}
    return {t: code for t, code in codes.items() if t not in NO_CATEGORY or code not in taken}


def _means(data: Data) -> Iterator[tuple[int, float]]:
    if isinstance(data, SparsePoints):
        slots, places = np.unique(data.columns, return_inverse=True)
        sums = np.bincount(places, data.values / data.n)
        yield from zip(slots.tolist(), sums.tolist(), strict=True)
    elif isinstance(data, Points):
        # By rows, since a column of a wide table is scattered over all of its memory.
        with np.errstate(over="ignore", invalid="ignore"):
            means = np.sum([block.sum(axis=0) for block in data.blocks()], axis=0) / data.n
        for slot in np.flatnonzero(~np.isfinite(means)).tolist():
            means[slot] = usual(data.columns(slice(slot, slot + 1))[:, 0], False)
        yield from enumerate(means.tolist())
    elif isinstance(data, GappedPoints | Mixed):
        for slot, values in enumerate(data.values.T):
            is_category = isinstance(data, Mixed) and data.is_category[slot]
            yield slot, usual(values[~np.isnan(values)], is_category)


def _as_value(text: str) -> str:
    """One spelling for a whole number, for an accent, and for true and for false."""
    text = unicodedata.normalize("NFC", text)
    is_whole = text.endswith(".0") and text[:-2].removeprefix("-").isdigit()
    return text[:-2] if is_whole else text.lower() if text in ("True", "False") else text


def _slot_names(name: str, width: int) -> list[str]:
    return [name] if width == 1 else [f"{name}[{part}]" for part in range(width)]
