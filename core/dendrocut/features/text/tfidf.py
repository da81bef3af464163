"""Texts as the weights of their words, which needs no model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from dendrocut.data import SparsePoints
from dendrocut.data.errors import Caveat
from dendrocut.features.text.cleaning import clean_text
from dendrocut.features.text.words import normalised, terms
from dendrocut.runtime.arrays import Floats, Indexes, Longs
from dendrocut.runtime.parallel import raise_if_stopped
from dendrocut.runtime.progress import report_progress

# The first two columns stand for no word. They give every text a direction.
_WORDLESS, _UNKNOWN, _FIRST_WORD = range(3)
_TEXTS_PER_REPORT = 1000


@dataclass(frozen=True, eq=False)
class WordWeights:
    """A vocabulary, and the sparse rows of the texts that it was fitted to.

    A word that a text uses c times weighs (1 + ln c) (1 + ln((1 + n) / (1 + m))), where m of the n
    texts use it. Each row is then scaled to length 1.
    """

    vocabulary: NDArray[np.uint8]
    """The words in the order of their columns, as lines of UTF-8."""
    rarities: Floats
    """Each column's second factor."""
    offsets: Longs
    columns: Indexes
    values: Floats

    is_sparse: ClassVar[bool] = True
    model: ClassVar[None] = None
    revision: ClassVar[None] = None

    @staticmethod
    def settings() -> dict[str, object]:
        """With the texts, they determine the vectors. A change of the weights needs a new one."""
        return {"weights": 1}

    @staticmethod
    def likely_width(n: int) -> int:
        """A vocabulary grows with about the root of the number of texts."""
        return 100 * math.isqrt(n)

    @classmethod
    def fit(cls, texts: Sequence[str]) -> Self:
        column_of: dict[str, int] = {}
        counts = _counts(texts, column_of)
        users = np.bincount(counts.indices, minlength=counts.shape[1])
        rarities = 1 + np.log((1 + len(texts)) / (1 + users))
        rows = _weighed(counts, rarities)
        vocabulary = np.frombuffer("\n".join(column_of).encode(), np.uint8)
        return cls(vocabulary, rarities, rows.offsets, rows.columns, rows.values)

    @property
    def points(self) -> SparsePoints:
        shape = np.array([len(self.offsets) - 1, len(self.rarities)], np.int64)
        return SparsePoints(shape, self.offsets, self.columns, self.values)

    def without_rows(self) -> Self:
        offsets, columns, values = self.offsets[:1], self.columns[:0], self.values[:0]
        return replace(self, offsets=offsets.copy(), columns=columns.copy(), values=values.copy())

    def apply(self, texts: Sequence[str]) -> SparsePoints:
        """Unknown words share a column, so that they still set a text apart from the known ones."""
        known = len(self.rarities)
        counts = _counts(texts, dict(self._column_of))
        rarities = np.full(counts.shape[1], self.rarities[_UNKNOWN])
        rarities[:known] = self.rarities
        rows = _weighed(counts, rarities).matrix()
        unknown = np.sqrt(rows[:, known:].power(2).sum(axis=1))
        places = np.arange(len(texts)), np.full(len(texts), _UNKNOWN)
        return SparsePoints.of(rows[:, :known] + csr_array((unknown, places), (len(texts), known)))

    def caveats(self, texts: Sequence[str]) -> list[Caveat]:
        return []

    @cached_property
    def _column_of(self) -> dict[str, int]:
        words = self.vocabulary.tobytes().decode().splitlines()
        return {word: column for column, word in enumerate(words, _FIRST_WORD)}


def _counts(texts: Sequence[str], column_of: dict[str, int]) -> csr_array:
    """How often each text uses each word. A new word is added to `column_of`."""
    parts, lengths = [], [0]
    for start in range(0, len(texts), _TEXTS_PER_REPORT):
        raise_if_stopped()
        report_progress(start, len(texts))
        columns: list[int] = []
        for text in texts[start : start + _TEXTS_PER_REPORT]:
            words = terms(normalised(clean_text(text)))
            found = [column_of.setdefault(word, _FIRST_WORD + len(column_of)) for word in words]
            columns += found or [_WORDLESS]
            lengths.append(len(found) or 1)
        parts.append(np.array(columns, np.int32))
    shape = len(texts), _FIRST_WORD + len(column_of)
    counts = csr_array((np.ones(sum(lengths)), np.concatenate(parts), np.cumsum(lengths)), shape)
    counts.sum_duplicates()
    return counts


def _weighed(counts: csr_array, rarities: Floats) -> SparsePoints:
    weights = (1 + np.log(counts.data)) * rarities[counts.indices]
    lengths = np.sqrt(np.add.reduceat(weights**2, counts.indptr[:-1]))
    weights /= lengths.repeat(np.diff(counts.indptr))
    return SparsePoints.of(csr_array((weights, counts.indices, counts.indptr), counts.shape))
