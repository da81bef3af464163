"""Every reader of what earlier releases stored. The rest of the code knows only today's forms.

A record is migrated as it is read, and is stored in today's format when it next changes. What a
record cannot supply by itself has a function here, which is called where it is needed.
"""

import re
from ast import literal_eval
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, cast

from pydantic_core import from_json, to_json
from redis import Redis

from dendrocut.data.errors import Caveat
from dendrocut.io.cells.numbers import is_text
from dendrocut.io.source_table import SourceTable
from dendrocut.runtime.arrays import Indexes
from dendrocut_workers.model.dataset import DatasetRecord, Origin
from dendrocut_workers.model.errors import NotFoundError, UnreadableError
from dendrocut_workers.model.job import JobRecord

RECORD_FORMAT = 2

_SINGLE_QUEUE = "dendrocut:jobs:queued"
_LENGTHS_DIFFER = "return redis.call('ZCARD', KEYS[1]) ~= redis.call('ZCARD', KEYS[2])"
_TICKS_WARNING = re.compile(r"The durations in (.+) are counted in (\w+), as they are stored\.")
_BY_DISTANCE = {
    "genie",
    "single",
    "complete",
    "average",
    "weighted",
    "centroid",
    "median",
    "generalized_centroid",
    "hdbscan",
}
# Under these, the centres' linkages measured plain distances between transformed rows.
_SQUARED_METRICS = {"sqeuclidean", "cosine", "correlation", "spearman"}


def migrate_record(noun: str, version: int, document: bytes) -> bytes:
    """The JSON of a dataset's or a job's record, in today's format."""
    if version == RECORD_FORMAT:
        return document
    if version != 1:
        raise UnreadableError(
            f"A {noun} record has format {version}, and this release reads up to {RECORD_FORMAT}."
        )
    record = from_json(document)
    {"dataset": _migrate_dataset, "job": _migrate_job}[noun](record)
    return to_json(record)


def _migrate_dataset(record: dict[str, Any]) -> None:
    if reading := record["reading"]:
        told = (_TICKS_WARNING.match(warning["message"]) for warning in record["warnings"])
        units = {literal_eval(found[1]): found[2] for found in told if found}
        reading.setdefault("durations", units)
        reading.setdefault("containers", ["gzip"] if reading.get("gzip") else [])
    record["legacy"] = {
        "origin": {"reading": reading, "has_table": record.get("has_table", False)},
        "predates_tables": record.get("attributes") is None,
    }
    record["attributes"] = record.get("attributes") or []


def _migrate_job(record: dict[str, Any]) -> None:
    if result := record["result"]:
        result["scale"] = result.get("scale") or record["request"]["scale"]


def origin_of(job: JobRecord, dataset: Callable[[], DatasetRecord]) -> Origin:
    """A job of format 1 goes by its dataset as that was before the upgrade."""
    if job.origin:
        return job.origin
    record = dataset()
    return Origin.model_validate(record.legacy["origin"]) if record.legacy else record.origin


def table_rows_of(own: Indexes | None, of_dataset: Callable[[], Indexes]) -> Indexes:
    """A job of format 1 kept no copy of which rows of the table are its own."""
    return of_dataset() if own is None else own


def with_height_kind(
    hierarchy: Mapping[str, Any], job: JobRecord, outputs: Callable[[], Mapping[str, Any]]
) -> Mapping[str, Any]:
    """The tree of a job of format 1 does not say what its heights are."""
    if "height_kind" in hierarchy:
        return hierarchy
    name = job.request.method.name
    if name == "auto":
        kind = "cost" if outputs()["chosen"].method["name"] == "ward" else "order"
    elif name == "spectral":
        kind = "order"
    elif name in ("centroid", "median") and job.request.metric in _SQUARED_METRICS:
        kind = "cost"
    else:
        kind = "distance" if name in _BY_DISTANCE else "cost"
    return {**hierarchy, "height_kind": kind}


def has_table_of(
    stored: DatasetRecord,
    upload: DatasetRecord,
    table: SourceTable | None,
    load_table: Callable[[DatasetRecord], SourceTable | None],
) -> bool:
    """Whether an upload's table adds to equal data what that of a stored dataset does.

    A record of format 1 may lack the digest that tells, or the table itself.
    """
    if _predates_tables(stored) and table and upload.table_digest:
        return _may_be_file_of(stored, table, upload.warnings)
    if stored.legacy and not stored.table_digest:
        with suppress(NotFoundError, UnreadableError):  # An equal upload restores a lost table.
            if own := load_table(stored):
                return own.digest(stored.columns) == upload.table_digest
    return stored.table_digest == upload.table_digest


def has_rules_of(stored: DatasetRecord, upload: DatasetRecord) -> bool:
    """Before tables were kept, an upload's options were not recorded either."""
    return stored.rules == upload.rules or bool(stored.reading and _predates_tables(stored))


def _predates_tables(record: DatasetRecord) -> bool:
    return record.legacy.get("predates_tables", False) and not record.has_table


def _may_be_file_of(stored: DatasetRecord, table: SourceTable, warnings: list[Caveat]) -> bool:
    """Before tables were kept, only plain numbers could be read.

    The warnings are all that tells whether gaps were filled or columns left out.
    """
    kept = (each.cells for each in table.columns if each.features and each.cells is not None)
    is_alike = {each.code for each in stored.warnings} == {each.code for each in warnings}
    return is_alike and not any(map(is_text, kept))


def drain_single_queue(redis: Redis) -> Iterator[str]:
    """The first release listed all keys' waiting jobs together. Each goes once it is dealt with."""
    for job_id in cast(set[bytes], redis.smembers(_SINGLE_QUEUE)):
        yield job_id.decode()
        redis.srem(_SINGLE_QUEUE, job_id)


def has_records_without_facets(redis: Redis, by_age: str, with_facets: str) -> bool:
    """The first release listed its jobs by age alone, so that only that list holds them all."""
    return bool(redis.eval(_LENGTHS_DIFFER, 2, by_age, with_facets))
