"""A result's heat map, as a picture or as the numbers behind it."""

from collections.abc import Iterator
from typing import Literal, get_args

import numpy as np

from dendrocut.data import GappedPoints, Mixed, Points
from dendrocut.data.errors import InputError
from dendrocut.descriptions import Variables
from dendrocut.features.units import units_differ
from dendrocut.io.write.dendrogram import LeafOrder, in_optimal_order
from dendrocut.io.write.formats.documents import Document, json_bytes
from dendrocut.io.write.output import Output
from dendrocut.io.write.pictures.heatmap_grid import Bands, Columnar, Derived, banded, heatmap_grid
from dendrocut.io.write.pictures.heatmap_sheet import heatmap_sheet
from dendrocut.io.write.pictures.names import heading
from dendrocut.io.write.pictures.png import png
from dendrocut.io.write.result import Result
from dendrocut.io.write.variables import table_variables

HeatmapFormat = Literal["svg", "png", "json"]

USUAL_ROWS, MOST_ROWS = 200, 1000
USUAL_COLUMNS, MOST_COLUMNS = 100, 500

_MOST_VALUES = 8
_DAY_SECONDS = 86_400


class Heatmap(Output):
    """The values in leaf order, with both trees and the clusters. A notebook shows it."""

    formats = get_args(HeatmapFormat)

    def __init__(
        self,
        result: Result,
        k: int | None,
        height: float | None,
        order: LeafOrder,
        rows: int,
        columns: int,
        standardize: bool | None,
    ) -> None:
        self._partition, summary = result.find_partition(k, height), result.summary()
        if summary.kind not in ("points", "mixed"):
            raise _without_numbers(f"{summary.kind} have none")
        is_optimal = order == "optimal"
        tree = (
            in_optimal_order(result, result.hierarchy()) if is_optimal else result.find_hierarchy()
        )
        data = result.dataset().data
        assert isinstance(data, Columnar)
        if standardize is None:
            standardize = result.scale != "none" or _has_several_units(data)
        bands = banded(result.n, tree, self._partition, rows)
        is_number, derived = ~data.is_category if isinstance(data, Mixed) else None, []
        if result.preparation():
            variables = table_variables(result, result.known_rows())
            is_number, derived = variables.numbers[0].is_number, list(_derived(variables, bands))
        if is_number is not None and not is_number.any() and not derived:
            raise _without_numbers("all of these hold categories")
        self._grid = heatmap_grid(data, bands, columns, standardize, is_number, derived)
        self._total_columns, self._width, names = data.d + len(derived), data.d, summary.columns
        self._columns = [
            derived[at - data.d].name if at >= data.d else names[at] if names else str(at)
            for at in self._grid.columns.tolist()
        ]
        ids = None if bands.is_averaged else result.row_ids()
        self._rows = None if ids is None else [str(ids[row]) for row in bands.rows.tolist()]
        self.title = heading(result.spec.method.name, result.spec.metric, result.scale)

    def _write(self, format: str) -> bytes:
        if format == "json":
            return json_bytes(self._document())
        sheet = heatmap_sheet(self._grid, self._rows, self._columns, self.title, self._partition)
        return png(sheet) if format == "png" else sheet.svg()

    def _repr_svg_(self) -> str:
        return self._write("svg").decode()

    def _document(self) -> Document:
        grid, bands = self._grid, self._grid.bands
        return {
            "n": len(bands.rows),
            "total_columns": self._total_columns,
            "values": grid.values,
            "z_scores": grid.shades if grid.is_standardized else None,
            "rows": None if bands.is_averaged else bands.rows,
            "names": self._rows,
            "sizes": bands.sizes,
            "labels": bands.labels,
            "columns": self._columns,
            "column_numbers": [at if at < self._width else None for at in grid.columns.tolist()],
            "row_linkage": bands.tree and bands.tree.linkage(),
            "column_linkage": grid.column_tree.linkage(),
            "notes": grid.notes,
        }


def _derived(variables: Variables, bands: Bands) -> Iterator[Derived]:
    """What a preparation used besides the data's numbers. A category shows its commonest values."""
    for numbers in variables.numbers[1:]:
        if variables.is_used(name := numbers.name(0)):
            values = numbers.values[:, 0]
            if numbers.is_date:
                name, values = f"{name} (days ago)", (variables.latest - values) / _DAY_SECONDS
            yield Derived.of(name, values, bands)
    for name, codes, names in variables.categories:
        if variables.is_used(name):
            commonest = np.argsort(-np.bincount(codes[codes >= 0]), kind="stable")[:_MOST_VALUES]
            # Of two values, one says it all.
            for code in [names.index(max(names))] if len(names) == 2 else commonest:
                values = np.where(codes < 0, np.nan, codes == code)
                yield Derived.of(f"{name}: {names[code]}", values, bands)


def _without_numbers(why: str) -> InputError:
    return InputError(
        f"A heat map shows columns of numbers, and {why}. Draw the dendrogram instead."
    )


def _has_several_units(data: Columnar) -> bool:
    if isinstance(data, GappedPoints):
        return units_differ(data.filled())
    return units_differ(data) if isinstance(data, Points) else isinstance(data, Mixed)
