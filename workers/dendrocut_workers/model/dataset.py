"""The description of a dataset, which is kept apart from its values."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
import orjson
import xxhash
from pydantic import Field, field_validator

from dendrocut.data import Points, SparsePoints, Strings
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat, Gap
from dendrocut.data.features import ColumnRole
from dendrocut.io.options import SPELLING
from dendrocut.methods.spec import Spec
from dendrocut.methods.strict import Model
from dendrocut_workers.model.record import Record

_PREVIEW_ROWS = 5
_PREVIEW_WIDTH = 100
_OF_COLUMNS = "d", "columns", "feature_count", "gap"


class Hashes(NamedTuple):
    digest: str
    """Identifies the numbers alone, whatever they are called and however they arrived."""
    content: str
    """Also covers names, columns and weights."""


def hashes_of(dataset: Dataset) -> Hashes:
    data, numbers = dataset.data, xxhash.xxh3_128(dataset.kind.encode())
    for name, array in sorted(data.arrays().items()):
        # Narrow points are hashed as the float64 values that they stand for.
        dtype, blocks = (
            (np.dtype(np.float64), data.blocks())
            if isinstance(data, Points)
            else (array.dtype, iter([array]))
        )
        numbers.update(orjson.dumps([name, dtype.str, array.shape]))
        for block in blocks:
            numbers.update(block.ravel().data)
    content = xxhash.xxh3_128(orjson.dumps([numbers.hexdigest(), dataset.names, dataset.columns]))
    if dataset.weights is not None:
        content.update(dataset.weights.ravel().data)
    return Hashes(numbers.hexdigest(), content.hexdigest())


def has_dropped_rows(warnings: Iterable[Caveat]) -> bool:
    """By the warnings of a dataset, or of a job, which keeps those of its dataset."""
    return any(warning.code == "rows_dropped" for warning in warnings)


class Reading(Model):
    """How a file was read. Columns are numbered as in the file, from 0."""

    format: str
    """`table` (of text), `xlsx`, `parquet`, `npy`, `npz`, `json`, `json_lines`, `lines`, `fasta`,
    `arff`, `orange`, `gct`, `matrix_market`, `libsvm` or `phylip`."""
    containers: list[str] = Field(default_factory=list)
    """What it was packed in, outermost first: `gzip`, `bzip2`, `xz`, `zstd`, `zip` or `tar`."""
    member: str | None = None
    """The file that was taken from an archive, or the array from an npz."""
    encoding: str | None = None
    sheet: str | None = None
    delimiter: str | None = None
    """A space stands for any whitespace."""
    decimal: str | None = None
    header: bool | None = None
    name_column: int | None = None
    weight_column: int | None = None
    left_out: list[int] = Field(default_factory=list)
    first_index: int | None = None
    """For `libsvm`: whether its columns were counted from 0 or from 1."""
    durations: dict[str, str] = Field(default_factory=dict)
    """For `parquet`: the unit that each column of durations counts in, such as `nanoseconds`."""
    options: dict[str, str] = Field(default_factory=dict)
    """The options that the upload gave. One that may repeat is a JSON array."""

    def rules(self) -> str:
        """What makes a job read new rows otherwise than a job on a plain array would. Often empty.

        The rest of a reading only says which spelling is tried first.
        """
        kept = SPELLING | {"header", "missing", "transpose", "na", "day_first"}
        if "transpose" in self.options:
            kept |= {"exclude", "name_column"}
        rules = {name: value for name, value in self.options.items() if name in kept} | {
            "decimal_comma": self.decimal == ",",
            "semicolons": self.delimiter == ";",
            "from_zero": self.first_index == 0,
            "durations": self.durations,
        }
        return "&".join(f"{name}={value}" for name, value in sorted(rules.items()) if value)


class Origin(Model):
    """What a job knows of the upload behind its dataset, and reads new rows by."""

    reading: Reading | None
    has_table: bool


class Preview(Model):
    """The first rows as they are stored, with long ones cut short."""

    names: list[str] | None = None
    points: list[list[float]] | None = None
    """Of sparse points too, with their zeros."""
    strings: list[str] | None = None

    @classmethod
    def of(cls, dataset: Dataset) -> Self:
        data, rows = dataset.data, range(min(_PREVIEW_ROWS, dataset.data.n))
        if isinstance(data, SparsePoints):
            data = Points(data.matrix()[: len(rows), :_PREVIEW_WIDTH].toarray())
        return cls(
            names=dataset.names and [dataset.names[row][:_PREVIEW_WIDTH] for row in rows],
            points=data.rows(slice(len(rows)))[:, :_PREVIEW_WIDTH].tolist()
            if isinstance(data, Points)
            else None,
            strings=[data.text(row)[:_PREVIEW_WIDTH] for row in rows]
            if isinstance(data, Strings)
            else None,
        )


class Base(Model):
    """A dataset's first rows, whose blob it shares with the one that it was appended to."""

    n: int
    digest: str


