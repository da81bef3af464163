"""The steps of a fit, which the worker and the library both take, and where following joins in."""

from collections.abc import Callable
from dataclasses import dataclass

from dendrocut.data.dataset import Dataset
from dendrocut.io.write.result import Result
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.cache import Cache
from dendrocut.methods.context import Context
from dendrocut.methods.given_order import in_given_order
from dendrocut.resources.task import Task


@dataclass(frozen=True)
class Earlier:
    """The clustering that is followed, and how the rows at hand stand to its own."""

    result: Result
    has_same_rows: bool = False
    """No data was given, so its rows are clustered again."""
    append: bool = False


def context_for(
    task: Task,
    load: Callable[[], Dataset],
    earlier: Earlier | None,
    cache: Cache | None = None,
    *,
    owns_data: bool = False,
) -> Context:
    return Context.of_job(task, load, cache, owns_data=owns_data)


def uncut_fit(method: BaseMethod, context: Context, earlier: Earlier | None) -> Fit:
    return method.fit(context)


def final_fit(fit: Fit, context: Context, earlier: Earlier | None) -> Fit:
    """A fit that has its cut, its verdict and its resamples, as users get it."""
    return in_given_order(fit, context.order)
