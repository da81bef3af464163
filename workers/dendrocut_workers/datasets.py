"""A dataset, and the description of it that is kept apart from its values."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import orjson
import xxhash
from pydantic import Field

from dendrocut.arrays import Floats
from dendrocut.data import Data, Points, Strings
from dendrocut.errors import InputError
from dendrocut_workers.records import Caveat, Model, Record

_PREVIEW_ROWS = 5
_PREVIEW_WIDTH = 100


@dataclass(frozen=True)
class Dataset:
    data: Data
    names: list[str] | None = None
    columns: list[str] | None = None
    weights: Floats | None = None

    def __post_init__(self) -> None:
        for field, values, count, unit in (
            ("names", self.names, self.data.n, "rows"),
            ("weights", self.weights, self.data.n, "rows"),
            ("columns", self.columns, self.d, "columns"),
        ):
            if values is not None and count is None:
                raise InputError(f"Data of the kind {self.data.kind} has no `{field}`. Drop them.")
            if values is not None and len(values) != count:
                raise InputError(
                    f"`{field}` has {len(values)} entries, but the data has {count} {unit}."
                )
        if self.weights is not None:
            usable = (self.weights > 0) & (self.weights < float("inf"))
            if not usable.all():
                row = int(usable.argmin())
                raise InputError(f"The weight of row {row} must be finite and above 0.", row=row)

    @property
    def d(self) -> int | None:
        return self.data.d

    @cached_property
    def digest(self) -> str:
        """Identifies the numbers alone, whatever they are called and however they arrived."""
        state = xxhash.xxh3_128(self.data.kind.encode())
        for name, array in sorted(self.data.arrays().items()):
            state.update(orjson.dumps([name, array.dtype.str, array.shape]))
            state.update(array.ravel().data)
        return state.hexdigest()

    @cached_property
    def id(self) -> str:
        state = xxhash.xxh3_128(orjson.dumps([self.digest, self.names, self.columns]))
        if self.weights is not None:
            state.update(self.weights.ravel().data)
        return state.hexdigest()


class Reading(Model):
    """How a file was read. Columns are numbered as in the file, from 0."""

    format: str
    """`table` (of text), `xlsx`, `parquet`, `npy`, `json`, `json_lines`, `lines` or `fasta`."""
    gzip: bool = False
    encoding: str | None = None
    sheet: str | None = None
    delimiter: str | None = None
    """A space stands for any whitespace."""
    decimal: str | None = None
    header: bool | None = None
    name_column: int | None = None
    weight_column: int | None = None
    left_out: list[int] = Field(default_factory=list)


class Preview(Model):
    """The first rows as they are stored, with long ones cut short."""

    names: list[str] | None = None
    points: list[list[float]] | None = None
    strings: list[str] | None = None

    @classmethod
    def of(cls, dataset: Dataset) -> Self:
        data, rows = dataset.data, range(min(_PREVIEW_ROWS, dataset.data.n))
        return cls(
            names=dataset.names and [dataset.names[row][:_PREVIEW_WIDTH] for row in rows],
            points=data.values[: len(rows), :_PREVIEW_WIDTH].tolist()
            if isinstance(data, Points)
            else None,
            strings=[data.text(row)[:_PREVIEW_WIDTH] for row in rows]
            if isinstance(data, Strings)
            else None,
        )


class DatasetRecord(Record):
    """All that is needed to check a job against a dataset without loading it."""

    kind: str
    n: int
    d: int | None
    columns: list[str] | None
    has_names: bool
    has_weights: bool
    warnings: list[Caveat]
    reading: Reading | None
    preview: Preview
    digest: str
    blob: str


def require_columns(new: Dataset, known: DatasetRecord) -> None:
    if new.columns and known.columns and new.columns != known.columns:
        raise InputError(
            f"The job's columns are {known.columns!s:.300}. Give those, in that order."
        )
