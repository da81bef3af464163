"""The vectors of a dataset's texts: fitted once, kept with a result, and applied to new texts."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from dendrocut.data import Points, SparsePoints, Strings
from dendrocut.data.errors import Caveat
from dendrocut.features.text.model import TextModel, text_model
from dendrocut.features.text.tfidf import WordWeights


@dataclass(frozen=True, eq=False)
class Embeddings:
    """A sentence model, and what it made of the texts that were fitted."""

    model: str
    revision: str
    values: NDArray[np.float32]

    is_sparse: ClassVar[bool] = False

    @staticmethod
    def settings() -> dict[str, object]:
        """With the texts, they determine the vectors."""
        model = text_model()
        return {"model": model.name, "revision": model.revision}

    @staticmethod
    def likely_width(n: int) -> int:
        return text_model().width

    @classmethod
    def fit(cls, texts: Sequence[str]) -> Self:
        model = text_model()
        return cls(model.name, model.revision, model.embed(texts))

    @property
    def points(self) -> Points:
        return Points(self.values)

    def without_rows(self) -> Self:
        return replace(self, values=self.values[:0].copy())

    def apply(self, texts: Sequence[str]) -> Points:
        """By the same model, whichever is the default by now."""
        return Points(TextModel(self.model, self.revision).embed(texts))

    def caveats(self, texts: Sequence[str]) -> list[Caveat]:
        return TextModel(self.model, self.revision).caveats(texts)


TextVectors = Embeddings | WordWeights
"""Each has a row of unit length for each of the `DistinctTexts`."""


class DistinctTexts:
    """Sorted, so that their vectors depend neither on the order of the rows nor on their copies."""

    def __init__(self, strings: Strings) -> None:
        every = strings.texts()
        self.texts = sorted(set(every))
        place_of = {text: place for place, text in enumerate(self.texts)}
        self._places = np.array([place_of[text] for text in every], np.int64)

    def points(self, vectors: TextVectors) -> Points | SparsePoints:
        """One for each row."""
        return self.spread(vectors.points)

    def spread(self, distinct: Points | SparsePoints) -> Points | SparsePoints:
        """From a point for each text, one for each row."""
        return distinct.take(self._places)

    def new_points(self, vectors: TextVectors, new: Strings) -> Points | SparsePoints:
        """A known text gets the very vector that it has, and only the others are worked out."""
        distinct = DistinctTexts(new)
        places = np.array([self._place_of(text) for text in distinct.texts], np.int64)
        known, unknown = np.flatnonzero(places >= 0), np.flatnonzero(places < 0)
        parts: list[Any] = [vectors.points.take(places[known])] if len(known) else []
        if len(unknown):
            parts.append(vectors.apply([distinct.texts[each] for each in unknown]))
        both: Points | SparsePoints = parts[0].joined(parts[1]) if parts[1:] else parts[0]
        return both.take(np.argsort(np.append(known, unknown))[distinct._places])

    def _place_of(self, text: str) -> int:
        place = bisect_left(self.texts, text)
        return place if self.texts[place : place + 1] == [text] else -1


def text_points(strings: Strings, kind: type[TextVectors]) -> Points | SparsePoints:
    """For a caller that keeps nothing."""
    distinct = DistinctTexts(strings)
    return distinct.points(kind.fit(distinct.texts))
