"""All that was fitted on the way from a dataset to the rows that a method sees, as one value."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import msgspec
import numpy as np
import xxhash
from numpy.typing import NDArray

from dendrocut.data import Data, GappedPoints, Points, SparsePoints, Strings, densified
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut.data.features import FeatureTable
from dendrocut.distances.metrics.columnwise import Ranges
from dendrocut.distances.metrics.mahalanobis import Whitening
from dendrocut.distances.registry import METRICS, FittedMetric
from dendrocut.features.preparation import Preparation, with_scores
from dendrocut.features.rescaling import Scale, Scaling
from dendrocut.features.text.tfidf import WordWeights
from dendrocut.features.text.vectors import DistinctTexts, Embeddings, TextVectors
from dendrocut.runtime.arrays import Floats

# Sparse new rows may always be made dense up to this many cells, and beyond it to the job's own.
_MOST_NEW_CELLS = 2**24


@dataclass(frozen=True)
class Form:
    """Of the rows that the steps take."""

    kind: str
    n: int
    """How many the steps were fitted to."""
    d: int | None
    """Under a preparation, the columns of its table."""
    has_gaps: bool
    is_sparse: bool
    """Whether they are measured as sparse rows."""
    is_planned: bool
    """Whether their columns were judged for a preparation, though they may have needed none."""


@dataclass(frozen=True, eq=False)
class Measure:
    """A `FittedMetric` as plain data. A metric has at most one of the parameters."""

    name: str
    p: float | None = None
    is_swapped: bool = False
    ranges: Ranges | None = None
    whitening: Whitening | None = None
    factors: Floats | None = None

    @classmethod
    def of(cls, fitted: FittedMetric) -> Self:
        name = fitted.metric.name
        match fitted.arguments:
            case ():
                return cls(name)
            case (True,):
                return cls(name, is_swapped=True)
            case (float() | int() as p,):
                return cls(name, p=p)
            case (Ranges() as ranges,):
                return cls(name, ranges=ranges)
            case (Whitening() as whitening,):
                return cls(name, whitening=whitening)
        [factors] = fitted.arguments
        assert isinstance(factors, np.ndarray)
        return cls(name, factors=factors)

    def fitted(self) -> FittedMetric:
        given = self.p, self.is_swapped or None, self.ranges, self.whitening, self.factors
        return FittedMetric(METRICS[self.name], tuple(each for each in given if each is not None))


@dataclass(frozen=True, eq=False)
class Steps:
    """Make dense; prepare, scale or make vectors of texts; and measure.

    It holds dataclasses, named tuples, plain values and arrays, and none of the known rows.
    """

    form: Form
    measure: Measure
    preparation: Preparation | None = None
    scaling: Scaling | None = None
    embeddings: Embeddings | None = None
    word_weights: WordWeights | None = None

    @property
    def vectors(self) -> TextVectors | None:
        return self.embeddings or self.word_weights

    @property
    def scale(self) -> Scale:
        """Prepared numbers are standardised."""
        return "zscore" if self.preparation else self.scaling.scale if self.scaling else "none"

    @cached_property
    def metric(self) -> FittedMetric:
        """It measures what `apply` gives."""
        return self.measure.fitted()

    def to_bytes(self) -> bytes:
        return msgspec.msgpack.encode(self, enc_hook=_packed)

    @classmethod
    def of_bytes(cls, stored: bytes) -> Self:
        """Only for what `to_bytes` gave, since nothing checks that the parts fit each other."""
        return msgspec.msgpack.decode(stored, type=cls, dec_hook=lambda _, each: _unpacked(*each))

    def digest(self) -> str:
        return xxhash.xxh3_128_hexdigest(self.to_bytes())

    def apply(self, rows: Dataset) -> Data:
        """New rows in the form and under the scaling of the known ones."""
        form, new = self.form, rows.data
        if vectors := self.vectors:
            texts = DistinctTexts(strings_of(rows))
            return texts.spread(vectors.apply(texts.texts))
        if self.preparation:
            return self.preparation.apply(self.table(rows))
        if (new.kind, new.d) != (form.kind, form.d):
            width = f" of {form.d} columns" if form.d else ""
            raise InputError(f"The known rows are {form.kind}{width}. Give the same here.")
        if new.has_gaps and not form.has_gaps:
            raise InputError(
                "The new rows have gaps, but the known ones had none. Fill or drop them."
            )
        if form.is_sparse:
            return SparsePoints.of(new.values) if isinstance(new, (Points, GappedPoints)) else new
        if isinstance(new, SparsePoints) and new.n > (
            most := max(form.n, _MOST_NEW_CELLS // new.d)
        ):
            raise InputError(
                f"The known rows are a dense table of {new.d:,} columns, and {new.n:,} new rows "
                f"are too many to make dense. Send up to {most:,} at a time."
            )
        return self.scaling.apply_to(densified(new)) if self.scaling else densified(new)

    def table(self, rows: Dataset) -> FeatureTable:
        """What the preparation reads of new rows."""
        assert self.preparation is not None
        new, count, texts = rows.data, self.form.d, self.preparation.texts
        if (rows.feature_count or new.d) != count or new.kind not in ("points", "mixed"):
            raise InputError(f"The known rows are a table of {count} columns. Give the same.")
        table = offered_table(replace(rows, data=densified(new)), prepares=True)
        if texts and not table.texts:
            raise InputError("The known rows are a table with text. Give the same.")
        return with_scores(table, texts, is_known=False)


def _packed(array: NDArray[Any]) -> tuple[str, tuple[int, ...], bytes]:
    return array.dtype.str, array.shape, array.tobytes()


def _unpacked(dtype: str, shape: list[int], content: bytes) -> NDArray[Any]:
    return np.frombuffer(content, dtype).reshape(shape).copy()


def strings_of(rows: Dataset) -> Strings:
    if not isinstance(rows.data, Strings):
        raise InputError("The known rows are strings. Give the same here.")
    return rows.data


def offered_table(dataset: Dataset, *, prepares: bool) -> FeatureTable:
    further = dataset.features if prepares else None
    return further or FeatureTable.of(dataset.data, dataset.columns)
