"""The steps of a fit, which the worker and the library both take, and where following joins in."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from dendrocut.data.dataset import Dataset
from dendrocut.following.accounting.account import Later, accounted
from dendrocut.following.continuing.continuation import Continuation, with_placed_rows
from dendrocut.following.inheriting.drifting import drift_warnings
from dendrocut.following.inheriting.placing import Stock
from dendrocut.following.inheriting.steps import inheritance
from dendrocut.io.write.result import Result
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.cache import Cache
from dendrocut.methods.context import Context
from dendrocut.methods.given_order import in_given_order
from dendrocut.methods.known_rows import Inheritance
from dendrocut.methods.spec import Spec
from dendrocut.resources.task import Task


@dataclass(frozen=True)
class Earlier:
    """The clustering that is followed, and how the rows at hand stand to its own."""

    result: Result
    has_same_rows: bool = False
    """No data was given, so its rows are clustered again."""
    append: bool = False
    inherited: Inheritance | None = None
    stock: Stock | None = None
    """Set if the appended rows are placed in the earlier fit, which is then not made again."""

    def meeting(self, spec: Spec, task: Task) -> "Earlier":
        """With what a later fit can take over. The spec has its defaults."""
        inherited = inheritance(self.result, spec, has_same_rows=self.has_same_rows)
        stock = Stock.of(self.result, spec, task) if self.append and inherited else None
        return replace(self, inherited=inherited, stock=stock)

    @property
    def is_at_start(self) -> bool:
        """Whether the first of the rows at hand are its own."""
        return self.has_same_rows or self.append


def context_for(
    task: Task,
    load: Callable[[], Dataset],
    earlier: Earlier | None,
    cache: Cache | None = None,
    *,
    owns_data: bool = False,
) -> Context:
    if earlier and earlier.stock:
        task = replace(task, in_content_order=False)
    inherited = earlier.inherited if earlier else None
    return Context.of_job(task, load, cache, owns_data=owns_data, inherited=inherited)


def uncut_fit(method: BaseMethod, context: Context, earlier: Earlier | None) -> Fit:
    if earlier and earlier.stock:
        return earlier.stock.with_rows(method, context)
    return method.fit(context)


def concluded_fit(
    spec: Spec, method: BaseMethod, fit: Fit, context: Context, earlier: Earlier | None, rows: Later
) -> Fit:
    """With its final clusters, their numbers and their verdict."""
    if earlier is None:
        return spec.concluded(method, fit, context)
    if earlier.stock:
        return with_placed_rows(fit, earlier.result)
    fit = spec.concluded(method, fit, context)
    return Continuation(earlier.result, spec, context, rows, earlier.is_at_start).of(method, fit)


def final_fit(fit: Fit, context: Context, earlier: Earlier | None, rows: Later) -> Fit:
    """A concluded fit that has its resamples, as users get it."""
    fit = in_given_order(fit, context.order)
    if earlier is None:
        return fit
    if earlier.inherited and not earlier.has_same_rows:
        drifted = drift_warnings(earlier.result, context, earlier.append * earlier.result.n)
        fit = replace(fit, warnings=[*drifted, *fit.warnings])
    return accounted(
        fit,
        earlier.result,
        rows,
        starts_with_earlier=earlier.is_at_start,
        is_placed=bool(earlier.stock),
    )
