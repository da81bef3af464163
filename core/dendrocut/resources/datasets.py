"""The bytes of a dataset, which for a stored one are judged from its record alone."""

from typing import Protocol

from dendrocut.data.dataset import Dataset, DataSummary
from dendrocut.distances.matrix import matrix_bytes

# For a record that does not say what its dataset takes.
_UNKNOWN_ROW_BYTES = 256


class StoredDataset(DataSummary, Protocol):
    @property
    def stored_bytes(self) -> int: ...

    @property
    def has_text_features(self) -> bool:
        """Whether `prepare` embeds a column of its table."""

    @property
    def has_names(self) -> bool: ...

    @property
    def has_dropped_rows(self) -> bool: ...


def table_bytes(dataset: DataSummary) -> int:
    """Of the rows as a dense table of doubles, if they have columns."""
    return 8 * dataset.n * (dataset.d or 0) if dataset.kind in ("points", "mixed") else 0


def value_bytes(dataset: Dataset | StoredDataset) -> int:
    """Of the values as they are held, which may be sparse or narrow."""
    if isinstance(dataset, Dataset):
        return sum(array.nbytes for array in dataset.data.arrays().values())
    return _shaped_bytes(dataset) or other_bytes(dataset)


def widened_bytes(dataset: StoredDataset) -> int:
    """All that is stored of it, with narrow values as float64."""
    return _shaped_bytes(dataset) * 8 // dataset.item_size + other_bytes(dataset)


def other_bytes(dataset: StoredDataset) -> int:
    """The names, the table, and any values whose shape does not tell their size."""
    if not dataset.stored_bytes:
        return _UNKNOWN_ROW_BYTES * dataset.n
    return max(0, dataset.stored_bytes - _shaped_bytes(dataset))


def _shaped_bytes(dataset: DataSummary) -> int:
    """Of the values, if their shape tells; else 0."""
    if dataset.sparse:
        return 0
    by_kind = {"distances": matrix_bytes(dataset.n), "edges": 16 * dataset.n}
    return by_kind.get(dataset.kind, table_bytes(dataset) * dataset.item_size // 8)
