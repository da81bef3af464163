"""A result's heat map, as a picture or as the numbers behind it."""

from typing import Literal, get_args

from dendrocut.data import GappedPoints, Mixed, Points
from dendrocut.data.errors import InputError
from dendrocut.features.units import units_differ
from dendrocut.io.write.dendrogram import LeafOrder, in_optimal_order
from dendrocut.io.write.formats.documents import Document, json_bytes
from dendrocut.io.write.output import Output
from dendrocut.io.write.pictures.heatmap_grid import Columnar, banded, heatmap_grid, strips_grid
from dendrocut.io.write.pictures.heatmap_sheet import heatmap_sheet
from dendrocut.io.write.pictures.png import png
from dendrocut.io.write.result import Result
from dendrocut.io.write.strips import prepared_strips

HeatmapFormat = Literal["svg", "png", "json"]

USUAL_ROWS, MOST_ROWS = 200, 1000
USUAL_COLUMNS, MOST_COLUMNS = 100, 500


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
        rows_known = result.known_rows() if result.preparation() else None
        data = (rows_known.load() if rows_known else result.dataset()).data
        assert isinstance(data, Columnar)
        if standardize is None:
            standardize = result.scale != "none" or _has_several_units(data)
        bands = banded(result.n, tree, self._partition, rows)
        if rows_known and (strips := list(prepared_strips(result, rows_known, bands))):
            self._grid = strips_grid(strips, bands, columns, standardize)
            shown = [strips[at][:2] for at in self._grid.columns]
            self._total_columns = len(strips)
        elif isinstance(data, Mixed) and data.is_category.all():
            raise _without_numbers("all of these hold categories")
        else:
            self._grid, names = heatmap_grid(data, bands, columns, standardize), summary.columns
            shown = [(names[at] if names else str(at), at) for at in self._grid.columns.tolist()]
            self._total_columns = data.d
        self._columns, self._numbers = [name for name, _ in shown], [at for _, at in shown]
        ids = None if bands.is_averaged else result.row_ids()
        self._rows = None if ids is None else [str(ids[row]) for row in bands.rows.tolist()]
        self._titles = result.titles_at(self._partition) if self._partition else {}
        self.title = result.heading()

    def _write(self, format: str) -> bytes:
        if format == "json":
            return json_bytes(self._document())
        sheet = heatmap_sheet(
            self._grid, self._rows, self._columns, self.title, self._partition, self._titles
        )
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
            "titles": self._titles,
            "columns": self._columns,
            "column_numbers": self._numbers,
            "row_linkage": bands.tree and bands.tree.linkage(),
            "column_linkage": grid.column_tree.linkage(),
            "notes": grid.notes,
        }


def _without_numbers(why: str) -> InputError:
    return InputError(
        f"A heat map shows columns of numbers, and {why}. Draw the dendrogram instead."
    )


def _has_several_units(data: Columnar) -> bool:
    if isinstance(data, GappedPoints):
        return units_differ(data.filled())
    return units_differ(data) if isinstance(data, Points) else isinstance(data, Mixed)
