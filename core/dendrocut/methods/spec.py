"""What is asked for: a method, the distance and scaling that it runs under, and a cut."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dendrocut.data.dataset import Dataset, DataSummary
from dendrocut.data.errors import Caveat, Fix, InputError
from dendrocut.distances import resolve_metric
from dendrocut.distances.registry import no_gaps
from dendrocut.features.rescaling import Scale
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.checks import is_compact, require_distances
from dendrocut.methods.context import Cache, Context
from dendrocut.methods.counting import counting_memory, wanted_count
from dendrocut.methods.memory import Memory, Workload, table_bytes
from dendrocut.methods.registry import DEFAULT_METHOD, Method
from dendrocut.methods.searching import (
    Search,
    is_searchable,
    slowness_warnings,
    wants_approximation,
)
from dendrocut.methods.strict import WHOLE, StrictModel
from dendrocut.tree import Hierarchy, cut
from dendrocut.tree.cuts import within_height_fix


class Cut(StrictModel):
    """Where to cut the tree: at a number of clusters, or at a height."""

    k: Annotated[int, Field(ge=1), WHOLE] | Literal["auto"] | None = None
    """The number of clusters, or `auto` to have it chosen."""
    height: Annotated[float, Field(ge=0)] | None = None
    """Apply the merges at or below this height."""

    @model_validator(mode="after")
    def _need_exactly_one(self) -> Self:
        if (self.k is None) == (self.height is None):
            raise ValueError("A cut takes exactly one of `k` and `height`.")
        return self

    def check(self, method: BaseMethod, dataset: DataSummary) -> None:
        if not (method.has_tree or method.takes_k):
            raise InputError(
                f"The method {method.name!r} finds its own clusters and gives no tree to cut. "
                "Leave out `cut`."
            )
        if self.height is not None and not method.takes_height():
            raise InputError(
                f"The method {method.name!r} takes no height. Give `cut.k`.",
                fixes=[within_height_fix(self.height)],
            )
        if self._must_count(method):
            require_distances("Choosing k", dataset)
        if isinstance(self.k, int) and self.k > dataset.n:
            raise InputError(
                f"cut.k is {self.k}, but the data has only {dataset.n} rows. "
                f"Choose k from 1 to {dataset.n}."
            )

    def memory_needed(self, method: BaseMethod, load: Workload) -> Memory:
        counting = counting_memory(load) if self._must_count(method) else Memory()
        return load.rows(held=4, passing=30) + counting

    def apply(self, method: BaseMethod, fit: Fit, context: Context) -> Fit:
        """The fit with this cut in the place of the method's own partition."""
        if fit.hierarchy and not method.takes_k:
            fit = self._of_tree(method, fit, fit.hierarchy, context)
        # Last, since choosing k may search for more neighbours, and one search then serves both.
        return replace(fit, graph=fit.graph or context.graph()) if self._must_count(method) else fit

    def _must_count(self, method: BaseMethod) -> bool:
        """A method that both takes a k and does without one has its own way to choose it."""
        return self.k == "auto" and not (method.takes_k and method.finds_clusters)

    def _of_tree(self, method: BaseMethod, fit: Fit, tree: Hierarchy, context: Context) -> Fit:
        k, outputs, warnings = context.k, dict(fit.outputs), list(fit.warnings)
        if self.k == "auto":
            k, outputs["alternatives"], doubts = wanted_count(context, tree)
            warnings += doubts
        if k and k > tree.leaves and method.settles_for_fewer() and tree.leaf_of is not None:
            warnings.append(_fewer_groups(method.name, tree.leaves, k))
            k = tree.leaves
        partition = cut(tree, k, self.height)
        warnings += method.review_cut(tree, partition.k)
        fit = replace(fit, row_outputs=method.row_outputs_of(partition, fit, context))
        return replace(fit, partition=partition, warnings=warnings, outputs=outputs)


def _fewer_groups(name: str, found: int, k: int) -> Caveat:
    message = (
        f"Only {found} of the {k} clusters were found: {name!r} parts the rows no further. "
        "Lower k, make its parameters finer, or use the method auto."
    )
    return Caveat("fewer_clusters", message)


def _unpublished(default: object) -> Any:
    """A default that stays out of the schema.

    Client generators reject an object there, and their clients send any other default, which would
    override the one that depends on the method.
    """
    return Field(default_factory=lambda: default)


