"""Data with what describes it: the names of its rows and columns, and the rows' weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from dendrocut.data import Data, Strings
from dendrocut.data.errors import Gap, InputError
from dendrocut.data.features import FeatureTable
from dendrocut.data.prose import is_in_other_script, is_prose
from dendrocut.runtime.arrays import Floats


class DataSummary(Protocol):
    """What a method is checked against, which is known without loading the data."""

    @property
    def kind(self) -> str: ...

    @property
    def n(self) -> int: ...

    @property
    def d(self) -> int | None: ...

    @property
    def has_weights(self) -> bool: ...

    @property
    def has_gaps(self) -> bool: ...

    @property
    def sparse(self) -> bool: ...

    @property
    def item_size(self) -> int: ...

    @property
    def columns(self) -> list[str] | None: ...

    @property
    def feature_count(self) -> int | None:
        """The columns of its `features`, if it has any."""

    @property
    def gap(self) -> Gap | None:
        """The first, if it has gaps that only `prepare` may settle."""

    @property
    def is_prose(self) -> bool:
        """Whether its substance is prose, which is compared by its meaning."""

    @property
    def is_in_other_script(self) -> bool:
        """Whether it has prose, and most of that is not in Latin letters."""


class TextTable(DataSummary, Protocol):
    """A dataset as it was uploaded, whose table may have prose."""

    @property
    def texts(self) -> Sequence[str]: ...


@dataclass(frozen=True)
class PreparedSummary:
    """Of the points that `prepare` makes."""

    n: int
    d: int
    has_weights: bool
    kind: str = "points"
    has_gaps: bool = False
    sparse: bool = False
    item_size: int = 8
    columns: list[str] | None = None
    feature_count: int | None = None
    gap: Gap | None = None
    is_prose: bool = False
    is_in_other_script: bool = False


@dataclass(frozen=True)
class Dataset:
    data: Data
    names: list[str] | None = None
    columns: list[str] | None = None
    weights: Floats | None = None
    features: FeatureTable | None = None
    """What `prepare` starts from, if the table offers more than the data's own columns."""
    gap: Gap | None = None
    texts: Sequence[str] = ()
    """The names of its table's columns of prose."""
    is_of_texts: bool = False
    """Whether those are the table's substance, which its other columns describe."""
    texts_in_other_script: bool = False

    def __post_init__(self) -> None:
        for field, values, count, unit in (
            ("names", self.names, self.data.n, "rows"),
            ("weights", self.weights, self.data.n, "rows"),
            ("columns", self.columns, self.d, "columns"),
        ):
            if values is not None and count is None:
                raise InputError(f"Data of the kind {self.data.kind} has no `{field}`. Drop them.")
            if values is not None and len(values) != count:
                raise InputError(
                    f"`{field}` has {len(values)} entries, but the data has {count} {unit}."
                )
        if self.weights is not None:
            usable = (self.weights > 0) & (self.weights < float("inf"))
            if not usable.all():
                row = int(usable.argmin())
                raise InputError(f"The weight of row {row} must be finite and above 0.", row=row)

    @property
    def kind(self) -> str:
        return self.data.kind

    @property
    def n(self) -> int:
        return self.data.n

    @property
    def has_gaps(self) -> bool:
        return self.data.has_gaps

    @property
    def sparse(self) -> bool:
        return self.data.sparse

    @property
    def item_size(self) -> int:
        return self.data.item_size

    @property
    def feature_count(self) -> int | None:
        return len(self.features.names) if self.features else None

    @cached_property
    def is_prose(self) -> bool:
        data = self.data
        if self.texts or not isinstance(data, Strings):
            return self.is_of_texts
        return is_prose(map(data.text, range(data.n)))

    @cached_property
    def is_in_other_script(self) -> bool:
        data = self.data
        if not isinstance(data, Strings):
            return self.texts_in_other_script
        return self.is_prose and is_in_other_script(map(data.text, range(data.n)))

    @property
    def has_text_features(self) -> bool:
        return bool(self.features and self.features.texts)

    @property
    def has_weights(self) -> bool:
        return self.weights is not None

    @property
    def d(self) -> int | None:
        return self.data.d
