"""What a format's reader gives, and what becomes of it in the end."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat
from dendrocut.data.features import ColumnRole
from dendrocut.io.cells.table import Table
from dendrocut.io.source_table import Cells, SourceTable
from dendrocut.runtime.arrays import Floats


class Upload(NamedTuple):
    dataset: Dataset
    reading: dict[str, Any]
    """How it was read: the fields of a `Reading`."""
    warnings: Sequence[Caveat] = ()
    table: SourceTable | None = None
    roles: Sequence[ColumnRole] = ()


class Array(NamedTuple):
    values: NDArray[Any]
    """A matrix, or a vector, which is one column."""
    reading: Mapping[str, Any] = {}


class Sparse(NamedTuple):
    matrix: Any
    """A SciPy array that takes no more memory than its file, whatever its shape."""
    reading: Mapping[str, Any] = {}
    attributes: Mapping[str, Cells] = {}
    """What else the file says of each row."""


class DistanceMatrix(NamedTuple):
    values: Floats
    """Square, with NaN where the file lists nothing."""
    names: list[str] | None
    lines: list[int]
    """Where each row starts."""


Content = Table | Array | Sparse | DistanceMatrix | Dataset | Upload
"""A `Dataset` is JSON that says all about itself, and an `Upload` needs nothing further."""
