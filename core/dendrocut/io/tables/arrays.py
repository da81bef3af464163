"""From what a format holds, if that is no table, to the kind of data that is asked for."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from dendrocut.data import Points, SparsePoints, Tree, as_floats
from dendrocut.data.cells import NARROW_TYPES, as_cells, cell_type
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat, InputError
from dendrocut.io.cells.table import Table, Upload
from dendrocut.io.errors import FileError
from dendrocut.io.limits import Limits
from dendrocut.io.options import SPELLING, ReadingOptions
from dendrocut.io.read.sparse import Sparse
from dendrocut.io.read.text.phylip import Matrix
from dendrocut.io.source_table import Column, SourceTable
from dendrocut.io.tables.kinds import MATRIX_KINDS, from_table, matrix_warnings, stray_similarity
from dendrocut.io.tables.matrices import (
    AS_SIMILARITIES,
    are_similarities,
    distances_of,
)

Interpreter = Callable[[Table, ReadingOptions], Upload]


_ARRAY_OPTIONS = SPELLING | {"kind", "similarity", "transpose"}
# Every row takes memory, so a small file must not declare millions of empty ones.
_FREE_ROWS = 1_000_000
_MOST_ROWS_PER_ENTRY = 10


def from_array(
    array: NDArray[Any],
    reading: dict[str, Any],
    options: ReadingOptions,
    limits: Limits,
    to_dataset: Interpreter = from_table,
) -> Upload:
    if options.kind == "strings":
        raise InputError("The file holds numbers, not strings. Drop the option `kind`.")
    if options.kind == "pairs" or options.given() - _ARRAY_OPTIONS:
        limits.require("max_columns", array.shape[1], "The array", "columns")
        columns = list(map(pa.array, as_floats(array.T, "values")))
        return _narrowed(to_dataset(Table(columns, None, reading=reading), options), array.dtype)
    values = array.T if options.transpose else array
    is_points = options.kind in (None, "points") and not options.similarity
    values = as_cells(values, "values") if is_points else as_floats(values, "values")
    if options.kind in MATRIX_KINDS:
        return Upload(Dataset(distances_of(values, options)), reading)
    if options.similarity:
        is_square = len(values) == values.shape[1] > 0
        raise stray_similarity([AS_SIMILARITIES] if is_square and are_similarities(values) else [])
    dataset = Dataset(Tree.of(values) if options.kind == "edges" else Points.of(values))
    return Upload(dataset, reading, [] if options.kind else matrix_warnings(dataset))


def _narrowed(upload: Upload, given: DTypeLike) -> Upload:
    """Points that were picked from an array by way of a table go back to its type."""
    data = upload.dataset.data
    if not isinstance(data, Points) or cell_type(given) not in NARROW_TYPES:
        return upload
    return upload._replace(dataset=replace(upload.dataset, data=data.narrowed(given)))


def from_sparse(sparse: Sparse, options: ReadingOptions, limits: Limits) -> Upload:
    options.allow_only({"kind", "transpose", "encoding"}, "a sparse matrix")
    options.allow_kinds({"points"}, "a sparse matrix")
    matrix = sparse.matrix.T if options.transpose else sparse.matrix
    n, d = matrix.shape
    limits.require_shape(n, d, sparse=True)
    if n > max(_FREE_ROWS, _MOST_ROWS_PER_ENTRY * matrix.nnz):
        raise InputError(
            f"The matrix has {n:,} rows but only {matrix.nnz:,} entries. Leave out the empty rows."
        )
    reading = {"format": sparse.format, "first_index": sparse.first_index}
    upload = Upload(Dataset(SparsePoints.of(matrix)), reading)
    if not sparse.attributes:
        return upload
    if options.transpose:
        message = f"The lines' {' and '.join(sparse.attributes)} describe no item once transposed."
        return upload._replace(warnings=[Caveat("columns_left_out", message)])
    attributes = [Column(name, "attribute", None, each) for name, each in sparse.attributes.items()]
    return upload._replace(table=SourceTable([*attributes, Column("features", "feature", (0, d))]))


def from_dataset(dataset: Dataset, options: ReadingOptions, limits: Limits) -> Upload:
    """A JSON object says all about itself, but its points may be transposed."""
    data = dataset.data
    allowed = {"kind"} if options.kind == data.kind else set()
    if options.transpose and isinstance(data, Points | SparsePoints) and not dataset.has_weights:
        allowed.add("transpose")
        turned = ReadingOptions(transpose=True)
        upload = (
            from_array(data.values, {}, turned, limits)
            if isinstance(data, Points)
            else from_sparse(Sparse(data.matrix(), "json"), turned, limits)
        )
        dataset = Dataset(upload.dataset.data, dataset.columns, dataset.names)
    if unused := options.given() - allowed:
        raise InputError(f"The option {min(unused)} is for files, not a dataset object. Drop it.")
    return Upload(dataset, {"format": "json"})


def interpret_records(matrix: Matrix, options: ReadingOptions) -> Upload:
    options.allow_only({"kind", "similarity", "encoding"}, "a PHYLIP matrix")
    options.allow_kinds({"distances"}, "a PHYLIP matrix")
    try:
        data = distances_of(matrix.values, options)
    except InputError as error:
        if error.row is None:
            raise
        line = matrix.lines[error.row]
        raise FileError(
            f"Line {line}: {error}",
            line=line,
            row=error.row,
            column=error.column,
            fixes=error.fixes,
        ) from None
    return Upload(Dataset(data, matrix.names), {"format": "phylip"})
