from typing import NamedTuple

from fastapi import APIRouter, Response
from msgspec import Raw
from orjson import Fragment
from pydantic import BaseModel

from dendrocut.data.errors import InputError
from dendrocut.following.comparing.comparison import Labeling, comparison
from dendrocut.io.read.json.arrays import read_labels, read_matrix, read_vector
from dendrocut.io.read.json.text import decode, members, parse_document
from dendrocut.io.write.formats.documents import Document
from dendrocut.runtime.arrays import Floats
from dendrocut.scores import Confusion, compare_partitions, inequality_indices
from dendrocut_service.http.answers.rendering import json_response
from dendrocut_service.http.problems import documented
from dendrocut_service.http.routes.calls import ThisCall
from dendrocut_service.http.schemas.bodies import json_only
from dendrocut_service.http.schemas.scores import (
    CompareRequest,
    InequalityIndices,
    InequalityRequest,
    Similarity,
)
from dendrocut_workers.job_result import JobResult

router = APIRouter(tags=["scores"], responses=documented(400, 413, 429))


class _Sides(NamedTuple):
    """Each is a job's id, or labels."""

    a: str | Labeling
    b: str | Labeling
    details: bool | None


@router.post(
    "/compare",
    response_model=Similarity,
    response_description="The scores, by name, and for jobs the overlaps and the best matching.",
    responses=documented(404, 409, 503),
    openapi_extra=json_only(
        "CompareRequest",
        {"small": {"value": {"a": [0, 0, 1, 1, 2], "b": ["x", "x", "y", "y", "y"]}}},
    ),
)
async def compare(call: ThisCall) -> Response:
    """How alike two partitions are. Each is a job's own cut, or a list of labels.

    The rows of two jobs are paired by position if they are the same rows, and else by their names.
    """

    def compared(sides: _Sides) -> Response:
        a, b = (
            JobResult(call.backend, side, None) if isinstance(side, str) else side
            for side in (sides.a, sides.b)
        )
        return json_response(comparison(a, b, details=sides.details))

    def read(body: bytes) -> Response | _Sides:
        """Jobs are read after the body, whose budget is not theirs."""
        asked = _read_comparison(body)
        if isinstance(asked, Confusion):
            scores, warnings = compare_partitions(asked)
            return json_response({**scores, "warnings": warnings} if warnings else scores)
        return asked if isinstance(asked.a, str) or isinstance(asked.b, str) else compared(asked)

    found = await call.read_json("heavy_memory_bytes", read)
    return found if isinstance(found, Response) else await call.heavy(lambda: compared(found))


@router.post(
    "/inequality",
    response_model=InequalityIndices,
    response_description="The three indices.",
    openapi_extra=json_only("InequalityRequest", {"small": {"value": {"values": [7, 2, 1]}}}),
)
async def measure_inequality(call: ThisCall) -> Response:
    """How unequal some amounts are, by the indices that Genie applies to cluster sizes."""

    def score(body: bytes) -> Document:
        return inequality_indices(_read_values(body))

    return json_response(await call.read_json("heavy_memory_bytes", score))


def _fields(body: bytes, model: type[BaseModel]) -> dict[str, Raw]:
    return members(parse_document(body), "The body", model.model_fields)


def _read_comparison(body: bytes) -> Confusion | _Sides:
    fields = _fields(body, CompareRequest)
    if fields.keys() - {"details"} == {"a", "b"}:
        flag = fields.get("details")
        details = None if flag is None else decode(flag, bool, "`details`", "true or false")
        return _Sides(_read_side(fields["a"], "`a`"), _read_side(fields["b"], "`b`"), details)
    if fields.keys() == {"confusion"}:
        return Confusion.of_matrix(read_matrix(fields["confusion"], "`confusion`"))
    raise InputError(
        "Give either `a` and `b`, each a job's id or a list of labels, or only `confusion`."
    )


def _read_side(text: Raw, name: str) -> str | Labeling:
    if bytes(memoryview(text)[:1]) == b'"':
        return str(decode(text, str, name, "a job's id"))
    codes, classes = read_labels(text, name)
    # JSON's writer takes 64 bits, and a label may have any number of digits.
    shown = [
        Fragment(str(each)) if isinstance(each, int) and abs(each) >> 63 else each
        for each in classes
    ]
    return Labeling(codes, shown)


def _read_values(body: bytes) -> Floats:
    fields = _fields(body, InequalityRequest)
    if "values" not in fields:
        raise InputError('Give `values`, such as {"values": [7, 2, 1]}.')
    return read_vector(fields["values"], "`values`")
