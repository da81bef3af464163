"""A job's request: the small fields go through Pydantic, and the data goes around it."""

import json
from collections.abc import Mapping
from typing import Any, TypeVar

from msgspec import Raw
from pydantic import BaseModel, ValidationError

from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut.io.read.json.arrays import read_labels
from dendrocut.io.read.json.dataset import read_json_dataset
from dendrocut.io.read.json.text import decode, members, parse_document
from dendrocut.methods.validation import explain
from dendrocut.runtime.arrays import Indexes
from dendrocut_service.http.schemas.jobs import JobRequest
from dendrocut_workers.model.dataset import hashes_of
from dendrocut_workers.model.patch import JobPatch
from dendrocut_workers.model.request import JobSpec

_Model = TypeVar("_Model", bound=BaseModel)


def read_job(body: bytes) -> tuple[JobSpec, Dataset | str | None, Indexes | None]:
    """What to do, on what (inline data, a dataset's id or the earlier rows), and any classes."""
    fields = members(parse_document(body), "The body", JobRequest.model_fields)
    data = fields.pop("data", None)
    labels = fields.pop("reference_labels", None)
    reference = None if labels is None else read_labels(labels, "`reference_labels`")[0]
    request = _validated(JobRequest, fields)
    if data is None and (request.dataset, request.follows, request.edits) != (None, None, None):
        return request, request.dataset, reference
    if data is not None and request.dataset is None:
        return request, read_json_dataset(data, "`data`"), reference
    raise InputError(
        "A job takes exactly one of `dataset` (the id from POST /datasets) "
        'and `data` (such as {"points": [[1, 2], [3, 4]]}).'
    )


def read_patch(body: bytes) -> JobPatch:
    """Unlike in other bodies, a field that is null differs from one that is left out."""
    fields = decode(parse_document(body), dict[str, Raw], "The body", "a JSON object")
    return _validated(JobPatch, fields)


def canonical_job(spec: JobSpec, source: Dataset | str | None, reference: Indexes | None) -> bytes:
    """The same bytes for all bodies that `read_job` reads as one request.

    Defaults are left out, so a field that a later release adds changes nothing. But where a job
    follows another, a default that is spelled out overrides the inherited value.
    """
    if spec.follows is None:
        asked = spec.with_method_defaults().model_dump_json(exclude_defaults=True)
    else:
        asked = spec.model_dump_json(exclude_unset=True, exclude_none=True)
    fields = json.loads(asked, parse_float=_plain_number)
    data = hashes_of(source).content if isinstance(source, Dataset) else source
    labels = b"" if reference is None else reference.tobytes()
    return json.dumps([fields, data], sort_keys=True).encode() + labels


def _validated(model: type[_Model], fields: Mapping[str, Raw]) -> _Model:
    given = {
        field: decode(text, Any, f"`{field[:100]}`", "UTF-8 JSON with finite numbers only")
        for field, text in fields.items()
    }
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise InputError(explain(error.errors())) from None


def _plain_number(text: str) -> int | float:
    """A sweep's values keep the type that they were written in."""
    return int(number) if (number := float(text)).is_integer() else number
