"""Few enough rows of a result to plot."""

from dataclasses import replace
from typing import Literal

import numpy as np

from dendrocut.algorithms.graph.layout import graph_layout
from dendrocut.data import GappedPoints, Mixed, Points, SparsePoints, Tree, densified
from dendrocut.data.errors import InputError
from dendrocut.features.projection import principal_components, sparse_components
from dendrocut.features.rescaling import fit_scaling
from dendrocut.io.write.formats.documents import Document
from dendrocut.io.write.result import Result
from dendrocut.neighbors.graph_search import neighbour_graph
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.tree.views import top

Layout = Literal["components", "neighbors"]

_MOST_LAID_OUT = 20_000
# With more columns, two components leave out too much to show the clusters apart.
_MOST_NARROW_COLUMNS = 10


def sample_document(
    result: Result, size: int, leaves: int, x: int | None, y: int | None, layout: Layout
) -> Document:
    if (x is None) != (y is None):
        raise InputError("Give both x and y, or neither for the principal components.")
    if layout == "neighbors" and (x is not None or min(size, result.n) > _MOST_LAID_OUT):
        raise InputError(
            f"layout=neighbors places up to {_MOST_LAID_OUT:,} rows by itself. "
            "Leave out x and y, or lower size."
        )
    labels, leaf_of = result.own_labels(), None
    if tree := result.find_hierarchy():
        leaf_of = top(tree, leaves).leaf_of
        leaf_of = np.arange(result.n, dtype=np.int32) if leaf_of is None else leaf_of
    rows = drawn_rows(result.n, size, result.spec.seed, labels if leaf_of is None else leaf_of)
    names, coordinates = result.row_names(), None
    if result.has_dataset():
        if layout == "neighbors":
            coordinates = _by_neighbours(result, rows)
        elif x is None and result.preparation():
            coordinates = _of_prepared(result, rows)
        elif x is None and result.spec.vectors(result.summary()):
            coordinates = _of_vectors(result, rows)
        elif result.summary().kind == "points" or result.preparation():
            coordinates = _coordinates(result, rows, None if x is None or y is None else [x, y])
    return {
        "rows": rows,
        "names": names and [names[row] for row in rows],
        "labels": None if labels is None else labels[rows],
        "titles": dict(result.titles),
        "leaves": None if leaf_of is None else leaf_of[rows],
        "coordinates": coordinates,
    }


def map_places(result: Result, rows: Longs) -> Floats | None:
    """For a map without axes. The edges of a tree give none."""
    summary = result.summary()
    if summary.kind != "points" or (summary.d or 0) > _MOST_NARROW_COLUMNS:
        return _by_neighbours(result, rows)
    return _of_prepared(result, rows) if result.preparation() else _coordinates(result, rows, None)


def drawn_rows(n: int, size: int, seed: int, groups: Indexes | None) -> Longs:
    """Rising rows: the first of each group while there is room, and random ones to fill up."""
    firsts = np.empty(0, np.int64) if groups is None else np.unique(groups, return_index=True)[1]
    drawn = np.random.default_rng(seed).choice(n, min(n, size), replace=False)
    return np.sort(np.append(firsts, drawn[~np.isin(drawn, firsts)])[:size])


def _by_neighbours(result: Result, rows: Longs) -> Floats | None:
    known = result.known_rows()
    if isinstance(known.scaled, Tree):
        return None
    space = known.metric.space(known.scaled.take(rows))
    graph = neighbour_graph(space)
    return graph_layout(graph, space, 2, seed=result.spec.seed)[graph.node_of]


def _of_prepared(result: Result, rows: Longs) -> Floats:
    known = result.known_rows()
    assert known.preparation is not None
    sample = replace(known.table, values=known.table.values[rows])
    return principal_components(known.preparation.apply(sample).values)


def _of_vectors(result: Result, rows: Longs) -> Floats:
    points = result.known_rows().scaled
    if isinstance(points, SparsePoints):
        return sparse_components(points.matrix()[rows])
    assert isinstance(points, Points)
    return principal_components(points.rows(rows))


def _coordinates(result: Result, rows: Longs, columns: list[int] | None) -> Floats:
    points = result.dataset().data
    points = densified(points) if result.spec.makes_dense(result.summary()) else points
    points = GappedPoints(points.values) if isinstance(points, Mixed) else points
    points = points.filled() if isinstance(points, GappedPoints) else points
    assert isinstance(points, (Points, SparsePoints))
    if columns and max(columns) >= points.d:
        raise InputError(f"There is no column {max(columns)}. Choose from 0 to {points.d - 1}.")
    if isinstance(points, SparsePoints):
        drawn = points.matrix()[rows]
        return np.asarray(drawn[:, columns].toarray()) if columns else sparse_components(drawn)
    if columns is None:
        scaling = fit_scaling(points, result.scale)
        return principal_components(scaling.apply(points.take(rows)).values)
    return Points(points.cells[rows[:, None], columns]).values
