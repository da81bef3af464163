"""A job's dataset, as the pattern that new rows must fit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data import Data, Points, SparsePoints
from dendrocut.data.dataset import Dataset
from dendrocut.data.tables import GappedPoints, Mixed
from dendrocut.features.preparation import Preparation
from dendrocut.io.cells.table import as_text
from dendrocut.io.cells.times import COUNTS, DATE, DAY_FIRST, MONTH_FIRST
from dendrocut.io.source_table import Cells, Column, SourceTable
from dendrocut.io.tables.contents import NO_CATEGORY
from dendrocut.io.tables.decimals import decimal_of
from dendrocut.io.tables.gaps import usual
from dendrocut.io.tables.new_rows.notation import Notation
from dendrocut.io.tables.offers import offers_of
from dendrocut.runtime.arrays import Flags, Floats


@dataclass(frozen=True)
class Template:
    data: Data
    columns: list[str] | None
    table: SourceTable | None
    reading: Mapping[str, Any]
    """The one that the job was accepted with. Empty if it came from no table."""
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
        own = cls(dataset.data, dataset.columns, table, reading)
        if preparation is None:
            return own
        used = {each.column for each in preparation.numbers}
        used |= {each.column for each in preparation.categories}
        texts = frozenset(each.column for each in preparation.texts)
        used |= texts
        unused = frozenset(range(dataset.feature_count or dataset.d or 0)) - used
        if not (table and (features := dataset.features)):
            return replace(own, is_prepared=True, unused=unused)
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
        return cls(data, names, whole, reading, True, unused, forms, own.features, texts)

    @cached_property
    def is_prose(self) -> bool:
        return Dataset(self.data).is_prose

    @property
    def options(self) -> dict[str, str]:
        return dict(self.reading.get("options", {}))

    @property
    def has_header(self) -> bool:
        return bool(self.columns or (self.table and self.reading.get("header")))

    @cached_property
    def features(self) -> list[Column]:
        """In the data's order."""
        if self.table and not self.data.sparse:
            return features_of(self.table)
        names = self.columns or map(str, range(self.data.d or 1))
        return [Column(name, "feature", (slot, slot + 1)) for slot, name in enumerate(names)]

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
    def name_column(self) -> str | None:
        columns = self.table.columns if self.table else []
        return next((column.name for column in columns if column.role == "name"), None)

    @property
    def is_category(self) -> Flags:
        if isinstance(self.data, Mixed):
            return self.data.is_category
        return np.zeros(len(self.slots), np.bool_)

    @property
    def takes_gaps(self) -> bool:
        return self.is_prepared or isinstance(self.data, (GappedPoints, Mixed))

    def encode(self, slot: int, cells: Cells) -> tuple[Floats, list[str]]:
        """The codes that the data has for these categories, and those for which it has none.

        The latter get codes of their own, so differ from all that it has. A gap is NaN.
        """
        known, codes = self._categories(slot)
        # The type of a JSON column, and so whether 1.0 is spelt "1", depends on all of its cells.
        alike = {_as_value(each): each for each in known}
        written = as_text(cells)
        distinct = pc.unique(written)
        spelt = (t if t in known else alike.get(_as_value(t), t) for t in distinct.to_pylist())
        text = pa.array(spelt, pa.string()).take(pc.index_in(written, distinct))
        unknown = [each for each in pc.unique(text).to_pylist() if each not in known]
        gaps = NO_CATEGORY[:1] if "na" in self.options else NO_CATEGORY
        unknown = [each for each in unknown if each not in gaps]
        fresh = np.nanmax(codes, initial=0) + 1 + np.arange(len(unknown))
        places = pc.index_in(text, pa.array([*known, *unknown], pa.string()))
        return np.asarray(pa.array(np.append(codes, fresh)).take(places)), unknown

    @cached_property
    def usual(self) -> Callable[[int], float]:
        """The mean of a column of the data, or its commonest category."""
        return cache(self._find_usual)

    def _find_usual(self, slot: int) -> float:
        if isinstance(self.data, SparsePoints):
            return float(self.data.matrix()[:, [slot]].mean())
        assert isinstance(self.data, Points | GappedPoints | Mixed)
        values = self.data.columns(slice(slot, slot + 1))[:, 0]
        return usual(values[~np.isnan(values)], self.is_category[slot])

    @cached_property
    def notation(self) -> Callable[[int], Notation]:
        """That of a column of the data that holds numbers or times."""
        return cache(self._find_notation)

    def _find_notation(self, slot: int) -> Notation:
        if (form := self.forms.get(slot)) in COUNTS:
            return Notation(frozenset({form, DATE}))
        order = {"true": DAY_FIRST, "false": MONTH_FIRST}.get(self.options.get("day_first", ""))
        return Notation.of(self.cells(slot), decimal_of(self.reading), order)

    def cells(self, slot: int) -> Cells | None:
        """A column as it was written, unless the data says it all."""
        return self._cells.get((slot, slot + 1))

    @cached_property
    def _cells(self) -> dict[tuple[int, int] | None, Cells | None]:
        return {column.features: column.cells for column in self.features}

    @cached_property
    def _categories(self) -> Callable[[int], tuple[dict[str, None], Floats]]:
        return cache(self._find_categories)

    def _find_categories(self, slot: int) -> tuple[dict[str, None], Floats]:
        assert self.table
        assert isinstance(self.data, Mixed)
        cells = self.cells(slot)
        assert cells is not None, "Text is always kept."
        text = pa.chunked_array(as_text(self.table.kept(cells))).combine_chunks()
        distinct = pc.unique(text)
        firsts = self.data.values[np.asarray(pc.index_in(distinct, text)), slot]
        codes = dict(zip(distinct.to_pylist(), firsts.tolist(), strict=True))
        # A gap that was filled has the code of a true category, but a true "NA" has its own.
        taken = {code for text, code in codes.items() if text not in NO_CATEGORY}
        codes = {t: code for t, code in codes.items() if t not in NO_CATEGORY or code not in taken}
        return dict.fromkeys(codes), np.array(list(codes.values()), np.float64)


def features_of(table: SourceTable) -> list[Column]:
    features = [column for column in table.columns if column.role == "feature"]
    return sorted(features, key=lambda column: column.features or (0, 0))


def _as_value(text: str) -> str:
    """One spelling for a whole number, and one for true and for false."""
    is_whole = text.endswith(".0") and text[:-2].removeprefix("-").isdigit()
    return text[:-2] if is_whole else text.lower() if text in ("True", "False") else text


def _slot_names(name: str, width: int) -> list[str]:
    return [name] if width == 1 else [f"{name}[{part}]" for part in range(width)]
