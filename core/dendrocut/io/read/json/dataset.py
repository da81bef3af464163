"""A dataset's JSON form, which is also that of a job's inline data."""

from collections.abc import Callable
from typing import Any

from msgspec import Raw

from dendrocut.data import Data, Distances, Points, PointSets, SparsePoints, Strings, Tree
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut.io.read.json.arrays import (
    read_condensed,
    read_matrices,
    read_matrix,
    read_sparse,
    read_texts,
    read_vector,
)
from dendrocut.io.read.json.text import members

# A dataset has exactly one field of the first table, and any of the second.
_VALUES: dict[str, Callable[[Raw, str], Data]] = {
    "points": lambda text, name: Points.of(read_matrix(text, name)),
    "strings": lambda text, name: Strings.of(read_texts(text, name)),
    "point_sets": lambda text, name: PointSets.of(read_matrices(text, name)),
    "distances": lambda text, name: Distances.of(read_matrix(text, name)),
    "condensed_distances": lambda text, name: Distances.of_condensed(read_condensed(text, name)),
    "sparse": lambda text, name: SparsePoints.of(read_sparse(text, name)),
    "edges": lambda text, name: Tree.of(read_matrix(text, name)),
}
_EXTRAS: dict[str, Callable[[Raw, str], Any]] = {
    "names": read_texts,
    "columns": read_texts,
    "weights": read_vector,
}
FIELDS = (*_VALUES, *_EXTRAS)


def read_json_dataset(text: Raw, name: str) -> Dataset:
    fields = members(text, name, FIELDS)
    given = [field for field in fields if field in _VALUES]
    if len(given) != 1:
        raise InputError(f"{name} must have exactly one of these fields: {', '.join(_VALUES)}.")
    data = _VALUES[given[0]](fields.pop(given[0]), f"`{given[0]}`")
    extras = {field: _EXTRAS[field](value, f"`{field}`") for field, value in fields.items()}
    return Dataset(data, **extras)
