"""Some of the rows, whatever kind of data they are."""

from dataclasses import replace

import numpy as np

from dendrocut.data import Data, Tree
from dendrocut.data.dataset import Dataset
from dendrocut.runtime.arrays import Indexes, Longs


def rows_at(data: Data, rows: Indexes | Longs) -> Data:
    """In that order. If they are all, each in its place, nothing is copied."""
    assert not isinstance(data, Tree)
    if len(rows) == data.n and np.array_equal(rows, np.arange(data.n)):
        return data
    return data.take(np.asarray(rows, np.int64))


def dataset_at(dataset: Dataset, rows: Indexes | Longs) -> Dataset:
    """With their features, and without names or weights."""
    table = dataset.features and replace(dataset.features, values=dataset.features.values[rows])
    return replace(
        dataset, data=rows_at(dataset.data, rows), names=None, weights=None, features=table
    )
