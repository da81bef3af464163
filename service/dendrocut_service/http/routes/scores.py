from collections.abc import Callable

from fastapi import APIRouter, Response
from msgspec import Raw
from pydantic import BaseModel

from dendrocut.data.errors import InputError
from dendrocut.io.read.json.arrays import read_labels, read_matrix, read_vector
from dendrocut.io.read.json.text import members, parse_document
from dendrocut.io.write.formats.documents import Document
from dendrocut.runtime.arrays import Floats
from dendrocut.scores import Confusion, compare_partitions, inequality_indices
from dendrocut_service.http.answers.rendering import json_response
from dendrocut_service.http.problems import documented
from dendrocut_service.http.routes.calls import (
    Call,
    ThisCall,
)
from dendrocut_service.http.schemas.bodies import json_only
from dendrocut_service.http.schemas.scores import (
    CompareRequest,
    InequalityIndices,
    InequalityRequest,
    Similarity,
)

router = APIRouter(tags=["scores"], responses=documented(400, 413, 429))


@router.post(
    "/compare",
    response_model=Similarity,
    response_description="The scores, by name.",
    openapi_extra=json_only(
        "CompareRequest",
        {"small": {"value": {"a": [0, 0, 1, 1, 2], "b": ["x", "x", "y", "y", "y"]}}},
    ),
)
async def compare(call: ThisCall) -> Response:
    """How alike two partitions are."""

    def score(body: bytes) -> Document:
        scores, warnings = compare_partitions(_read_confusion(body))
        return {**scores, "warnings": warnings} if warnings else scores

    return await _answer(call, score)


@router.post(
    "/inequality",
    response_model=InequalityIndices,
    response_description="The three indices.",
    openapi_extra=json_only("InequalityRequest", {"small": {"value": {"values": [7, 2, 1]}}}),
)
async def measure_inequality(call: ThisCall) -> Response:
    """How unequal some amounts are, by the indices that Genie applies to cluster sizes."""
    return await _answer(call, lambda body: inequality_indices(_read_values(body)))


async def _answer(call: Call, score: Callable[[bytes], Document]) -> Response:
    return json_response(await call.read_json("heavy_memory_bytes", score))


def _fields(body: bytes, model: type[BaseModel]) -> dict[str, Raw]:
    return members(parse_document(body), "The body", model.model_fields)


def _read_confusion(body: bytes) -> Confusion:
    fields = _fields(body, CompareRequest)
    if fields.keys() == {"a", "b"}:
        return Confusion.of_labels(read_labels(fields["a"], "`a`"), read_labels(fields["b"], "`b`"))
    if fields.keys() == {"confusion"}:
        return Confusion.of_matrix(read_matrix(fields["confusion"], "`confusion`"))
    raise InputError("Give either the label lists `a` and `b`, or the matrix `confusion`.")


def _read_values(body: bytes) -> Floats:
    fields = _fields(body, InequalityRequest)
    if "values" not in fields:
        raise InputError('Give `values`, such as {"values": [7, 2, 1]}.')
    return read_vector(fields["values"], "`values`")
