"""The user's table, given back with each row's cluster."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
import pyarrow as pa

from dendrocut.data.errors import InputError
from dendrocut.io.source_table import Cells
from dendrocut.io.write.clusters import cards_of
from dendrocut.io.write.columns import column_cells, dataset_columns
from dendrocut.io.write.formats.cells import title_cells
from dendrocut.io.write.formats.delimited import csv
from dendrocut.io.write.formats.html import preview
from dendrocut.io.write.formats.parquet import numbered, parquet, portable
from dendrocut.io.write.formats.xlsx import xlsx
from dendrocut.io.write.output import Output
from dendrocut.io.write.result import Result
from dendrocut.io.write.summary import MOST_SUMMED_UP, summary_of
from dendrocut.methods.fitted import FittedModel

TableFormat = Literal["csv", "xlsx", "parquet"]


class LabeledTable(Output):
    """Every row and column that was given, and then `cluster`. A notebook shows its first rows.

    Once a user has given titles, `cluster_title` follows. A workbook also sums the clusters up.
    """

    formats = get_args(TableFormat)

    def __init__(
        self, result: Result, k: int | None, height: float | None, *, details: bool
    ) -> None:
        self._result, self._partition = result, result.partition(k, height)
        self._titles, numbers = result.titles_at(self._partition), self._partition.row_numbers
        self._cards = cards_of(result, self._model) if details else None
        added = {"cluster": pa.array(numbers)}
        if details or self._titles:
            titles = {card["label"]: card["title"] for card in self._described()} | self._titles
            cells = title_cells(numbers, titles)
            added["cluster_title"] = cells or pa.nulls(result.n, pa.large_string())
        if details:
            found = self._model.confidence()
            added |= {"confidence": pa.array(found.confidence), "outlier": pa.array(found.outlier)}
        self._table = _labelled(result, added)

    def to_arrow(self) -> pa.Table:
        """The table in memory, with the columns that its Parquet file has.

        Returns
        -------
        pyarrow.Table
            Its `to_pandas()` gives a data frame, and so does `polars.from_arrow`.

        Examples
        --------
        >>> dendrocut.cluster({"x": [0, 1, 9]}, "single", k=2).table().to_arrow().to_pydict()
        {'x': [0, 1, 9], 'cluster': [0, 0, 1]}
        """
        return portable(self._table)

    def _write(self, format: str) -> bytes:
        if format != "xlsx":
            return {"csv": csv, "parquet": parquet}[format](self._table)
        summary = summary_of(self._result, self._partition, self._titles, self._described())
        return xlsx(self._table, summary)

    @cached_property
    def _model(self) -> FittedModel:
        return self._result.model(self._partition, self._result.known_rows())

    def _described(self) -> list[dict[str, Any]]:
        """Clusters that are too many or cannot be described still have their table."""
        if self._cards is None and self._partition.k <= MOST_SUMMED_UP:
            with suppress(InputError):
                self._cards = cards_of(self._result, self._model)
        return self._cards or []

    def _repr_html_(self) -> str:
        return preview(self._table)


def _labelled(result: Result, added: Mapping[str, Cells]) -> pa.Table:
    """The `added` columns come last and keep their names: a user's `cluster` is `cluster_1`."""
    dataset, source = result.dataset(), result.source_table()
    if source:
        columns = [
            (
                each.name,
                column_cells(each, dataset.data) if each.original is None else each.original,
            )
            for each in source.columns
        ]
    else:
        columns = list(dataset_columns(replace(dataset, names=result.row_names())))
    if source and source.rows is not None:
        places = np.full(len(columns[0][1]), -1)
        places[source.rows] = np.arange(result.n)
        taken = pa.array(places, mask=places < 0)
        added = {name: cells.take(taken) for name, cells in added.items()}
    names = [name for name, _ in columns]
    names = [numbered(name, set(names)) if name in added else name for name in names]
    return pa.table([*(cells for _, cells in columns), *added.values()], [*names, *added])
