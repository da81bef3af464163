"""What each column can say about a cluster: as numbers, as categories, as text, or nothing."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dendrocut.data import Data, GappedPoints, Mixed, Points, SparsePoints, Strings
from dendrocut.data.features import Role
from dendrocut.descriptions.wording import are_shouted, is_year
from dendrocut.features.text.words import word_count
from dendrocut.runtime.arrays import Flags, Indexes

_GAPS = ["", "?", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null"]
_COMPONENT = re.compile(r".*\[\d+\]")
_CELLS_SAMPLED = 200
_CHARACTERS_SAMPLED = 300
_FEW_CATEGORIES = 20
_WORDS_IN_A_PHRASE, _WORDS_IN_A_SENTENCE = 3, 6
_LONGEST_NAMED_SERIES = 31
_FAR, _YEAR = 10, 366 * 86_400


class TableColumn(NamedTuple):
    """A column of the table that the data came from: an Arrow cell for each row of the data."""

    name: str
    cells: Any
    role: Role | None = None
    """None to tell by the cells. Those of a date are its seconds since 1970."""
    gaps: Sequence[str] = _GAPS
    """The cells that are no category."""


class Numbers(NamedTuple):
    names: Sequence[str] | None
    """None if the columns go by their numbers."""
    values: Any
    """A matrix: dense, of any type of cells, with NaN for gaps; or sparse."""
    is_named: Flags
    """Whether a column's name tells a reader something."""
    is_number: Flags | None = None
    """False for codes, ids and whatever else is no quantity."""
    is_date: bool = False
    """Whether the values are seconds since 1970."""

    def name(self, column: int) -> str:
        return self.names[column] if self.names else str(column)


class Categories(NamedTuple):
    name: str
    codes: Indexes
    """-1 for a gap."""
    values: list[str]


@dataclass
class Variables:
    numbers: list[Numbers] = field(default_factory=list)
    categories: list[Categories] = field(default_factory=list)
    texts: list[Any] = field(default_factory=list)
    """Arrow columns of free text, the wordiest first."""
    strings: Strings | None = None
    """The data, if that is strings."""
    has_named_features: bool = False
    """Whether most of what was clustered can be told by its columns' names."""
    used: Collection[str] | None = None
    """The columns that the clusters were found from. None if all were."""
    attributes: Collection[str] = ()
    """The columns that the table has and the clusters were not found from."""

    def is_used(self, column: str) -> bool:
        return self.used is None or column in self.used

    def spoken(self, column: str) -> str:
        return column.lower() if self._are_shouted else column

    @cached_property
    def latest(self) -> float:
        """The table's latest date, but for one far beyond the rest, such as 9999-12-31."""
        dates = np.concatenate([each.values.ravel() for each in self.numbers if each.is_date])
        dates = dates[~np.isnan(dates)]
        first, third = np.quantile(dates, [0.05, 0.75])
        return float(dates[dates <= third + max(_FAR * (third - first), _YEAR)].max())

    @cached_property
    def _are_shouted(self) -> bool:
        names = [name for each in self.numbers for name in each.names or ()]
        return are_shouted(names + [each.name for each in self.categories])


