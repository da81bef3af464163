"""The request of a job that follows another."""

from typing import Any, get_args

from pydantic import ValidationError

from dendrocut.data.errors import InputError
from dendrocut.following.requests import NO_CLUSTERS, as_fitted, check_following, inherited
from dendrocut.methods.spec import Spec
from dendrocut.methods.validation import explain
from dendrocut.resources.following import earlier_bytes
from dendrocut.resources.texts import vector_answer_bytes
from dendrocut_workers.model.dataset import DatasetRecord
from dendrocut_workers.model.job import JobRecord
from dendrocut_workers.model.request import JobSpec
from dendrocut_workers.model.scores import InternalScore


def check_request(spec: JobSpec, *, has_data: bool) -> None:
    """Refuse what shows without the earlier job."""
    follows, has_edits = spec.follows is not None, spec.edits is not None
    if follows and spec.sweep:
        raise InputError(
            "A job that `follows` another takes no `sweep`. Run the sweep as a job of its own, "
            "and follow that: its selected variant is then the method."
        )
    check_following(follows=follows, has_data=has_data, append=spec.append, has_edits=has_edits)


def require_followable(earlier: JobRecord) -> None:
    if not earlier.has_ended:
        raise InputError(
            f"follows: the job is still {earlier.status}. "
            f"Wait for it: GET /jobs/{earlier.id} with Prefer: wait=30."
        )
    if earlier.result is None:
        cause = "failed" if earlier.error else "was canceled"
        raise InputError(f"follows: the job {cause}, so it has no clusters to follow.")
    if not earlier.request.gives_labels():
        raise InputError(NO_CLUSTERS)


def following_request(spec: JobSpec, earlier: JobRecord, dataset: DatasetRecord) -> JobSpec:
    """With the earlier request as its default, but for what belongs to that one run.

    That is its name, its timeout, its webhook, its reference labels and how it followed another.
    The `earlier` record must be whole.
    """
    assert earlier.result is not None
    before, given = earlier.request, _given(spec)
    method = before.variant(before.grid()[earlier.result.selected or 0])
    fitting = {name: given[name] for name in given if name in Spec.model_fields}
    if spec.edits:
        fields = as_fitted(fitting, before, method)
    else:
        fields = inherited(fitting, before, method.settled(dict(earlier.result)))
    fields |= {"tags": before.tags, "ttl": before.ttl, "keep": before.keep and not spec.ttl}
    # A column of known classes is no feature, so leaving it out would change the clustering.
    if before.reference_column in dataset.attributes:
        fields["reference_column"] = before.reference_column
    if before.scores is not None:
        fields["scores"] = [name for name in before.scores if name in get_args(InternalScore)]
    try:
        return JobSpec.model_validate(fields | {n: given[n] for n in given if n not in fitting})
    except ValidationError as error:
        raise InputError(explain(error.errors())) from None


def followed_bytes(job: JobSpec, earlier: JobRecord, rows: DatasetRecord) -> int:
    """What the worker of a job with data loads of the earlier one, whose dataset is `rows`."""
    assert earlier.result is not None
    rows, embedding = rows.seen_by(earlier.request), earlier.result.embedding
    kind = earlier.request.vectors(rows)
    vectors = vector_answer_bytes(rows, kind, embedding.width) if kind and embedding else 0
    return earlier_bytes(rows, vectors, is_at_start=job.append)


def _given(spec: JobSpec) -> dict[str, Any]:
    fields = spec.model_dump(include=set(JobSpec.model_fields), exclude_unset=True)
    return {name: value for name, value in fields.items() if value is not None}
