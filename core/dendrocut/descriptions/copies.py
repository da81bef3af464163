"""Rows that were entered more than once.

Copies fall into the same cluster and bring all their cells along, so together they are only one
piece of evidence that a word or an attribute goes with that cluster.
"""

from collections.abc import Iterator
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np
import pyarrow.compute as pc
from scipy.sparse import issparse

from dendrocut.descriptions.columns import Variables
from dendrocut.runtime.arrays import Flags, Indexes, Longs

_FEWEST_ORIGINALS, _ROWS_READ = 20, 1000
_ROOM = 10
_NEARLY_ALL = 0.95


def originals(variables: Variables, labels: Indexes) -> Flags | None:
    """Which rows are the first of their kind, or None if no copies matter.

    Equal rows are taken for copies only if the columns' values could make far more different rows
    than there are. In a table of a few flags, rows are equal by coincidence.
    """
    random = np.random.default_rng(0)
    keys, distinct = labels.astype(np.uint64), 0
    for blocks in _words(variables, random):
        for words in blocks:
            factors = random.integers(0, 2**64, words.shape[1], np.uint64) | np.uint64(1)
            keys += np.einsum("ij,j->i", words, factors)
        ordered = np.sort(keys)
        distinct = 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))
        if distinct >= _NEARLY_ALL * len(keys) and not (ordered[2:] == ordered[:-2]).any():
            return None
    rows = random.choice(len(keys), min(len(keys), _ROWS_READ), False)
    possible = accumulate(_variety(variables, rows), mul)
    if distinct < _FEWEST_ORIGINALS or all(count < _ROOM * distinct for count in possible):
        return None
    return np.bincount(np.unique(keys, return_index=True)[1], minlength=len(keys)) > 0


def _words(variables: Variables, random: np.random.Generator) -> Iterator[list[Any]]:
    """The columns as unsigned integers, in stages: texts are read only if they are needed."""
    blocks = [_dense(numbers.values, random) for numbers in variables.numbers]
    blocks += [categories.codes[:, None] for categories in variables.categories]
    blocks = [np.ascontiguousarray(each).view(f"u{min(4, each.itemsize)}") for each in blocks]
    yield blocks
    for text in variables.texts:
        yield [np.asarray(pc.index_in(text, pc.unique(text)), np.uint32)[:, None]]


def _dense(values: Any, random: np.random.Generator) -> Any:
    """A random sum of its entries stands for a sparse row."""
    if not issparse(values):
        return values
    used, slots = np.unique(values.indices, return_inverse=True)
    rows = np.repeat(np.arange(values.shape[0]), np.diff(values.indptr))
    return np.bincount(rows, values.data * random.random(len(used))[slots], values.shape[0])[
        :, None
    ]


def _variety(variables: Variables, rows: Longs) -> Iterator[int]:
    """How many different values each column has in these rows."""
    for numbers in variables.numbers:
        values = numbers.values[rows]
        if issparse(values):
            yield from (1 + np.unique(values.indices, return_counts=True)[1]).tolist()
        else:
            yield from (len(np.unique(column)) for column in values.T)
    yield from (len(np.unique(each.codes[rows])) for each in variables.categories)
    yield from (len(pc.unique(text.take(rows))) for text in variables.texts)
