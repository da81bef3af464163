"""From what a file holds to the kind of data that is asked for."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from dendrocut.data import Pairs, Points, SparsePoints, Tree, as_floats
from dendrocut.data.cells import NARROW_TYPES, as_cells, cell_type
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import Caveat, InputError
from dendrocut.io.cells.arrow import table_of_array
from dendrocut.io.cells.table import Table
from dendrocut.io.content import Array, Content, DistanceMatrix, Sparse, Upload
from dendrocut.io.errors import FileError
from dendrocut.io.limits import Limits
from dendrocut.io.options import SPELLING, ReadingOptions
from dendrocut.io.source_table import Column, SourceTable
from dendrocut.io.tables.kinds import MATRIX_KINDS, from_table, matrix_warnings, stray_similarity
from dendrocut.io.tables.matrices import (
    AS_SIMILARITIES,
    are_similarities,
    complement,
    distances_of,
)
from dendrocut.io.tables.measures import full_similarity

_ARRAY_OPTIONS = SPELLING | {"kind", "similarity", "transpose"}
# Every row takes memory, so a small file must not declare millions of empty ones.
_FREE_ROWS = 1_000_000
_MOST_ROWS_PER_ENTRY = 10


def to_dataset(content: Content, options: ReadingOptions, limits: Limits) -> Upload:
    match content:
        case Table():
            return from_table(content, replace(options, kind=options.kind or content.kind))
        case Array():
            return _from_array(content.values, options, limits, dict(content.reading))
        case Sparse():
            return _from_sparse(content, options, limits)
        case DistanceMatrix():
            return _from_distances(content, options)
        case Dataset():
            return _from_dataset(content, options, limits)
    return content


def _from_array(
    array: NDArray[Any], options: ReadingOptions, limits: Limits, reading: dict[str, Any]
) -> Upload:
    if options.kind == "strings":
        raise InputError("The file holds numbers, not strings. Drop the option `kind`.")
    if array.ndim == 1:
        kind = "condensed_distances" if options.kind == "distances" else options.kind
        array, options = array[:, None], replace(options, kind=kind)
    if options.kind == "pairs" or options.given() - _ARRAY_OPTIONS or keeps_gaps(array, options):
        limits.require("max_columns", array.shape[1], "The array", "columns")
        table = replace(table_of_array(as_floats(array, "values")), reading=reading)
        return _narrowed(from_table(table, options), array.dtype)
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


def keeps_gaps(array: NDArray[Any], options: ReadingOptions) -> bool:
    """Whether these are points with gaps, which only a table can keep."""
    is_points = options.kind in (None, "points") and not options.similarity
    is_matrix = array.ndim == 2 and array.size > 0 and array.dtype.kind == "f"
    return is_points and is_matrix and bool(np.isnan(array.min()))


def _narrowed(upload: Upload, given: DTypeLike) -> Upload:
    """Points that were picked from an array by way of a table go back to its type."""
    data = upload.dataset.data
    if not isinstance(data, Points) or cell_type(given) not in NARROW_TYPES:
        return upload
    return upload._replace(dataset=replace(upload.dataset, data=data.narrowed(given)))


def _from_sparse(sparse: Sparse, options: ReadingOptions, limits: Limits) -> Upload:
    are_pairs = options.kind in ("distances", "pairs")
    own = "similarity" if are_pairs else "transpose"
    options.allow_only({"kind", "encoding", own}, "a sparse matrix")
    if not are_pairs and options.kind not in (None, "points"):
        raise InputError(f"A sparse matrix cannot be read as {options.kind}. Drop `kind`.")
    matrix = sparse.matrix.T if options.transpose else sparse.matrix
    n, d = matrix.shape
    limits.require_shape(n, d, sparse=True)
    if n > max(_FREE_ROWS, _MOST_ROWS_PER_ENTRY * matrix.nnz):
        raise InputError(
            f"The matrix has {n:,} rows but only {matrix.nnz:,} entries. Leave out the empty rows."
        )
    if are_pairs:
        return Upload(Dataset(pairs_of(matrix, are_similarities=options.similarity)), {})
    upload = Upload(Dataset(SparsePoints.of(matrix)), dict(sparse.reading))
    if not sparse.attributes:
        return upload
    if options.transpose:
        message = f"The lines' {' and '.join(sparse.attributes)} describe no item once transposed."
        return upload._replace(warnings=[Caveat("columns_left_out", message)])
    attributes = [Column(name, "attribute", None, each) for name, each in sparse.attributes.items()]
    return upload._replace(table=SourceTable([*attributes, Column("features", "feature", (0, d))]))


def pairs_of(matrix: Any, *, are_similarities: bool = False) -> Pairs:
    """The entries of a sparse matrix. The pairs that it lacks are far apart."""
    if matrix.shape != (matrix.shape[0],) * 2:
        raise InputError(f"A matrix of distances is square, but this one is {matrix.shape}.")
    entries = matrix.tocoo()
    ends, values, full = np.column_stack((entries.row, entries.col)), entries.data, 0.0
    if are_similarities:
        full = full_similarity(values[entries.row == entries.col])
        values = complement(values, full)
    return Pairs.of(matrix.shape[0], ends, values, full)


def _from_dataset(dataset: Dataset, options: ReadingOptions, limits: Limits) -> Upload:
    """A JSON object says all about itself, but its points may be transposed."""
    data = dataset.data
    allowed = {"kind"} if options.kind == data.kind else set()
    if options.transpose and isinstance(data, Points | SparsePoints) and not dataset.has_weights:
        allowed.add("transpose")
        points = Array(data.values) if isinstance(data, Points) else Sparse(data.matrix())
        upload = to_dataset(points, ReadingOptions(transpose=True), limits)
        dataset = Dataset(upload.dataset.data, dataset.columns, dataset.names)
    if unused := options.given() - allowed:
        raise InputError(f"The option {min(unused)} is for files, not a dataset object. Drop it.")
    return Upload(dataset, {})


def _from_distances(matrix: DistanceMatrix, options: ReadingOptions) -> Upload:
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
    return Upload(Dataset(data, matrix.names), {})