def variables_of(
    data: Data,
    columns: list[str] | None,
    others: Sequence[TableColumn] = (),
    codes: Sequence[int] = (),
    used: Collection[str] | None = None,
) -> Variables:
    """`others` are the columns that the data does not hold, or holds only as codes.

    `codes` are the columns of the data that are no quantities, such as ids and dates.
    """
    found = Variables(strings=data if isinstance(data, Strings) else None, used=used)
    beside = {each.name for each in others}
    found.attributes = beside if used is None else (beside | set(columns or ())) - set(used)
    texts = []
    for name, cells, role, gaps in others:
        if pa.types.is_nested(cells.type):
            continue
        is_number = pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)
        if is_number and role in ("number", "date", None):
            values = np.asarray(pc.cast(cells, pa.float64(), safe=False), np.float64)
            is_count = role != "date" and len(values) > 2 and (np.diff(values) == 1).all()
            if not is_count and (is_finite := np.isfinite(values)).any():
                values, is_named = np.where(is_finite, values, np.nan), np.ones(1, np.bool_)
                found.numbers.append(
                    Numbers([name], values[:, None], is_named, is_date=role == "date")
                )
            continue
        text = pc.cast(cells, pa.string())
        if role != "category" and (words := _words_if_free(text)):
            texts.append((words, text))
        elif role not in ("id", "date") and not _looks_distinct(text):
            found.categories += filter(None, [_categories(name, text, gaps)])
    found.texts = [text for _, text in sorted(texts, key=lambda each: -each[0])]

    if isinstance(data, (Points, GappedPoints, Mixed, SparsePoints)):
        is_named = _are_named(columns, data.d, beside_text=bool(texts))
        is_feature = ~data.is_category if isinstance(data, Mixed) else np.ones(data.d, np.bool_)
        is_named[~is_feature] = True
        is_feature[list(codes)] = False
        found.numbers.insert(0, Numbers(columns, _matrix(data), is_named, is_feature))
        found.has_named_features = bool(2 * is_named.sum() > data.d)
    return found


def _matrix(data: Points | GappedPoints | Mixed | SparsePoints) -> Any:
    if isinstance(data, SparsePoints):
        return data.matrix()
    return data.arrays()["values"]


def _sample(text: Any, size: int) -> Any:
    sample = text.take(np.random.default_rng(0).choice(len(text), min(size, len(text)), False))
    return sample.filter(pc.invert(pc.is_in(sample, pa.array([*_GAPS, None]))))


def _words_if_free(text: Any) -> float:
    """The mean number of words in a cell, or 0 for ids, short names, a few set phrases or one."""
    sample = _sample(text, _CELLS_SAMPLED).to_pylist()
    words = sum(word_count(cell[:_CHARACTERS_SAMPLED]) for cell in sample) / max(1, len(sample))
    is_varied = len(set(sample)) > min(_FEW_CATEGORIES, len(sample) / 2)
    if len(set(sample)) < 2 and pc.count_distinct(text).as_py() < 2:
        return 0
    return words if words >= (_WORDS_IN_A_PHRASE if is_varied else _WORDS_IN_A_SENTENCE) else 0


def _looks_distinct(text: Any) -> bool:
    """Spares counting all the values of a long column of ids."""
    sample = _sample(text, 50 * _CELLS_SAMPLED)
    return bool(pc.count_distinct(sample).as_py() == len(sample))


def _categories(name: str, text: Any, gaps: Sequence[str]) -> Categories | None:
    """None if most values are rare."""
    values = pc.unique(text)
    is_gap = pc.is_in(pc.utf8_trim_whitespace(values), pa.array([*gaps, "", None], pa.string()))
    values = values.filter(pc.invert(is_gap))
    codes = np.asarray(pc.fill_null(pc.index_in(text, values), -1), np.int32)
    if 2 * np.count_nonzero(np.bincount(codes[codes >= 0]) == 1) > np.count_nonzero(codes >= 0):
        return None
    return Categories(name, codes, values.to_pylist())


def _are_named(columns: list[str] | None, d: int, *, beside_text: bool) -> Flags:
    """False for the parts of a vector and for a long numbered series, such as e0 to e383.

    Years are named, however many they are.
    Beside free text, any series and any single letter is taken for a coordinate of its embedding.
    """
    longest = 1 if beside_text else _LONGEST_NAMED_SERIES
    if columns is None:
        return np.full(d, d <= longest)
    is_named: list[bool] = []
    for stem, series in groupby(columns, lambda name: name.rstrip("0123456789")):
        names = list(series)
        is_coordinate = len(names) > longest or (beside_text and len(stem) < 2 and stem.isascii())
        is_coordinate &= not all(map(is_year, names))
        is_named += [not is_coordinate and not _COMPONENT.fullmatch(name) for name in names]
    return np.array(is_named)
