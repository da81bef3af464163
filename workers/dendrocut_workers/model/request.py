"""What a job asks for, and whether a given dataset can answer it."""

from dataclasses import replace
from itertools import product
from math import prod
from typing import Annotated, Any

from pydantic import Field, ValidationError, model_validator

from dendrocut.data.errors import InputError
from dendrocut.following.requests import MOST_EDITS, Edit, Split
from dendrocut.io.errors import refuse_single_row
from dendrocut.methods.base import BaseMethod
from dendrocut.methods.budget import Budget, memory_needed
from dendrocut.methods.checks import check_method
from dendrocut.methods.registry import DEFAULT_METHOD
from dendrocut.methods.spec import Spec
from dendrocut.methods.strict import suggest
from dendrocut.resources.editing import SAMPLED_ROWS, needs_to_edit, sampled_rows
from dendrocut.resources.following import needs_to_follow
from dendrocut.resources.jobs import result_storage
from dendrocut.resources.structures import Needs
from dendrocut.resources.task import Task
from dendrocut.runtime.parallel import available_threads
from dendrocut_workers.model.bookkeeping import MOST_TAGS, Name, Tag, Ttl, require_ttl_within
from dendrocut_workers.model.dataset import DatasetRecord
from dendrocut_workers.model.scores import ScoreName, check_score
from dendrocut_workers.model.settings import Settings
from dendrocut_workers.model.webhook import LONGEST_URL, allowed_url

Parameter = bool | int | float | str
Parameters = dict[str, Parameter]


