"""Close pairs, and collecting them up to a limit."""

import threading
from typing import NamedTuple

import numpy as np

from dendrocut.runtime.arrays import Floats, Indexes, Longs


class ClosePairs(NamedTuple):
    firsts: Indexes
    """For each row, the first row that equals it. Only such rows are in a pair."""
    ends: Indexes
    """Each pair once, with its lower row first, in rising order."""
    distances: Floats
    recall: float | None = None
    """If the search was approximate: the estimated share that it finds of pairs at the radius."""


class TooManyPairsError(Exception):
    """More pairs are close than may be held."""


class Collector:
    """Takes pairs from any number of threads, in any order and more than once."""

    def __init__(self, radius: float, most: float) -> None:
        self.radius, self._most = radius, most
        self._keys: list[Longs] = [np.empty(0, np.int64)]
        self._distances: list[Floats] = [np.empty(0)]
        self._count, self._lock = 0, threading.Lock()

    def offer(self, rows: Indexes, others: Indexes, distances: Floats) -> None:
        is_close = distances <= self.radius
        rows, others = rows[is_close].astype(np.int64), others[is_close]
        keys = np.minimum(rows, others) << 32 | np.maximum(rows, others)
        with self._lock:
            self._count += len(keys)
            if self._count > self._most:
                raise TooManyPairsError
            self._keys.append(keys)
            self._distances.append(distances[is_close])

    def pairs(self) -> tuple[Indexes, Floats]:
        """The `ends` and `distances` of those so far."""
        self._keys = [np.concatenate(self._keys)]
        self._distances = [np.concatenate(self._distances)]
        order = np.argsort(self._keys[0])
        self._keys[0] = self._keys[0][order]
        is_first = np.ones(len(order), np.bool_)
        is_first[1:] = self._keys[0][1:] != self._keys[0][:-1]
        order = order[is_first]
        keys, distances = self._keys[0][is_first], self._distances[0][order]
        self._keys, self._distances, self._count = [keys], [distances], len(keys)
        ends = np.empty((len(keys), 2), np.int32)
        ends[:, 0], ends[:, 1] = keys >> 32, keys & 2**32 - 1
        return ends, distances
