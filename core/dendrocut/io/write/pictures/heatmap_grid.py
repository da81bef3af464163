"""A table's values in the order of its trees, reduced to a size that can be looked at."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dendrocut.data import Distances, GappedPoints, Mixed, Points, SparsePoints
from dendrocut.data.cells import widened
from dendrocut.distances import make_space
from dendrocut.features.rescaling import fit_scaling, fit_sparse_zscores
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.tree import NOISE, Hierarchy, Partition
from dendrocut.tree.optimal_order import optimally_ordered
from dendrocut.tree.views import first_places, leaf_order

Columnar = Points | GappedPoints | SparsePoints | Mixed


@dataclass(frozen=True)
class Bands:
    """Runs of rows, from top to bottom. Band i is `rows[bounds[i] : bounds[i + 1]]`."""

    rows: Longs
    bounds: Longs
    labels: Indexes | None
    """Each band's commonest cluster, by its number."""
    mixes_clusters: bool
    tree: Hierarchy | None
    """Leaf i is band i. Bands of noise that the result's tree lacks come after its last leaf."""

    @property
    def sizes(self) -> Longs:
        return np.diff(self.bounds)

    @property
    def is_averaged(self) -> bool:
        return len(self.sizes) < len(self.rows)

    def means(self, values: Floats) -> Floats:
        """Of a value for each row. NaN is a gap."""
        values, starts = values[self.rows], self.bounds[:-1]
        counts = np.add.reduceat(~np.isnan(values), starts, dtype=np.int64)
        shares = np.nan_to_num(values) / np.repeat(np.maximum(counts, 1), self.sizes)
        return np.where(counts, np.add.reduceat(shares, starts), np.nan)


class Strip(NamedTuple):
    """One column of a prepared table's picture, with an entry for each band."""

    name: str
    number: int | None
    """Its place among the data's columns, if it is one of them."""
    values: Floats
    scores: Floats


@dataclass(frozen=True)
class Grid:
    bands: Bands
    values: Floats
    """A band's mean in a column, in the data's units. NaN where it has only gaps."""
    columns: Longs
    column_tree: Hierarchy
    shades: Floats
    """What the colours show: the values, or their z-scores among all rows."""
    is_standardized: bool
    notes: list[str]


def banded(n: int, tree: Hierarchy | None, partition: Partition | None, most: int) -> Bands:
    """The rows in leaf order, or with no tree by cluster, in up to `most` bands of similar size.

    Bands end where clusters do, unless that takes over half of them, and otherwise at the highest
    merge nearby. So the top of the tree survives.
    """
    labels = partition.row_numbers if partition else np.zeros(n, np.int32)
    places = _leaf_places(n, tree)
    rows = np.lexsort((labels, labels == NOISE, places))
    places, labels = places[rows], labels[rows]
    merges = _merges_between(tree, places) if tree else np.full(n - 1, -1)
    in_tree = int((places < tree.leaves).sum()) if tree else n

    gaps = np.arange(n - 1)
    if n > most:
        borders = np.flatnonzero(np.diff(labels))
        borders = borders if len(borders) <= most // 2 else borders[:0]
        borders = np.union1d(borders, gaps[in_tree - 1 : in_tree])
        gaps = np.union1d(borders, _highest_in_windows(merges, most - 1 - len(borders)))
    bounds = np.concatenate(([0], gaps + 1, [n]))
    counts = [np.unique(labels[a:b], return_counts=True) for a, b in pairwise(bounds)]
    commonest = np.array([found[count.argmax()] for found, count in counts], np.int32)
    return Bands(
        rows,
        bounds,
        commonest if partition else None,
        any(len(found) > 1 for found, _ in counts),
        tree and _tree_of_runs(tree, merges[gaps[gaps < in_tree - 1]]),
    )


def heatmap_grid(table: Columnar, bands: Bands, most_columns: int, standardize: bool) -> Grid:
    """Of the `most_columns` columns of numbers that have the largest variance."""
    values: Any
    if isinstance(table, SparsePoints):
        # The columns in use, and enough empty ones to pick from.
        columns = np.union1d(table.columns, np.arange(min(most_columns, table.d)))
        slots, shape = np.searchsorted(columns, table.columns), (table.n, len(columns))
        values = csr_array((table.values, slots, table.offsets), shape)
        scaling = fit_sparse_zscores(table.values, slots, *shape)
    else:
        columns, values = np.arange(table.d), table.arrays()["values"]
        scaling = fit_scaling(table, "zscore")
    is_category = table.is_category if isinstance(table, Mixed) else np.zeros(0, np.bool_)
    ranked = np.argsort(-scaling.spread * scaling.unit, kind="stable")
    picked = np.sort(ranked[~np.isin(ranked, np.flatnonzero(is_category))][:most_columns])
    unit, mean, deviation = scaling.unit[picked], scaling.mean[picked], scaling.spread[picked]

    means = np.array(
        [_mean_of(values, bands.rows[a:b], picked, unit) for a, b in pairwise(bands.bounds)]
    )
    scores = (means - mean) / np.where(deviation > 0, deviation, np.inf)
    order, tree = _column_tree(np.nan_to_num(scores) * np.sqrt(bands.sizes)[:, None])
    shown = (means * unit)[:, order]
    notes = _notes(bands, len(picked), table.d - int(is_category.sum()), int(is_category.sum()))
    shades = scores[:, order] if standardize else shown
    return Grid(bands, shown, columns[picked[order]], tree, shades, standardize, notes)


