"""Which small data the kernels that fit batches of draws take, and in what form.

They guard against no overflow, so data of extreme magnitudes is left to the methods' own `fit`.
"""

import numpy as np
from scipy.spatial.distance import squareform

from dendrocut.algorithms.agglomerative.resampled import SINGLE, LinkageBatch
from dendrocut.algorithms.agglomerative.rules import WARD
from dendrocut.algorithms.partitional.resampled import MeansTask, means_of_draws
from dendrocut.algorithms.resampling import column_distances as by_columns
from dendrocut.algorithms.resampling.draws import Axis
from dendrocut.algorithms.resampling.tally import RefitBatch, Refits
from dendrocut.distances.matrix import distance_matrix
from dendrocut.distances.space import SQUARE
from dendrocut.features.rescaling import exact_frame
from dendrocut.methods.context import Context
from dendrocut.resources.resampling import is_linked_in_batches, is_partitioned_in_batches
from dendrocut.resources.task import Task
from dendrocut.runtime.arrays import Floats, Indexes

_TERMS = {
    "manhattan": by_columns.MAGNITUDES,
    "euclidean": by_columns.SQUARES,
    "sqeuclidean": by_columns.SQUARES,
    "cosine": by_columns.DIRECTIONS,
    "correlation": by_columns.CENTRED_DIRECTIONS,
}
_WIDEST_MAGNITUDE, _WIDEST_WEIGHT_RATIO = 1e100, 1e9


def linkage_batches(whole: Context, task: Task, axis: Axis, rule: int) -> RefitBatch | None:
    """For a reducible linkage."""
    sizes = _relative_weights(whole)
    if sizes is None or not is_linked_in_batches(task, axis, compares_all_pairs=rule != SINGLE):
        return None
    return (_linked_rows if axis == "rows" else _linked_columns)(whole, task, rule, sizes)


def means_batches(
    whole: Context, task: Task, axis: Axis, starts: int, steps: int
) -> RefitBatch | None:
    masses = _relative_weights(whole)
    if masses is None or not task.k or not is_partitioned_in_batches(task, axis):
        return None
    points = whole.space.coordinates()
    means = MeansTask(
        exact_frame(points, 0).apply(points), masses, task.k, starts, steps, task.seed
    )
    return lambda counts, fits: means_of_draws(means, counts, fits)


def _linked_rows(whole: Context, task: Task, rule: int, sizes: Floats) -> RefitBatch | None:
    space = whole.space
    is_on_sphere = rule == WARD and space.units.curve == SQUARE
    distances = distance_matrix(space.without_units() if is_on_sphere else space).values
    if not _is_moderate(distances):
        return None
    matrix = squareform(np.square(distances, out=distances) if rule == WARD else distances)
    _weigh(matrix, rule, sizes)

    def refit(counts: Indexes, fits: range) -> Refits:
        batch = LinkageBatch(len(fits), sizes, rule)
        batch.link(0, matrix, counts)
        return batch.cut(task.k, task.height)

    return refit


def _linked_columns(whole: Context, task: Task, rule: int, sizes: Floats) -> RefitBatch | None:
    terms, preparation = _TERMS.get(task.metric.name), whole.rows.preparation
    if terms is None or not task.has_means or (preparation and preparation.categories):
        return None
    if not _is_moderate(points := whole.space.coordinates()):
        return None
    columns, units, n = by_columns.by_column(points), whole.space.units, task.n
    takes_root = task.metric.name == "euclidean" and rule != WARD
    height = task.height and task.height / units.factor
    all_rows = np.ones((1, n), np.int32)

    def refit(counts: Indexes, fits: range) -> Refits | None:
        batch = LinkageBatch(len(fits), sizes, rule)
        for fit, drawn in enumerate(counts):
            if (matrix := by_columns.summed_differences(columns, drawn, terms)) is None:
                return None
            _weigh(matrix[:n, :n], rule, sizes)
            batch.link(fit, np.sqrt(matrix, out=matrix) if takes_root else matrix, all_rows)
        return batch.cut(task.k, height)

    return refit


def _weigh(squares: Floats, rule: int, sizes: Floats) -> None:
    """Ward's height of two rows grows with their weights."""
    if rule == WARD and sizes.max() > 1:
        for row, size in zip(squares, sizes, strict=True):
            row *= 2 * size * sizes / (size + sizes)


def _relative_weights(whole: Context) -> Floats | None:
    """The least is 1. None if they span too much for plain sums."""
    weights = np.ones(whole.dataset.n) if whole.weights is None else whole.weights
    return (
        weights / weights.min() if weights.max() / _WIDEST_WEIGHT_RATIO <= weights.min() else None
    )


def _is_moderate(values: Floats) -> bool:
    largest = max(values.max(initial=0), -values.min(initial=0))
    return bool(1 / _WIDEST_MAGNITUDE < largest < _WIDEST_MAGNITUDE)