class Spec(StrictModel):
    method: Method = _unpublished(DEFAULT_METHOD)
    """Default: `auto`. With a `sweep`, Genie."""
    metric: str | None = Field(default=None, max_length=100)
    """The distance between rows. Default: the usual one for the kind of data."""
    minkowski_p: Annotated[float, Field(ge=1)] | None = None
    """The exponent of the `minkowski` metric. Default: 2."""
    scale: Literal[Scale, "auto"] = _unpublished("none")
    """Centre each column, and divide it by its deviation (`zscore`) or its `range`. `auto` is
    `zscore` if the columns' units differ. Default: `none`, but `auto` for the method `auto`
    unless the cut is a height, which is in the data's own units."""
    search: Search = _unpublished("exact")
    """How nearest rows are found. `auto` is `exact` while that is quick, and else `approximate`.
    Default: `exact`, but `auto` for the methods `auto`, `leiden`, `paris` and `spectral`."""
    cut: Cut | None = None
    """Default: the method's own clusters or, if it finds none by itself, a tree and no labels."""
    seed: Annotated[int, Field(ge=0, lt=2**63), WHOLE] = 0
    """The seed of anything random, such as the silhouette's sample."""

    def with_defaults(self, dataset: DataSummary) -> Self:
        """With all that depends on the dataset filled in; `InputError` if it does not suit that."""
        if self.cut:
            self.cut.check(self.method, dataset)
        metric = resolve_metric(self.metric, dataset.kind)
        if self.scale not in ("none", "auto") and not (
            dataset.kind == "points" and metric.takes_scale
        ):
            fault = (
                f"`scale` would destroy what the metric {metric.name!r} measures"
                if dataset.kind == "points"
                else f"`scale` applies to points, not to {dataset.kind}"
            )
            fix = Fix("Leave the columns unscaled", job={"scale": "none"})
            raise InputError(f"{fault}. Leave it out.", fixes=[fix])
        if dataset.has_gaps and metric.with_gaps is None:
            raise no_gaps(f"The metric {metric.name!r}")
        if self.minkowski_p is not None and not metric.takes_p:
            raise InputError(
                f"`minkowski_p` does not apply to the metric {metric.name!r}. "
                "Leave it out, or choose the metric 'minkowski'."
            )
        minkowski_p = (self.minkowski_p or 2.0) if metric.takes_p else None
        measuring = {"metric": metric.name, "minkowski_p": minkowski_p}
        return self.with_method_defaults().model_copy(update=measuring)

    def with_method_defaults(self) -> Self:
        """With all that depends on the method, and was left out, filled in."""
        defaults = {"scale": self.method.default_scale, "search": self.method.default_search}
        if self.given_height() is not None:
            defaults["scale"] = "none"
        unset = {
            name: value for name, value in defaults.items() if name not in self.model_fields_set
        }
        return self.model_copy(update=unset)

    def advance_warnings(self, dataset: DataSummary) -> list[Caveat]:
        """What is worth knowing before the job has run. The spec has its defaults."""
        if not is_searchable(resolve_metric(self.metric, dataset.kind), self.minkowski_p, dataset):
            return []
        if self.method.follows_search():
            if self.search != "exact":
                return []
            fix = Fix("Search approximately", job={"search": "approximate"})
        elif self.method.compares_all_pairs and not dataset.has_weights:
            job = {"method": {"name": "auto"}, "search": "auto", "sweep": None}
            fix = Fix("Use the method auto", job=job | {"cut": {"k": self.given_k() or "auto"}})
        else:
            return []
        return slowness_warnings(dataset, fix)

    def check_method(self, method: BaseMethod, dataset: DataSummary) -> None:
        """`method` is the spec's own, or a sweep's variant of it."""
        if dataset.has_gaps and method.needs_coordinates:
            raise no_gaps(f"The method {method.name!r}")
        method.check(dataset, resolve_metric(self.metric, dataset.kind))
        method.check_cut(self.cut.k if self.cut else None, dataset)

    def makes_dense(self, dataset: DataSummary) -> bool:
        """Whether the dataset is one of sparse points that are clustered as a dense table."""
        return (dataset.sparse and dataset.kind == "points") and (
            is_compact(dataset)
            or self.method.needs_dense(dataset)
            or self.scale not in ("none", "auto")
            or resolve_metric(self.metric, dataset.kind).when_sparse is None
        )

    def is_approximate(self, dataset: DataSummary) -> bool:
        """Whether the search will be, as far as shows before the data is loaded."""
        metric = resolve_metric(self.metric, dataset.kind)
        is_wanted = self.method.follows_search() and wants_approximation(self.search, dataset)
        return is_wanted and is_searchable(metric, self.minkowski_p, dataset)

    def workload(self, dataset: DataSummary, value_bytes: int, threads: int) -> Workload:
        """`value_bytes` are those of the data as it is held, which may be sparse."""
        is_sparse = dataset.sparse and not self.makes_dense(dataset)
        table = value_bytes if is_sparse else table_bytes(dataset)
        metric = resolve_metric(self.metric, dataset.kind)
        return Workload(
            dataset,
            metric,
            table,
            is_sparse,
            self.given_k(),
            threads,
            self.is_approximate(dataset),
            has_height=self.given_height() is not None,
        )

    def given_height(self) -> float | None:
        return self.cut.height if self.cut else None

    def given_k(self) -> int | None:
        return self.cut.k if self.cut and isinstance(self.cut.k, int) else None

    def context(
        self, dataset: DataSummary, load: Callable[[], Dataset], cache: Cache | None = None
    ) -> Context:
        return Context(
            dataset,
            load,
            self.metric,
            self.minkowski_p,
            self.scale,
            self.given_k(),
            self.seed,
            cache,
            self.makes_dense(dataset),
            self.search,
            self.given_height(),
        )
