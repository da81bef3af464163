"""Choosing between the exact search for neighbours and the approximate one."""

from dendrocut.data.dataset import DataSummary
from dendrocut.data.errors import Caveat, Fix
from dendrocut.distances import Metric
from dendrocut.neighbors.exact.tile_search import WIDEST_BOXED
from dendrocut.resources.task import Search

# In terms of rows × rows × columns, and not of seconds, so that every machine chooses alike.
# They are about three seconds and three minutes on two cores.
_MOST_QUICK_WORK, _MOST_TOLERABLE_WORK = 2e11, 1.5e13
# Up to this many columns a k-d tree is quick at any size. Up to `WIDEST_BOXED`, boxes still spare
# most pairs.
_MOST_TREE_COLUMNS, _SHARE_LEFT_BY_BOXES = 8, 0.05


NOT_APPROXIMATED = Caveat(
    "search_was_exact",
    "The approximate search needs dense points under a Euclidean, Manhattan or Chebyshev "
    "distance, or a transform of one such as cosine. So the search was exact.",
)


def is_searchable(metric: Metric, minkowski_p: float | None, dataset: DataSummary) -> bool:
    """Whether the approximate search will apply, as far as shows before the data is loaded."""
    is_norm = metric.geometry or minkowski_p in (1, 2)
    return bool(is_norm) and not (dataset.sparse or dataset.has_gaps)


def wants_approximation(search: Search, dataset: DataSummary, speed: float = 1) -> bool:
    """`speed` is that of the exact search in question, as a multiple of the one for neighbours."""
    is_slow = _exact_work(dataset) > speed * _MOST_QUICK_WORK
    return search == "approximate" or (search == "auto" and is_slow)


def slowness_warnings(dataset: DataSummary, fix: Fix) -> list[Caveat]:
    """For a job that will measure all pairs of these rows."""
    work = _exact_work(dataset)
    if work <= _MOST_TOLERABLE_WORK:
        return []
    minutes = 3 * work / _MOST_TOLERABLE_WORK
    time = f"{minutes:.0f} minutes" if minutes < 120 else f"{minutes / 60:.0f} hours"
    message = (
        f"An exact search among {dataset.n:,} rows of {dataset.d:,} columns may take {time} on "
        f"two cores. {fix.label}, which is far quicker."
    )
    return [Caveat("slow_search", message, fixes=[fix])]


def _exact_work(dataset: DataSummary) -> float:
    width = dataset.d or 0
    if dataset.kind != "points" or dataset.sparse or width <= _MOST_TREE_COLUMNS:
        return 0
    return dataset.n**2 * width * (_SHARE_LEFT_BY_BOXES if width <= WIDEST_BOXED else 1)
