"""The rows or the columns of one draw, as a context to fit in.

A part keeps what was fitted to the whole: the preparation, the scaling and, for rows, the metric.
"""

from dataclasses import replace

import numpy as np

from dendrocut.algorithms.resampling.draws import Axis
from dendrocut.data import Data, Distances, Mixed, Points, SparsePoints, Strings, Tree
from dendrocut.data.dataset import Dataset, DataSummary
from dendrocut.data.errors import Fix, InputError
from dendrocut.data.points import ColumnFactors
from dendrocut.data.tables import GappedPoints
from dendrocut.distances import Metric, resolve_metric
from dendrocut.features.planning import Plan
from dendrocut.features.preparation import Preparation
from dendrocut.methods.cache import Cache
from dendrocut.methods.checks import require_distances
from dendrocut.methods.context import Context
from dendrocut.methods.known_rows import KnownRows
from dendrocut.methods.resampling.graphs import DrawnGraphs
from dendrocut.neighbors.graph import NeighbourGraph
from dendrocut.resources.task import Task
from dendrocut.runtime.arrays import Indexes, Longs

_BY_ROWS = Fix("Resample the rows", job={"resample": "rows"})


def check_axis(axis: Axis, dataset: DataSummary, metric: Metric) -> None:
    if dataset.kind == "edges":
        require_distances("Resampling", dataset)
    if axis == "rows":
        return
    if dataset.kind == "strings" and metric.name != "hamming":
        fault = "strings have columns only if they are aligned, under the metric 'hamming'"
    elif dataset.kind in ("distances", "point_sets"):
        fault = f"the data holds {dataset.kind.replace('_', ' ')}, and no columns of its rows"
    elif metric.name == "haversine":
        fault = "the metric 'haversine' needs both the latitude and the longitude"
    elif dataset.d == 1:
        fault = "the data has only one"
    else:
        return
    raise InputError(f"The columns cannot be resampled: {fault}.", fixes=[_BY_ROWS])


def column_count(whole: Context) -> int:
    """A prepared category is one column, however many levels it has."""
    if preparation := whole.rows.preparation:
        return len(preparation.numbers) + len(preparation.categories)
    data = whole.data
    return int(data.offsets[1]) if isinstance(data, Strings) else data.d or 0


def of_rows(
    whole: KnownRows,
    task: Task,
    rows: Longs,
    measured: Distances | None = None,
    wide: NeighbourGraph | None = None,
) -> Context:
    """`measured` and `wide` are the distances and the neighbours of all rows, where they serve."""
    data, weights = whole.scaled, whole.unscaled.weights
    assert not isinstance(data, Tree)
    weights = None if weights is None or not task.dataset.has_weights else weights[rows]
    cache = DrawnGraphs(wide, rows) if wide else None
    part = _context(task, Dataset(data.take(rows), weights=weights), cache)
    part.rows.metric = whole.metric
    if measured:
        part.space = resolve_metric(None, measured.kind).build(measured.take(rows))
    if preparation := whole.preparation:
        table = whole.table
        part.rows.table = replace(table, values=table.values[rows])
        part.rows.plan = Plan(preparation, [])
    return part


def of_columns(whole: Context, task: Task, counts: Indexes) -> Context:
    """Each column is there as often as it was drawn."""
    if task.metric.name == "mahalanobis":  # Whitening undoes a column's weight, and refuses a copy.
        counts = np.minimum(counts, 1)
    columns = np.repeat(np.arange(len(counts)), counts)
    if preparation := whole.rows.preparation:
        preparation, columns = _prepared_columns(preparation, columns)
    weights = whole.weights if task.dataset.has_weights else None
    part = _context(task, Dataset(_take_columns(whole.data, columns), weights=weights))
    if preparation:
        part.rows.table, part.rows.plan = whole.rows.table, Plan(preparation, [])
    return part


def _context(task: Task, dataset: Dataset, cache: Cache | None = None) -> Context:
    k = task.k and min(task.k, dataset.n)
    task = replace(task, dataset=dataset, k=k, scale="none", prepares=False, makes_dense=False)
    part = Context(task, lambda: dataset, cache)
    part.rows.scaled = dataset.data
    return part


def _prepared_columns(preparation: Preparation, drawn: Longs) -> tuple[Preparation, Longs]:
    """The preparation of the drawn numbers and categories, and their columns of its points."""
    count = len(preparation.numbers)
    numbers, categories = drawn[drawn < count], drawn[drawn >= count] - count
    levels = np.nonzero(categories[:, None] == preparation.category_of)[1]
    columns = np.append(numbers, count + levels)
    taken = Preparation(
        [preparation.numbers[each] for each in numbers],
        [preparation.categories[each] for each in categories],
        [preparation.shares[each] for each in levels],
        [preparation.loadings[each] for each in columns] if preparation.loadings else [],
    )
    return taken, columns


def _take_columns(data: Data, columns: Longs) -> Data:
    if isinstance(data, Strings):
        return Strings(data.symbols.reshape(data.n, -1).take(columns, axis=1).ravel(), data.offsets)
    if isinstance(data, SparsePoints):
        return data.of(data.matrix()[:, columns])
    if isinstance(data, Mixed):
        return data.of(data.values.take(columns, axis=1), data.is_category[columns])
    if isinstance(data, GappedPoints):
        return data.of(data.values.take(columns, axis=1))
    assert isinstance(data, Points)
    factors = data.column_factors and ColumnFactors(*(f[columns] for f in data.column_factors))
    return Points(data.cells.take(columns, axis=1), factors)
