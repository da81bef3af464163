from datetime import datetime
from typing import Self

from pydantic import ConfigDict, Field

from dendrocut.data.errors import Caveat
from dendrocut.data.features import ColumnRole
from dendrocut.methods.strict import Model, StrictModel
from dendrocut_workers.model.dataset import DatasetRecord, Preview, Reading


class SparseRows(StrictModel):
    """Points that are mostly zeros, as compressed sparse rows (SciPy's `csr_array`)."""

    shape: list[int] = Field(min_length=2, max_length=2, examples=[[2, 5]])
    """The numbers of rows and of columns."""
    indptr: list[int] = Field(examples=[[0, 2, 3]])
    """Row i has the entries from `indptr[i]` up to `indptr[i + 1]`."""
    indices: list[int] = Field(examples=[[0, 3, 4]])
    """Each entry's column, from 0. Entries at the same place add up."""
    values: list[float] = Field(examples=[[1.5, 2, 7]])


class InlineData(StrictModel):
    """A dataset in JSON: exactly one of the first seven fields, and any of the others."""

    points: list[list[float]] | None = Field(
        default=None, examples=[[[0, 0], [0, 1], [5, 5], [5, 6]]]
    )
    """n rows of d finite numbers."""
    strings: list[str] | None = None
    """n strings, compared by Unicode code point."""
    point_sets: list[list[list[float]]] | None = None
    """n lists of points, each point of d finite numbers."""
    distances: list[list[float]] | None = None
    """A symmetric n by n matrix with zeros on its diagonal and no negative entry."""
    condensed_distances: list[float] | None = None
    """The upper triangle of such a matrix, row by row, as SciPy's `pdist` gives it."""
    sparse: SparseRows | None = None
    """n rows of d numbers, of which only those that are not 0 are listed."""
    edges: list[list[float]] | None = None
    """A spanning tree of the rows 0 to n - 1, as n - 1 rows of [i, j, weight]."""
    names: list[str] | None = Field(default=None, examples=[["a", "b", "c", "d"]])
    """A name for each row."""
    columns: list[str] | None = Field(default=None, examples=[["x", "y"]])
    """A name for each column."""
    weights: list[float] | None = None
    """A positive weight for each row. A method that cannot use weights refuses them."""


class Dataset(Model):
    """A stored dataset. Equal uploads share one id."""

    model_config = ConfigDict(extra="forbid")

    id: str = Field(examples=["5c1f0a7be2d94c6f8a3b1d0e9f7c2a44"])
    name: str | None = Field(default=None, examples=["Customers, March"])
    """The latest `name` that an upload of it gave."""
    kind: str = Field(examples=["points"])
    n: int = Field(examples=[4])
    """The number of rows."""
    columns: list[str] | None = Field(examples=[["x", "y"]])
    has_names: bool
    has_weights: bool
    has_gaps: bool = False
    """Whether points have gaps, which `prepare` settles, or distances pass over."""
    sparse: bool = False
    """Whether only the values that are not 0, or only some pairs' distances, are stored."""
    is_prose: bool = False
    """Whether its substance is prose, which `auto` clusters by its meaning."""
    attributes: list[str] = Field(default_factory=list)
    """The table's columns that are kept with the dataset, but are not among its `columns`."""
    roles: list[ColumnRole] = Field(default_factory=list)
    """What each column of a table is taken for, and why. Of a table with over 1,000 columns, the
    plain numbers are not listed."""
    reading: Reading | None
    """How the latest upload of it was read. Null if it only came as a job's inline data."""
    preview: Preview
    warnings: list[Caveat]
    ttl: float | None = None
    """The longest `ttl` that an upload of it gave. Null if one took the service's own."""
    created_at: datetime
    expires_at: datetime | None
    """Uploading it again, or running a job on it, moves this on. Null means never."""
    # openapi-python-client calls the object that it is parsing `d`, and this field overwrites
    # it. That is harmless only while the field is read last and no other fields are allowed.
    d: int | None = Field(default=None, examples=[2])
    """The number of columns. Null for strings, distances and edges."""

    @classmethod
    def of(cls, record: DatasetRecord) -> Self:
        return cls.model_validate(record, from_attributes=True)


class DatasetPage(Model):
    items: list[Dataset]
    next_cursor: str | None
    """Pass it as `cursor` for the next page. Null on the last."""
