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


@dataclass(frozen=True)
class Fitting:
    """The steps, in their order. A worker reports its progress and scores between them."""

    spec: Spec
    context: Context
    earlier: Earlier | None
    later: Later

    def uncut(self, method: BaseMethod) -> Fit:
        if self.earlier and self.earlier.stock:
            return self.earlier.stock.with_rows(method, self.context)
        return method.fit(self.context)

    def concluded(self, method: BaseMethod, fit: Fit) -> Fit:
        """With its final clusters, their numbers and their verdict."""
        spec, context, earlier = self.spec, self.context, self.earlier
        if earlier and earlier.stock:
            return with_placed_rows(fit, earlier.result)
        fit = spec.concluded(method, fit, context)
        if earlier is None:
            return fit
        continuation = Continuation(earlier.result, spec, context, self.later, earlier.is_at_start)
        return continuation.of(method, fit)

    def resampled(self, method: BaseMethod, fit: Fit) -> Fit:
        return self.spec.resampled(method, fit, self.context)

    def final(self, fit: Fit) -> Fit:
        """As users get it: in the given order, and with an account of what has changed."""
        fit, earlier = in_given_order(fit, self.context.order), self.earlier
        if earlier is None:
            return fit
        if earlier.inherited and not earlier.has_same_rows:
            first_new = earlier.result.n if earlier.append else 0
            drifted = drift_warnings(earlier.result, self.context, first_new)
            fit = replace(fit, warnings=[*drifted, *fit.warnings])
        return accounted(
            fit,
            earlier.result,
            self.later,
            starts_with_earlier=earlier.is_at_start,
            is_placed=bool(earlier.stock),
        )

    def is_exact(self, fit: Fit) -> bool:
        return fit.is_exact and self.context.approximation is None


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
