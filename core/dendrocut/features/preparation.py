"""The fitted steps from a table's columns to features. New rows take the same steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dendrocut.data import Points
from dendrocut.data.cells import row_blocks
from dendrocut.data.features import FeatureTable
from dendrocut.features.columns import GAP, Category, Number
from dendrocut.features.filling import fill
from dendrocut.features.text.components import Components
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blas import serial_blas


class Features(NamedTuple):
    """Prepared rows as a model takes them, with their gaps."""

    numbers: Floats
    """Standardised. NaN is a gap."""
    levels: Indexes
    """For each category, the row's level or `GAP`. All their levels are numbered in one run."""

    def take(self, rows: Indexes | slice) -> "Features":
        return Features(self.numbers[rows], self.levels[rows])


@dataclass(frozen=True)
class Preparation:
    """Plain numbers throughout, so that a job can store it as JSON."""

    numbers: list[Number]
    categories: list[Category]
    shares: list[float]
    """Of each level, among the rows that have its category."""
    loadings: list[list[float]]
    """What fills the gaps in `points`."""
    texts: Sequence[Components] = ()
    """Their scores are further columns of numbers, after the table's own."""

    @cached_property
    def category_of(self) -> Indexes:
        """Each level's place among `categories`."""
        counts = [category.levels for category in self.categories]
        return np.repeat(np.arange(len(counts), dtype=np.int32), counts)

    @property
    def width(self) -> int:
        return len(self.numbers) + len(self.category_of)

    def without_rows(self) -> "Preparation":
        """All that new rows need."""
        return replace(self, texts=[replace(each, known=b"") for each in self.texts])

    def apply(self, table: FeatureTable) -> Points:
        points = np.empty((len(table.values), self.width))
        with serial_blas():
            for rows in row_blocks(*points.shape):
                points[rows] = self.points(self.features(table.values[rows]))
        return Points(points)

    def features(self, values: Floats) -> Features:
        """`values` are those of a `FeatureTable`."""
        numbers = np.empty((len(values), len(self.numbers)))
        for place, number in enumerate(self.numbers):
            numbers[:, place] = number.apply(values[:, number.column])
        levels, first = np.empty((len(values), len(self.categories)), np.int32), 0
        for place, category in enumerate(self.categories):
            own = category.apply(values[:, category.column])
            levels[:, place] = np.where(own == GAP, GAP, own + first)
            first += category.levels
        return Features(numbers, levels)

    def centred(self, features: Features) -> Floats:
        """The numbers, and then for each level whether the row has it, less its share."""
        width = len(self.numbers)
        points = np.empty((len(features.numbers), width + len(self.shares)))
        points[:, :width] = features.numbers
        levels = features.levels[:, self.category_of]
        np.subtract(levels == np.arange(len(self.shares)), self.shares, out=points[:, width:])
        points[:, width:][levels == GAP] = np.nan
        return points

    def points(self, features: Features) -> Floats:
        """Those, with the gaps filled."""
        points = self.centred(features)
        fill(points, np.array(self.loadings))
        return points


def with_scores(
    table: FeatureTable, texts: Sequence[Components], *, is_known: bool
) -> FeatureTable:
    """The table that a preparation's steps read. An empty text is a gap in all its components."""
    names, roles, columns = list(table.names), list(table.roles), [table.values]
    for each in texts:
        scores = each.known_scores if is_known else each.scores(table.texts.get(each.column, ()))
        places = np.nan_to_num(table.values[:, each.column], nan=len(scores)).astype(np.int64)
        columns.append(np.vstack([scores, np.full(len(each.axes), np.nan)])[places])
        names += [f"{table.names[each.column]}[{part}]" for part in range(len(each.axes))]
        roles += ["number"] * len(each.axes)
    return FeatureTable(names, roles, np.hstack(columns)) if texts else table
