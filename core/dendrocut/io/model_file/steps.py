"""The parts that take new rows of `inputs` columns to the `columns` that the metric measures."""

from typing import Annotated, Literal, Self

import numpy as np

from dendrocut.distances.metrics import columnwise, mahalanobis
from dendrocut.distances.registry import METRICS
from dendrocut.features import columns, preparation, rescaling
from dendrocut.features.text import components, tfidf, vectors
from dendrocut.io.model_file.parts import (
    Array,
    Count,
    Part,
    Positive,
    Sizes,
    finite,
    part_of,
    require,
    settle,
)
from dendrocut.io.model_file.rows import Factors
from dendrocut.methods import steps

_PARAMETERS = {"gower": "ranges", "mahalanobis": "whitening", "chi_square": "factors"}


class Form(Part):
    stands_for = steps.Form
    kind: Literal["points", "mixed", "strings", "point_sets"]
    n: Count
    d: Count | None
    has_gaps: bool
    is_sparse: bool
    is_planned: bool


class Scaling(Part):
    stands_for = rescaling.Scaling
    scale: Literal["none", "zscore", "range"]
    unit: Annotated[Array, finite("columns")]
    mean: Annotated[Array, finite("columns")]
    spread: Annotated[Array, finite("columns")]
    is_of_narrow: bool


class Number(Part):
    stands_for = columns.Number
    column: Count
    origin: float
    unit: float
    offset: float | None
    low: float
    high: float
    mean: float
    spread: Positive

    def verify(self, sizes: Sizes) -> None:
        require(self.unit, "a prepared number has a unit")


class Category(Part):
    stands_for = columns.Category
    column: Count
    codes: list[float]
    has_rest: bool


class TextComponents(Part):
    stands_for = components.Components
    column: Count
    model: str
    revision: str
    mean: Annotated[Array, finite("dimensions")]
    axes: Annotated[Array, finite("components dimensions")]
    has_own_sizes = True

    @classmethod
    def of(cls, value: components.Components) -> Self:
        mean, axes = np.array(value.mean), np.array(value.axes)
        return cls(value.column, value.model, value.revision, mean, axes)

    def value(self) -> components.Components:
        mean, axes = self.mean.tolist(), self.axes.tolist()
        return components.Components(self.column, self.model, self.revision, mean, axes)


class Preparation(Part):
    stands_for = preparation.Preparation
    numbers: list[Number]
    categories: list[Category]
    shares: list[float]
    loadings: list[list[float]]
    texts: list[TextComponents]

    def verify(self, sizes: Sizes) -> None:
        levels = sum(len(each.codes) + each.has_rest for each in self.categories)
        settle(sizes, "columns", len(self.numbers) + levels)
        settle(sizes, "columns", len(self.numbers) + len(self.shares))
        settle(sizes, "columns", len(self.loadings))
        require(len(set(map(len, self.loadings))) == 1, "the loadings are a table")
        inputs, scores = sizes["inputs"], sum(len(each.axes) for each in self.texts)
        read = [each.column for each in self.categories] + [each.column for each in self.texts]
        read += [each.column - scores for each in self.numbers]
        require(max(read) < inputs, "the prepared columns are in the table")


class SentenceModel(Part):
    stands_for = vectors.Embeddings
    model: str
    revision: str
    width: Count

    @classmethod
    def of(cls, value: vectors.Embeddings) -> Self:
        return cls(value.model, value.revision, value.values.shape[1])

    def value(self) -> vectors.Embeddings:
        return vectors.Embeddings(self.model, self.revision, np.empty((0, self.width), np.float32))

    def declare(self, sizes: Sizes) -> None:
        settle(sizes, "columns", self.width)


class WordWeights(Part):
    stands_for = tfidf.WordWeights
    words: list[str]
    """Those of the columns from the third on."""
    rarities: Annotated[Array, finite("columns")]

    @classmethod
    def of(cls, value: tfidf.WordWeights) -> Self:
        return cls(value.vocabulary.tobytes().decode().splitlines(), value.rarities)

    def value(self) -> tfidf.WordWeights:
        vocabulary = np.frombuffer("\n".join(self.words).encode(), np.uint8)
        no_rows = np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0)
        return tfidf.WordWeights(vocabulary, self.rarities, *no_rows)

    def declare(self, sizes: Sizes) -> None:
        settle(sizes, "columns", 2 + len(set("\n".join(self.words).splitlines())))
        settle(sizes, "columns", 2 + len(self.words))


class Ranges(Part):
    stands_for = columnwise.Ranges
    factors: Factors
    codes: list[list[float]]

    @classmethod
    def of(cls, value: columnwise.Ranges) -> Self:
        return cls(part_of(value.factors), [each.tolist() for each in value.codes])

    def value(self) -> columnwise.Ranges:
        return columnwise.Ranges(self.factors.value(), list(map(np.array, self.codes)))


class Whitening(Part):
    stands_for = mahalanobis.Whitening
    scaling: Scaling
    factor: Annotated[Array, finite("columns columns")]


class Measure(Part):
    stands_for = steps.Measure
    name: str
    p: Positive | None
    is_swapped: bool
    ranges: Ranges | None
    whitening: Whitening | None
    factors: Annotated[Array | None, finite("columns")]

    def verify(self, sizes: Sizes) -> None:
        require(self.name in METRICS and not METRICS[self.name].vectors, "the metric is known")
        for metric, name in _PARAMETERS.items():
            has = getattr(self, name) is not None
            require(has == (self.name == metric), f"only {metric} has `{name}`")
        require(self.p is None or METRICS[self.name].takes_p, "the metric takes a `p`")
        require(not self.is_swapped or self.name == "haversine", "only haversine is swapped")


class Steps(Part):
    stands_for = steps.Steps
    form: Form
    measure: Measure
    preparation: Preparation | None
    scaling: Scaling | None
    embeddings: SentenceModel | None
    word_weights: WordWeights | None

    def declare(self, sizes: Sizes) -> None:
        """The family of the rows that the steps give counts as a size, so that rows can ask."""
        form, makers = self.form, (self.preparation, self.embeddings, self.word_weights)
        require(sum(map(bool, (*makers, self.scaling))) <= 1, "there is one way to the columns")
        settle(sizes, "inputs", form.d or 0)
        if not any(makers):
            settle(sizes, "columns", form.d or 0)
        require(bool(form.d) == (form.kind != "strings"), "only strings have no columns")
        kind = "points" if any(makers) else form.kind
        require(kind in METRICS[self.measure.name].kinds, f"the metric takes {kind}")
        is_sparse = bool(self.word_weights) if any(makers) else form.is_sparse
        sizes[f"{'sparse' if is_sparse else 'dense'} points" if kind == "points" else kind] = 1
