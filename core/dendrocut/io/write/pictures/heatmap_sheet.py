"""A heat map as a picture, with its two trees, its clusters and a colour key."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dendrocut.io.write.pictures.dendrogram_sheet import (
    STRIP_WIDTH,
    Branches,
    HeightAxis,
    draw_strip,
    name_clusters,
)
from dendrocut.io.write.pictures.heatmap_grid import Grid
from dendrocut.io.write.pictures.svg import (
    FAINT_INK,
    FONT_SIZE,
    MARGIN,
    Sheet,
    counted,
    rectangle,
    shortened,
    text_width,
    ticks,
)
from dendrocut.runtime.arrays import Floats, Longs
from dendrocut.tree import Partition

# ColorBrewer's RdBu and YlGnBu, by Cynthia Brewer.
_DIVERGING = "2166ac 4393c3 92c5de d1e5f0 f7f7f7 fddbc7 f4a582 d6604d b2182b"
_SEQUENTIAL = "ffffd9 edf8b1 c7e9b4 7fcdbb 41b6c4 1d91c0 225ea8 253494 081d58"
_GAP_COLOUR = "#888"
_LEVELS = 63
_CLIPPED_SHARE = 0.01
_ROW_TREE_DEPTH, _COLUMN_TREE_DEPTH, _KEY_WIDTH, _SPACE = 150, 70, 126, 3
_WIDTH, _HEIGHT, _WIDEST_CELL, _TALLEST_CELL = 720, 720, 48, 18
_LEAST_NAMED_CELL = 7


class _ColourScale(NamedTuple):
    low: float
    high: float
    colours: list[str]

    def shares(self, values: Floats) -> Floats:
        halves = np.clip(values, self.low, self.high) / 2
        return np.asarray((halves - self.low / 2) / (self.high / 2 - self.low / 2 or 1.0))

    def levels(self, values: Floats) -> Longs:
        """-1 for a gap."""
        levels = np.rint(self.shares(values) * (_LEVELS - 1))
        return np.asarray(np.nan_to_num(levels, nan=-1), np.int64)


def heatmap_sheet(
    grid: Grid,
    row_names: list[str] | None,
    column_names: list[str],
    title: str,
    partition: Partition | None,
    titles: Mapping[int, str],
) -> Sheet:
    bands, (band_count, column_count) = grid.bands, grid.values.shape
    summary = counted(len(bands.rows), "row")
    summary += f" in {counted(partition.k, 'cluster')}." if partition else "."
    notes = [f"{summary} Columns are joined by their correlation.", *grid.notes]
    axis = bands.tree and HeightAxis.of(bands.tree)
    sheet = Sheet(title, notes + (axis.notes if axis else []))

    cell_width = max(_LEAST_NAMED_CELL, min(_WIDEST_CELL, _WIDTH // column_count))
    cell_height = max(
        _LEAST_NAMED_CELL if row_names else 0, min(_TALLEST_CELL, _HEIGHT / band_count)
    )
    left = MARGIN + _ROW_TREE_DEPTH + STRIP_WIDTH + 2 * _SPACE
    top = sheet.top + _COLUMN_TREE_DEPTH + _SPACE
    xs = left + np.arange(column_count + 1.0) * cell_width
    ys = np.round(top + bands.bounds / len(bands.rows) * band_count * cell_height, 2)
    column_places, row_places = (xs[:-1] + xs[1:]) / 2, (ys[:-1] + ys[1:]) / 2

    scale = _colour_scale(grid.shades)
    _draw_cells(sheet, xs, ys, scale, grid.shades)
    _draw_key(sheet, sheet.top + 14, scale, grid)
    linear = HeightAxis(float(grid.column_tree.heights.max(initial=0)) or 1.0, None)
    columns = Branches(grid.column_tree, linear, column_places, top - _SPACE, _COLUMN_TREE_DEPTH)
    columns.draw(sheet, upright=True)
    if axis and (tree := bands.tree):
        labels = None if bands.labels is None else bands.labels[: tree.leaves]
        base = left - _SPACE - (STRIP_WIDTH + _SPACE if partition else 0)
        Branches(tree, axis, row_places[: tree.leaves], base, _ROW_TREE_DEPTH, labels).draw(sheet)

    for name, x in zip(column_names, column_places.tolist(), strict=True):
        size = min(FONT_SIZE, cell_width)
        sheet.text(x, ys[-1] + 4, shortened(name), size=size, downwards=True)
    names, size = [shortened(name) for name in row_names or ()], min(FONT_SIZE, int(cell_height))
    for name, y in zip(names, row_places.tolist(), strict=False):
        sheet.text(xs[-1] + 4, y, name, size=size)
    if partition and bands.labels is not None:
        x = xs[-1] + _SPACE + max((text_width(name, size) + 4 for name in names), default=0)
        draw_strip(sheet, left - _SPACE - STRIP_WIDTH, ys, bands.labels)
        draw_strip(sheet, x, ys, bands.labels)
        name_clusters(sheet, x + STRIP_WIDTH + 5, ys, bands.labels, partition, titles)
    return sheet


def _colour_scale(shades: Floats) -> _ColourScale:
    """Diverging around 0 if the values lie on both sides of it. Outliers take the end colours."""
    halves = shades[~np.isnan(shades)] / 2 if not np.isnan(shades).all() else np.zeros(1)
    low, high = np.quantile(halves, [_CLIPPED_SHARE, 1 - _CLIPPED_SHARE], method="nearest")
    if low == high:
        low, high = halves.min(), halves.max()
    anchors = _SEQUENTIAL
    if low < 0 < high:
        low, high, anchors = min(low, -high), max(high, -low), _DIVERGING
    channels = np.frombuffer(bytes.fromhex(anchors), np.uint8).reshape(-1, 3).T
    at = np.linspace(0, channels.shape[1] - 1, _LEVELS)
    mixed = np.rint([np.interp(at, np.arange(len(channel)), channel) for channel in channels])
    colours = ["#" + bytes(map(int, colour)).hex() for colour in mixed.T]
    return _ColourScale(2 * float(low), 2 * float(high), colours)


def _draw_cells(sheet: Sheet, xs: Floats, ys: Floats, scale: _ColourScale, shades: Floats) -> None:
    """One shape for each colour keeps the file small, and the cells sharp in every viewer."""
    cells, lefts, width = defaultdict(list), xs[:-1].tolist(), float(xs[1] - xs[0])
    for levels, y, height in zip(
        scale.levels(shades).tolist(), ys[:-1].tolist(), np.diff(ys).tolist(), strict=True
    ):
        for level, x in zip(levels, lefts, strict=True):
            cells[level].append(rectangle(x, y, width, height))
    for level, boxes in cells.items():
        sheet.shapes(boxes, _GAP_COLOUR if level < 0 else scale.colours[level])
    sheet.hold(xs[-1], ys[-1])


def _draw_key(sheet: Sheet, y: float, scale: _ColourScale, grid: Grid) -> None:
    caption = "z-score in its column" if grid.is_standardized else "value"
    sheet.text(MARGIN, y - 8, caption, fill=FAINT_INK)
    step = _KEY_WIDTH / _LEVELS
    for level, colour in enumerate(scale.colours):
        sheet.box(MARGIN + level * step, y, step, 10, colour)
    marks = ticks(scale.low, scale.high, 5)
    for mark, share in zip(marks, scale.shares(np.array(marks)).tolist(), strict=True):
        x = MARGIN + share * _KEY_WIDTH
        sheet.lines([f"M{x:.1f} {y + 10}v3"], FAINT_INK, stroke_width=0.8)
        sheet.text(x, y + 20, f"{mark:g}", size=9, anchor="middle", fill=FAINT_INK)
    if np.isnan(grid.shades).any():
        sheet.box(MARGIN, y + 32, 10, 10, _GAP_COLOUR)
        sheet.text(MARGIN + 14, y + 37, "no value", fill=FAINT_INK)
