"""All the columns of a table that can tell its rows apart, before anything is made of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from dendrocut.data import Data, GappedPoints, Mixed, Points
from dendrocut.runtime.arrays import Floats

FeatureRole = Literal["number", "category", "date", "text"]
Role = Literal["number", "category", "date", "text", "id", "label"]


@dataclass(frozen=True)
class ColumnRole:
    """What a column of an uploaded table is taken for."""

    column: str
    role: Role
    why: str


@dataclass(frozen=True, eq=False)
class FeatureTable:
    names: list[str]
    roles: list[FeatureRole]
    values: Floats
    """A column for each name. NaN is a gap, a date is in seconds since 1970, and a category is a
    code that is only compared for equality."""
    texts: Mapping[int, Sequence[str]] = field(default_factory=dict)
    """For a column of text, its distinct cells in order. Its values are places among them."""

    @classmethod
    def of(cls, data: Data, names: list[str] | None) -> Self:
        """Of a dataset's own columns, which go by their numbers if they have no names."""
        assert isinstance(data, Points | GappedPoints | Mixed)
        is_category = data.is_category if isinstance(data, Mixed) else np.zeros(data.d, np.bool_)
        return cls(
            names or list(map(str, range(data.d))),
            ["category" if flag else "number" for flag in is_category],
            data.values,
        )