def strips_grid(
    strips: Sequence[Strip], bands: Bands, most_columns: int, standardize: bool
) -> Grid:
    """Of the `most_columns` strips that differ most from band to band. Its columns index them."""
    scores = np.column_stack([strip.scores for strip in strips])
    weighted = np.nan_to_num(scores) * np.sqrt(bands.sizes)[:, None]
    picked = np.sort(np.argsort(-np.linalg.norm(weighted, axis=0), kind="stable")[:most_columns])
    order, tree = _column_tree(weighted[:, picked])
    columns, notes = picked[order], _notes(bands, len(picked), len(strips), 0)
    shown = np.column_stack([strips[column].values for column in columns])
    shades = scores[:, columns] if standardize else shown
    return Grid(bands, shown, columns, tree, shades, standardize, notes)


def _leaf_places(n: int, tree: Hierarchy | None) -> Indexes:
    """Rows that are in no leaf come last."""
    if tree is None:
        return np.zeros(n, np.int32)
    places = first_places(tree)[: tree.leaves]
    if tree.leaf_of is None:
        return places
    return np.where(tree.leaf_of == NOISE, tree.leaves, places[tree.leaf_of])


def _merges_between(tree: Hierarchy, places: Indexes) -> Longs:
    """For leaves at rising places, the merge that joins each to the next; -1 within a leaf."""
    merge_before = np.full(tree.leaves + 1, -1)
    merge_before[first_places(tree)[tree.children[:, 1]]] = np.arange(tree.leaves - 1)
    return np.where(np.diff(places) > 0, merge_before[places[1:]], -1)


def _highest_in_windows(merges: Longs, count: int) -> Longs:
    """The gap with the last merge in each of `count` windows, or with none, the middle gap."""
    windows = np.linspace(0, len(merges), max(count, 0) + 1).astype(np.int64)
    gaps = [
        a + merges[a:b].argmax() if merges[a:b].max() >= 0 else (a + b) // 2
        for a, b in pairwise(windows)
    ]
    return np.array(gaps, np.int64)


def _tree_of_runs(tree: Hierarchy, merges: Longs) -> Hierarchy:
    """The tree whose leaves are 0, 1, … from left to right, with these merges between them."""
    gaps = np.argsort(merges, kind="stable").astype(np.int32)
    heights = np.append(tree.heights, 0.0)[merges[gaps]]
    runs = Hierarchy.from_merges(np.column_stack((gaps, gaps + 1)), heights, tree.height_kind)
    leftmost = list(range(runs.leaves))
    for pair in runs.children:
        pair[:] = sorted(pair, key=leftmost.__getitem__)
        leftmost.append(leftmost[pair[0]])
    return runs


def _column_tree(scores: Floats) -> tuple[Indexes, Hierarchy]:
    """Average linkage under correlation, given centred columns. A constant one is unlike all."""
    from scipy.cluster.hierarchy import linkage

    count = scores.shape[1]
    if count == 1:
        return np.zeros(1, np.int32), Hierarchy.from_merges(np.empty((0, 2), np.int32), np.empty(0))
    scores = scores / np.maximum(np.linalg.norm(scores, axis=0), np.finfo(float).tiny)
    distances = np.maximum(0, 1 - scores.T @ scores)[np.triu_indices(count, 1)]
    matrix = linkage(distances, "average")
    tree = Hierarchy(matrix[:, :2].astype(np.int32), matrix[:, 2], matrix[:, 3].astype(np.int32))
    each = np.arange(count, dtype=np.int32)
    tree = optimally_ordered(tree, make_space(Distances(distances)), each)
    return leaf_order(tree), _tree_of_runs(tree, _merges_between(tree, each))


def _mean_of(values: Any, rows: Longs, columns: Longs, unit: Floats) -> Floats:
    if isinstance(values, csr_array):
        cells = values[rows][:, columns]
        sums = np.bincount(cells.indices, cells.data / unit[cells.indices], len(columns))
        return sums / len(rows)
    cells = widened(values[np.ix_(rows, columns)])
    cells /= unit
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(cells, axis=0) / (~np.isnan(cells)).sum(axis=0))


def _notes(bands: Bands, shown: int, numbers: int, categories: int) -> list[str]:
    notes = []
    if shown < numbers:
        notes.append(f"Shown are the {shown:,} most varied of {numbers:,} columns.")
    if categories:
        notes.append(f"Columns of categories are left out: {categories:,}.")
    if bands.is_averaged:
        notes.append(
            f"The {len(bands.rows):,} rows are averaged into {len(bands.sizes):,} bands of "
            "adjacent rows, each as tall as its share of them."
        )
    if bands.mixes_clusters:
        notes.append("A band with rows of several clusters has the colour of the commonest.")
    return notes
