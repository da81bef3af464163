"""What is asked for: a method, the distance and scaling that it runs under, and a cut."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dendrocut.algorithms.resampling.draws import Axis
from dendrocut.data.dataset import DataSummary, PreparedSummary, TextTable
from dendrocut.data.errors import Caveat, Fix, Gap, InputError, quote
from dendrocut.distances import METRICS, resolve_metric
from dendrocut.distances.registry import no_gaps
from dendrocut.features.planning import MOST_TABLE_NUMBERS
from dendrocut.features.rescaling import Scale
from dendrocut.features.text.model import COMPARED_BY_WORDS, text_model
from dendrocut.features.text.vectors import TextVectors
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.checks import require_distances
from dendrocut.methods.choosing_k import choose_k, needs_to_choose_k
from dendrocut.methods.context import Context
from dendrocut.methods.judged_rows import needs_to_judge
from dendrocut.methods.judging import judged
from dendrocut.methods.registry import DEFAULT_METHOD, Method
from dendrocut.methods.resampling.parts import check_axis
from dendrocut.methods.resampling.repeating import with_resampling
from dendrocut.methods.searching import is_searchable, slowness_warnings, wants_approximation
from dendrocut.methods.strict import WHOLE, StrictModel
from dendrocut.resources.resampling import Resampling
from dendrocut.resources.structures import Needs, first_search
from dendrocut.resources.task import Search, Task
from dendrocut.tree import Hierarchy, cut
from dendrocut.tree.cuts import within_height_fix

# Sparse points with no more cells, or no more columns, are better served as a table.
_MOST_NAMED = 10
_MOST_CELLS_MADE_DENSE, _MOST_COLUMNS_MADE_DENSE = 2**20, 40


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
        if not method.traits.takes_cut:
            raise InputError(
                f"The method {method.name!r} finds its own clusters and gives no tree to cut. "
                "Leave out `cut`."
            )
        if self.height is not None and not (method.traits.has_tree and method.traits.has_heights):
            raise InputError(
                f"The method {method.name!r} takes no height. Give `cut.k`.",
                fixes=[within_height_fix(self.height)],
            )
        if self.chooses_k_for(method):
            require_distances("Choosing k", dataset)
        if isinstance(self.k, int) and self.k > dataset.n:
            raise InputError(
                f"cut.k is {self.k}, but the data has only {dataset.n} rows. "
                f"Choose k from 1 to {dataset.n}."
            )

    def apply(self, method: BaseMethod, fit: Fit, context: Context) -> Fit:
        """The fit with this cut in the place of the method's own partition."""
        if fit.hierarchy and not method.traits.takes_k:
            fit = self._of_tree(method, fit, fit.hierarchy, context)
        # Last, since choosing k may search for more neighbours, and one search then serves both.
        return (
            replace(fit, graph=fit.graph or context.graph()) if self.chooses_k_for(method) else fit
        )

    def chooses_k_for(self, method: BaseMethod) -> bool:
        """A method that both takes a k and does without one has its own way to choose it."""
        return self.k == "auto" and not (method.traits.takes_k and method.traits.finds_clusters)

    def _of_tree(self, method: BaseMethod, fit: Fit, tree: Hierarchy, context: Context) -> Fit:
        k, outputs, warnings = context.k, dict(fit.outputs), list(fit.warnings)
        if self.k == "auto":
            k, outputs["alternatives"], doubts = choose_k(context, tree)
            warnings += doubts
        settles = method.traits.settles_for_fewer or method.traits.finds_clusters
        if k and k > tree.leaves and settles and tree.leaf_of is not None:
            warnings.append(_fewer_groups(method.name, tree.leaves, k))
            k = tree.leaves
        fit = replace(fit, warnings=warnings, outputs=outputs)
        return fit.cut_into(cut(tree, k, self.height), method.traits, context)


def is_compact(dataset: DataSummary) -> bool:
    width = dataset.d or 0
    return dataset.n * width <= _MOST_CELLS_MADE_DENSE or width <= _MOST_COLUMNS_MADE_DENSE


def _is_no_matrix(dataset: DataSummary) -> bool:
    return bool(dataset.feature_count) or dataset.has_gaps or dataset.kind == "mixed"


def _fewer_groups(name: str, found: int, k: int) -> Caveat:
    message = (
        f"Only {found} of the {k} clusters were found: {name!r} parts the rows no further. "
        "Lower k, make its parameters finer, or use the method auto."
    )
    return Caveat("fewer_clusters", message)