class JobSpec(Spec):
    """Everything in a job's request but its data."""

    follows: str | None = Field(default=None, max_length=100)
    """The id of an earlier job, whose request is the default for this one, but for its `cut.k`.
    Clusters that go on keep their numbers and titles. Without data, its rows are taken again."""
    append: bool = False
    """With `follows` and data: cluster the earlier rows and the new ones together."""
    edits: list[Edit] | None = Field(default=None, min_length=1, max_length=MOST_EDITS)
    """With `follows` and no data: corrections of its clusters, applied in order."""
    sweep: dict[str, Annotated[list[Parameter], Field(min_length=1)]] | None = Field(
        default=None, min_length=1
    )
    """Values to try for the method's parameters; every combination is a variant."""
    reference_column: str | None = Field(default=None, max_length=1000)
    """An attribute of the dataset that holds known classes, in place of `reference_labels`."""
    select_by: ScoreName | None = None
    """The score that picks a sweep's variant: the highest, or the lowest `davies_bouldin`."""
    scores: list[ScoreName] | None = Field(default=None, max_length=100)
    """The internal scores to compute. Default: those that fit, if the data is small."""
    timeout: Annotated[float, Field(gt=0)] | None = None
    """Seconds that the job may run. Default: the longest that the service allows."""
    name: Name | None = None
    """What to call the job. It need not be unique."""
    tags: list[Tag] | None = Field(default=None, max_length=MOST_TAGS)
    """Texts by which `GET /jobs` finds the job."""
    ttl: Ttl | None = None
    """Seconds to keep the job after it ends. Default: the service's own time, from its last use."""
    keep: bool = Field(default_factory=bool)
    """Never let the job expire, and give it a copy of its dataset. `ttl` then has no effect.
    Default: false, or as the job that it follows."""
    webhook: str | None = Field(default=None, max_length=LONGEST_URL)
    """A URL that is sent the job when it ends. The service's operator must have listed its host."""

    @model_validator(mode="before")
    @classmethod
    def _sweep_genie_by_default(cls, given: Any) -> Any:
        """`auto` has no parameters to sweep."""
        is_sweep = isinstance(given, dict) and given.get("sweep") is not None
        return {"method": {"name": "genie"}} | given if is_sweep else given

    def grid(self) -> list[Parameters]:
        """Each variant's parameters: names sorted, the last varying fastest."""
        axes = dict(sorted((self.sweep or {}).items()))
        return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]

    def variant_count(self) -> int:
        return prod(map(len, (self.sweep or {}).values()))

    def variant(self, parameters: Parameters) -> BaseMethod:
        fields = self.method.model_dump() | parameters
        return self.method.model_validate(fields, context=parameters)

    def resolve(
        self, dataset: DatasetRecord, settings: Settings, earlier_bytes: int = 0
    ) -> "JobSpec":
        """This spec with its defaults filled in; `InputError` if it cannot run on the dataset."""
        refuse_single_row(dataset.warnings)
        resolved = self.with_defaults(dataset)
        if self.timeout and self.timeout > settings.max_job_seconds:
            raise InputError(
                f"timeout is {self.timeout:g} s, above this service's limit of "
                f"{settings.max_job_seconds:g} s (DENDROCUT_MAX_JOB_SECONDS)."
            )
        require_ttl_within(self.ttl, settings.job_ttl_seconds, "DENDROCUT_JOB_TTL_SECONDS")
        if self.webhook is not None:
            allowed_url(self.webhook, settings.webhook_hosts)
        self._check_sweep_axes(settings.max_sweep_variants)
        variants, task = self._variants(), resolved.task(dataset)
        for method in variants:
            _require_short_numbers(method)
            check_method(method, task)
        limit, threads = settings.worker_memory_bytes, settings.threads or available_threads()
        wording = "the worker's budget of {} (DENDROCUT_WORKER_MEMORY_BYTES)"
        budget = Budget(dataset, limit, threads, wording, earlier_bytes)
        budget.require(self, variants, self.asked_scores())
        # A subclass may carry the data, which must stay out of the job's record.
        fields = {name: getattr(resolved, name) for name in JobSpec.model_fields}
        return JobSpec.model_validate(
            fields | {"timeout": self.timeout or settings.max_job_seconds}
        )

    def needs(self, method: BaseMethod, task: Task) -> Needs:
        """An edited fit holds all that its method stored. Edits are carried on to later rows."""
        needs = [*super().needs(method, task), *(needs_to_edit() if self.follows else [])]
        needs += needs_to_follow(task) if self.follows and not self.edits else []
        parts = max((each.k for each in self.edits or () if isinstance(each, Split)), default=0)
        is_listed = task.dataset.kind == "distances" and task.dataset.sparse
        if sampled_rows(parts) > SAMPLED_ROWS or (parts and is_listed):
            needs += DEFAULT_METHOD.needs(replace(task.measured, k=parts, height=None))
        return needs

    def memory_needed(self, dataset: DatasetRecord, threads: int) -> int:
        """The most bytes that the job can take in a worker, which holds one variant at a time."""
        return memory_needed(self, self._variants(), self.asked_scores(), dataset, threads)

    def storage_needed(self, dataset: DatasetRecord) -> int:
        """The most bytes that the results of all variants can take in the blob store."""
        task, has_tree = self.task(dataset), self.method.traits.has_tree
        edits = [*needs_to_edit(), *needs_to_follow(task)] if self.follows else []
        needs = [
            [*each.needs(task), *self.resampling_needs(each, task), *edits]
            for each in self._variants()
        ]
        return result_storage(
            dataset, task, needs, has_tree=has_tree, has_labels=self.gives_labels()
        )

    def asked_scores(self) -> list[ScoreName]:
        return [*(self.scores or []), *([self.select_by] if self.select_by else [])]

    def check_scores(self, dataset: DatasetRecord, has_reference: bool) -> None:
        for name in self.asked_scores():
            if not self.gives_labels():
                raise InputError(
                    f"The score {name} needs clusters, but without a `cut` the method "
                    f'{self.method.name!r} gives only a tree. Add one, such as {{"k": 3}}.'
                )
            check_score(name, self.with_method_defaults().as_seen(dataset), has_reference)

    def _variants(self) -> list[BaseMethod]:
        variants = []
        for parameters in self.grid():
            try:
                variants.append(self.variant(parameters))
            except ValidationError as error:
                fault = error.errors()[0]
                place = ".".join(["sweep", *map(str, fault["loc"])])
                raise InputError(f"{place}: {fault['msg']}, in {parameters!s:.200}.") from None
        return variants

    def _check_sweep_axes(self, max_variants: int) -> None:
        axes = self.sweep or {}
        known = type(self.method).model_fields.keys() - {"name"}
        for name in axes:
            if name == "ties" and name in known:
                raise InputError("sweep: all variants share one `ties`. Give it in `method`.")
            if name not in known:
                raise InputError(
                    f"sweep: {name[:100]!r} is not a parameter of {self.method.name!r}. "
                    + suggest(name, known)
                )
        if (count := self.variant_count()) > max_variants:
            raise InputError(
                f"The sweep has {count} variants, above this service's limit of {max_variants} "
                "(DENDROCUT_MAX_SWEEP_VARIANTS). Split it into several jobs."
            )


def _require_short_numbers(method: BaseMethod) -> None:
    """JSON allows integers of any length, and the job's record would hold each of a sweep's."""
    for name, value in method:
        if isinstance(value, int) and value >= 2**63:
            raise InputError(f"The parameter `{name}` must be below 2^63.")