class DatasetRecord(Record):
    """All that is needed to check a job against a dataset without loading it."""

    kind: str
    n: int
    d: int | None
    columns: list[str] | None
    has_names: bool
    has_weights: bool
    has_gaps: bool = False
    sparse: bool = False
    is_prose: bool = False
    is_in_other_script: bool = False
    texts: list[str] = Field(default_factory=list)
    """The table's columns of prose."""
    has_text_features: bool = False
    """Whether `prepare` embeds any of those."""
    uploaded: "DatasetRecord | None" = Field(default=None, exclude=True)
    """The stored record, if this one stands for its table's prose."""
    feature_count: int | None = None
    """The columns that `prepare` starts from, if they are not just the dataset's own."""
    further: list[str] = Field(default_factory=list)
    """The attributes among those."""
    gap: Gap | None = None
    roles: list[ColumnRole] = Field(default_factory=list)
    item_size: int = 8
    """The bytes of one stored cell of dense points."""
    attributes: list[str] = Field(default_factory=list)
    has_table: bool = False
    table_digest: str | None = None
    """None if the table adds nothing to the data."""
    warnings: list[Caveat]
    reading: Reading | None
    preview: Preview
    digest: str
    blob: str
    base: Base | None = None
    """If set, its `content` has the values of the other rows alone. Only a job's own has one."""
    name: str | None = None
    ttl: float | None = None
    """The longest that any of its uploads asked for. None is the service's own."""
    legacy: dict[str, Any] = Field(default_factory=dict)
    """What `migrations` notes about a record of an earlier format. Nothing else reads it."""

    def seen_by(self, spec: Spec) -> Self:
        """To a job that takes the prose of its table, it is a dataset of strings."""
        if not spec.takes_texts(self):
            return self
        digest = xxhash.xxh3_128_hexdigest(f"{self.digest}{self.table_digest}".encode())
        strings = {"kind": "strings", "is_prose": True, "digest": digest, "uploaded": self}
        strings |= {"has_gaps": False, "further": [], "item_size": 8}
        # The strings take four bytes for each character that the table holds in one.
        strings |= {"stored_bytes": 5 * self.stored_bytes}
        return self.model_copy(update=strings | dict.fromkeys(_OF_COLUMNS))

    @property
    def is_dense(self) -> bool:
        """Whether it is a table of numbers without gaps."""
        return self.kind == "points" and not (self.sparse or self.has_gaps)

    @property
    def has_dropped_rows(self) -> bool:
        return has_dropped_rows(self.warnings)

    @property
    def origin(self) -> Origin:
        return Origin(reading=self.reading, has_table=self.has_table)

    @property
    def rules(self) -> str:
        return self.reading.rules() if self.reading else ""

    @field_validator("warnings")
    @classmethod
    def _each_once(cls, warnings: list[Caveat]) -> list[Caveat]:
        """A reader repeats a warning of the data's own, ahead of it, to give it fixes."""
        firsts: dict[tuple[str, str], Caveat] = {}
        for warning in warnings:
            firsts.setdefault((warning.code, warning.message), warning)
        return list(firsts.values())