def _unpublished(default: object) -> Any:
    """A default that stays out of the schema.

    Client generators reject an object there, and their clients send any other default, which would
    override the one that depends on the method, or on the job that is followed.
    """
    return Field(default_factory=lambda: default)


class Spec(StrictModel):
    method: Method = _unpublished(DEFAULT_METHOD)
    """Default: `auto`. With a `sweep`, Genie."""
    metric: str | None = Field(default=None, max_length=100)
    """The distance between rows. Default: the usual one for the kind of data. For prose it is
    `semantic`, with the method `auto` and with those that need coordinates."""
    minkowski_p: Annotated[float, Field(ge=1)] | None = None
    """The exponent of the `minkowski` metric. Default: 2."""
    prepare: Literal["auto", "none"] = _unpublished("none")
    """`auto` makes features from the whole table: numbers, categories and dates, with their gaps.
    `none` takes the dataset's `columns` as they are. Default: `none`, but `auto` for the method
    `auto`, unless a metric, a scale or a height says how the columns are to be measured."""
    scale: Literal[Scale, "auto"] = _unpublished("none")
    """Centre each column, and divide it by its deviation (`zscore`) or its `range`. `auto` is
    `zscore` if the columns' units differ. It applies to columns that `prepare` leaves as they are.
    Default: `none`, but `auto` with `prepare: auto` or the method `auto`, unless the cut is a
    height, which is in the data's own units."""
    search: Search = _unpublished("exact")
    """How nearest rows are found. `auto` is `exact` while that is quick, and else `approximate`.
    Default: `exact`, but `auto` for the methods `auto`, `leiden`, `paris` and `spectral`."""
    cut: Cut | None = None
    """Default: the method's own clusters or, if it finds none by itself, a tree and no labels."""
    seed: Annotated[int, Field(ge=0, lt=2**63), WHOLE] = _unpublished(0)
    """The seed of anything random, such as the silhouette's sample. Default: 0."""
    resamples: Annotated[int, Field(ge=0, le=10_000), WHOLE] = _unpublished(0)
    """How often to fit again on a bootstrap draw, for each cluster's `stability` and each merge's
    `support`. 100 is usual. Default: 0."""
    resample: Axis = _unpublished("rows")
    """What is drawn: the `rows`, or the `columns`, as for samples that are measured by genes.
    Default: `rows`."""

    def with_defaults(self, dataset: DataSummary) -> Self:
        """With all that depends on the dataset filled in; `InputError` if it does not suit that."""
        dataset = self.with_method_defaults()._as_prepared(dataset)
        if gap := dataset.gap:
            raise self._refusal_of(gap)
        if self.cut:
            self.cut.check(self.method, dataset)
        metric = resolve_metric(self._metric_for(dataset), dataset.kind)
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
        if self.resamples:
            check_axis(self.resample, dataset, metric)
        if self.minkowski_p is not None and not metric.takes_p:
            raise InputError(
                f"`minkowski_p` does not apply to the metric {metric.name!r}. "
                "Leave it out, or choose the metric 'minkowski'."
            )
        minkowski_p = (self.minkowski_p or 2.0) if metric.takes_p else None
        measuring = {"metric": metric.name, "minkowski_p": minkowski_p}
        return self.with_method_defaults().model_copy(update=measuring)

    def _metric_for(self, dataset: DataSummary) -> str | None:
        """None is the default of the dataset's kind. A height from 1 up can only count edits."""
        if self.metric or not (dataset.kind == "strings" and dataset.is_prose):
            return self.metric
        is_chosen = self.method.traits.prepares and not self._counts_edits
        if not (is_chosen or self.method.geometries):
            return None
        return "tfidf" if dataset.is_in_other_script and text_model().is_english else "semantic"

    @property
    def _counts_edits(self) -> bool:
        # The estimator asks for the merges just below its threshold.
        return bool(self.cut and round(self.cut.height or 0, 12) >= 1)

    def vectors(self, dataset: DataSummary) -> type[TextVectors] | None:
        """What its texts are made, if they are not compared as strings."""
        dataset = self._as_prepared(dataset)
        metric = METRICS.get(self._metric_for(dataset) or "")
        return metric.vectors if metric and dataset.kind == "strings" else None

    def prose_warnings(self, dataset: DataSummary) -> list[Caveat]:
        """The spec is as it was sent, so that it shows whether the metric was left out."""
        dataset = self.with_method_defaults()._as_prepared(dataset)
        if self.metric is None and self._metric_for(dataset) == "tfidf":
            return [COMPARED_BY_WORDS]
        if not dataset.is_prose or self._metric_for(dataset) or self.method.traits.prepares:
            return []
        message = (
            f"The texts are prose, but the method {self.method.name!r} compares them by edit "
            "distance, which knows nothing of their meaning."
        )
        job = {"metric": "semantic"} | ({"cut": {"k": "auto"}} if self._counts_edits else {})
        return [Caveat("prose_by_spelling", message, [Fix("Compare them by meaning", job=job)])]

    def _refusal_of(self, gap: Gap) -> InputError:
        fixes = [*gap.fixes, *self._preparing("Prepare the columns, which fills the gaps")]
        return InputError(gap.message, row=gap.row, column=gap.column, line=gap.line, fixes=fixes)

    def _preparing(self, label: str) -> list[Fix]:
        return [Fix(label, job={"prepare": "auto"})] if self.metric in (None, "euclidean") else []

    def with_method_defaults(self) -> Self:
        """With all that depends on the method, and was left out, filled in."""
        traits = self.method.traits
        is_free = not self.cut or self.cut.height is None
        is_scale_open = self.scale == "auto" or "scale" not in self.model_fields_set
        is_open = is_free and is_scale_open and self.metric in (None, "euclidean")
        defaults = {
            "prepare": "auto" if traits.prepares and is_open else "none",
            "scale": "auto" if is_free and (traits.prepares or self.prepare == "auto") else "none",
            "search": traits.default_search,
        }
        unset = {
            name: value for name, value in defaults.items() if name not in self.model_fields_set
        }
        return self.model_copy(update=unset)

    def takes_texts(self, dataset: TextTable) -> bool:
        """Whether a table's prose is clustered in the place of the dataset's own columns."""
        if not dataset.texts or dataset.kind == "strings":
            return False
        if self.metric is not None:
            return self.metric in ("semantic", "tfidf")
        is_open = self.prepare == "auto" or "prepare" not in self.model_fields_set
        # A height that no two meanings reach is in the units of the columns.
        is_unscaled = self.scale in ("none", "auto") and not self._counts_edits
        return dataset.is_prose and self.method.traits.prepares and is_open and is_unscaled

    def text_warnings(self, dataset: TextTable) -> list[Caveat]:
        """For a table of prose that has other columns: which are clustered, and the other way."""
        if not dataset.is_prose or dataset.kind == "strings":
            return []
        names = ", ".join(map(quote, dataset.texts))
        if not self.takes_texts(dataset):
            fix = Fix("Cluster the text", job={"metric": "semantic"})
            return [Caveat("columns_left_out", f"Columns of prose were left out: {names}.", [fix])]
        message = f"The text in {names} was clustered. The other columns describe the clusters."
        fix = Fix("Cluster the other columns", job={"metric": "euclidean"})
        is_chosen = self.metric is None and dataset.kind == "points"
        return [Caveat("text_clustered", message, [fix])] * is_chosen

    def prepares(self, dataset: DataSummary) -> bool:
        """An array without names, and a matrix too wide to be a table, are taken as they are."""
        is_named = dataset.kind == "points" and dataset.columns is not None and not dataset.sparse
        is_table = is_named and (dataset.d or 0) <= MOST_TABLE_NUMBERS
        return self.prepare == "auto" and (is_table or _is_no_matrix(dataset))

    def as_seen(self, dataset: DataSummary) -> DataSummary:
        """What the method will be given, as far as shows before the data is loaded."""
        if vectors := self.vectors(dataset):
            n, width = dataset.n, vectors.likely_width(dataset.n)
            size = 8 if vectors.is_sparse else 4
            return PreparedSummary(
                n, width, dataset.has_weights, sparse=vectors.is_sparse, item_size=size
            )
        return self._as_prepared(dataset)

    def _as_prepared(self, dataset: DataSummary) -> DataSummary:
        if self.prepare == "none" or not _is_no_matrix(dataset):
            return dataset
        width = dataset.feature_count or dataset.d or 1
        return PreparedSummary(dataset.n, width, dataset.has_weights)

    def advance_warnings(self, dataset: DataSummary) -> list[Caveat]:
        """What is worth knowing before the job has run. The spec has its defaults."""
        task = self.task(dataset)
        dataset = task.dataset
        if not is_searchable(task.metric, self.minkowski_p, dataset):
            return []
        if first_search(self.method.needs(task)).can_approximate and self.search == "exact":
            fix = Fix("Search approximately", job={"search": "approximate"})
        elif self.method.traits.compares_all_pairs and not dataset.has_weights:
            job = {"method": {"name": "auto"}, "search": "auto", "sweep": None}
            fix = Fix("Use the method auto", job=job | {"cut": {"k": task.k or "auto"}})
        else:
            return []
        return slowness_warnings(dataset, fix)

    def unprepared_warnings(self, further: Sequence[str]) -> list[Caveat]:
        """`further` names a table's columns that only `prepare` uses. The spec has its defaults."""
        if self.prepare == "auto" or not further:
            return []
        more = f" and {len(further) - _MOST_NAMED:,} more" * (len(further) > _MOST_NAMED)
        names = ", ".join(map(quote, further[:_MOST_NAMED])) + more
        message = f"Columns of categories or dates were left out: {names}."
        return [Caveat("columns_left_out", message, self._preparing("Prepare the whole table"))]

    def makes_dense(self, dataset: DataSummary) -> bool:
        """Whether the dataset is one of sparse points that are clustered as a dense table."""
        traits, is_k_given = self.method.traits, isinstance(self.cut and self.cut.k, int)
        return (dataset.sparse and dataset.kind == "points") and (
            is_compact(dataset)
            or (traits.reads_values and not (traits.reads_sparse_rows and is_k_given))
            or traits.reads == "table"
            or dataset.n > traits.most_sparse_rows_per_column * (dataset.d or 0)
            or self.scale not in ("none", "auto")
            or resolve_metric(self.metric, dataset.kind).when_sparse is None
        )

    def task(self, dataset: DataSummary) -> Task:
        """The spec has its defaults."""
        if vectors := self.vectors(dataset):
            return self._text_task(vectors, self.as_seen(dataset))
        prepares, dataset = self.prepares(dataset), self.as_seen(dataset)
        metric, k = resolve_metric(self.metric, dataset.kind), self.cut and self.cut.k
        can_approximate = is_searchable(metric, self.minkowski_p, dataset)
        return Task(
            dataset,
            metric,
            self.minkowski_p,
            self.scale,
            self.search,
            self.seed,
            k=k if isinstance(k, int) else None,
            is_k_open=k == "auto",
            height=self.cut.height if self.cut else None,
            makes_dense=self.makes_dense(dataset),
            is_approximate=can_approximate and wants_approximation(self.search, dataset),
            reads_values=self.method.traits.reads_values,
            prepares=prepares,
            in_content_order=self.method.in_content_order,
            is_resampled=self.resamples > 0,
        )

    def _text_task(self, vectors: type[TextVectors], points: DataSummary) -> Task:
        def task_of(metric: str, rows: DataSummary) -> Task:
            plain = self.model_copy(update={"metric": metric, "scale": "none", "prepare": "none"})
            return replace(plain.task(rows), makes_dense=False)

        measured = replace(task_of("cosine", points), vectors=vectors)
        if not self.method.needs_euclidean:
            return measured
        if projection := self.method.projection_of(vectors):
            points = PreparedSummary(points.n, projection.columns, points.has_weights)
        return replace(task_of("euclidean", points), of_vectors=measured, projection=projection)

    def needs(self, method: BaseMethod, task: Task) -> Needs:
        """Of the spec's own method, or a sweep's variant of it, and then of the cut."""
        chooses_k = self.cut and self.cut.chooses_k_for(method)
        traits = method.traits
        may_judge = task.is_k_open or (traits.takes_k and traits.finds_clusters and not task.k)
        return [
            *method.needs(task),
            *(needs_to_choose_k(task) if chooses_k else []),
            *(needs_to_judge(task.measured) if may_judge and task.height is None else []),
        ]

    def concluded(self, method: BaseMethod, fit: Fit, context: Context) -> Fit:
        """The fit with its cut and, if its method or its k was chosen, with a verdict.

        A height says itself what a group is, so formless data is no test of its groups.
        """
        fit = self.cut.apply(method, fit, context) if self.cut else fit
        if context.task.height is not None:
            return fit
        has_chosen = fit.outputs.get("chosen") or fit.outputs.get("alternatives") is not None
        return judged(method, fit, context) if has_chosen or context.task.is_k_open else fit

    def resampled(self, method: BaseMethod, fit: Fit, context: Context) -> Fit:
        """The fit, which has its cut, with what `resamples` adds."""
        if not self.resamples:
            return fit
        return with_resampling(method, fit, context, self.resamples, self.resample)

    def resampling_needs(self, method: BaseMethod, task: Task) -> Needs:
        if not self.resamples:
            return []
        traits = method.traits
        all_pairs = traits.compares_all_pairs or traits.prepares
        return [Resampling(method.needs(task), traits.reads, self.resample, all_pairs)]

    def gives_labels(self) -> bool:
        return self.cut is not None or self.method.traits.finds_clusters
