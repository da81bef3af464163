"""What a job asks for, and whether a given dataset can answer it."""

from itertools import product
from math import prod
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, model_validator

from dendrocut.distances import resolve_metric
from dendrocut.errors import InputError
from dendrocut.scaling import Scale
from dendrocut_workers.budget import require_memory
from dendrocut_workers.datasets import DatasetRecord
from dendrocut_workers.methods import DEFAULT_METHOD, Method
from dendrocut_workers.methods.base import BaseMethod, require_distances
from dendrocut_workers.scoring import ScoreName, check_score
from dendrocut_workers.settings import Settings
from dendrocut_workers.strict import WHOLE, StrictModel, suggest

Parameter = bool | int | float | str
Parameters = dict[str, Parameter]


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

    def check(self, method: BaseMethod, dataset: DatasetRecord) -> None:
        if method.takes_k and self.k is None:
            raise InputError(f"The method {method.name!r} takes no height. Give `cut.k`.")
        if not (method.has_tree or method.takes_k):
            raise InputError(
                f"The method {method.name!r} finds its own clusters and gives no tree to cut. "
                "Leave out `cut`."
            )
        if self.k == "auto":
            require_distances("Choosing k", dataset)
        elif self.k and self.k > dataset.n:
            raise InputError(
                f"cut.k is {self.k}, but the data has only {dataset.n} rows. "
                f"Choose k from 1 to {dataset.n}."
            )


class JobSpec(StrictModel):
    """Everything in a job's request but its data."""

    # A factory keeps the default out of the schema: client generators reject an object there.
    method: Method = Field(default_factory=lambda: DEFAULT_METHOD)
    """Default: Genie at a threshold of 0.3."""
    metric: str | None = Field(default=None, max_length=100)
    """The distance between rows. Default: the usual one for the kind of data."""
    minkowski_p: Annotated[float, Field(ge=1)] | None = None
    """The exponent of the `minkowski` metric. Default: 2."""
    scale: Scale = "none"
    """Centre each column, and divide it by its deviation (`zscore`) or its `range`."""
    cut: Cut | None = None
    """Without a cut the job gives a tree and no labels."""
    sweep: dict[str, Annotated[list[Parameter], Field(min_length=1)]] | None = Field(
        default=None, min_length=1
    )
    """Values to try for the method's parameters; every combination is a variant."""
    select_by: ScoreName | None = None
    """The score that picks a sweep's variant: the highest, or the lowest `davies_bouldin`."""
    scores: list[ScoreName] | None = Field(default=None, max_length=100)
    """The internal scores to compute. Default: those that fit, if the data is small."""
    seed: Annotated[int, Field(ge=0, lt=2**63), WHOLE] = 0
    """The seed of anything random, such as the silhouette's sample."""
    timeout: Annotated[float, Field(gt=0)] | None = None
    """Seconds that the job may run. Default: the longest that the service allows."""

    @property
    def given_k(self) -> int | None:
        return self.cut.k if self.cut and isinstance(self.cut.k, int) else None

    def grid(self) -> list[Parameters]:
        """Each variant's parameters: names sorted, the last varying fastest."""
        axes = dict(sorted((self.sweep or {}).items()))
        return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]

    def variant(self, parameters: Parameters) -> BaseMethod:
        return self.method.model_validate(self.method.model_dump() | parameters)

    def resolve(self, dataset: DatasetRecord, settings: Settings) -> "JobSpec":
        """This spec with its defaults filled in; `InputError` if it cannot run on the dataset."""
        if self.cut:
            self.cut.check(self.method, dataset)
        if self.timeout and self.timeout > settings.max_job_seconds:
            raise InputError(
                f"timeout is {self.timeout:g} s, above this service's limit of "
                f"{settings.max_job_seconds:g} s (DENDROCUT_MAX_JOB_SECONDS)."
            )
        if self.scale != "none" and dataset.kind != "points":
            raise InputError(f"`scale` applies to points, not to {dataset.kind}. Leave it out.")
        metric = resolve_metric(self.metric, dataset.kind)
        if self.minkowski_p is not None and not metric.takes_p:
            raise InputError(
                f"`minkowski_p` does not apply to the metric {metric.name!r}. "
                "Leave it out, or choose the metric 'minkowski'."
            )
        self._check_sweep_axes(settings.max_sweep_variants)
        for parameters in self.grid():
            try:
                method = self.variant(parameters)
            except ValidationError as error:
                fault = error.errors()[0]
                place = ".".join(["sweep", *map(str, fault["loc"])])
                raise InputError(f"{place}: {fault['msg']}, in {parameters!s:.200}.") from None
            method.check(dataset, metric)
            method.check_cut(self.cut.k if self.cut else None, dataset)
            require_memory(method, dataset, metric, settings.worker_memory_bytes)
        defaults = {
            "metric": metric.name,
            "minkowski_p": (self.minkowski_p or 2.0) if metric.takes_p else None,
            "timeout": self.timeout or settings.max_job_seconds,
        }
        # A subclass may carry the data, which must stay out of the job's record.
        fields = {name: getattr(self, name) for name in JobSpec.model_fields}
        return JobSpec.model_validate(fields | defaults)

    def asked_scores(self) -> list[ScoreName]:
        return [*(self.scores or []), *([self.select_by] if self.select_by else [])]

    def check_scores(self, dataset: DatasetRecord, has_reference: bool) -> None:
        has_partition = self.cut or self.method.finds_clusters
        for name in self.asked_scores():
            if not has_partition:
                raise InputError(
                    f"The score {name} needs clusters, but without a `cut` the method "
                    f'{self.method.name!r} gives only a tree. Add one, such as {{"k": 3}}.'
                )
            check_score(name, dataset, has_reference)

    def _check_sweep_axes(self, max_variants: int) -> None:
        axes = self.sweep or {}
        known = type(self.method).model_fields.keys() - {"name"}
        for name in axes:
            if name not in known:
                raise InputError(
                    f"sweep: {name[:100]!r} is not a parameter of {self.method.name!r}. "
                    + suggest(name, known)
                )
        if (count := prod(map(len, axes.values()))) > max_variants:
            raise InputError(
                f"The sweep has {count} variants, above this service's limit of {max_variants} "
                "(DENDROCUT_MAX_SWEEP_VARIANTS). Split it into several jobs."
            )
