"""The metrics by name. Adding one takes a function that makes its space, and an entry here."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from typing import Any

from dendrocut.data import Data, Strings, densified
from dendrocut.data.errors import Fix, InputError
from dendrocut.distances.metrics.angular import correlation_space, cosine_space, spearman_space
from dendrocut.distances.metrics.columnwise import (
    BRAY_CURTIS,
    CANBERRA,
    CORRELATION,
    COSINE,
    POWER,
    columnwise_space,
    fit_ranges,
    gower_space,
    squared_space,
)
from dendrocut.distances.metrics.counting import hamming_space, jaccard_space
from dendrocut.distances.metrics.dinu import dinu_space
from dendrocut.distances.metrics.hausdorff import hausdorff_space
from dendrocut.distances.metrics.haversine import haversine_space, is_longitude_first
from dendrocut.distances.metrics.kendall import kendall_space
from dendrocut.distances.metrics.levenshtein import levenshtein_space
from dendrocut.distances.metrics.mahalanobis import fit_whitening, mahalanobis_space
from dendrocut.distances.metrics.minkowski import minkowski_space
from dendrocut.distances.metrics.pairs import pair_space
from dendrocut.distances.metrics.precomputed import precomputed_space
from dendrocut.distances.metrics.profiles import (
    chi_square_space,
    fit_chi_square,
    hellinger_space,
    total_variation_space,
)
from dendrocut.distances.metrics.sparse import (
    MAGNITUDES,
    SQUARES,
    sparse_cosine_space,
    sparse_jaccard_space,
    sparse_norm_space,
)
from dendrocut.distances.narrow import points_space
from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.distances.space import SQUARE, Space, Units
from dendrocut.features.text.tfidf import WordWeights
from dendrocut.features.text.vectors import Embeddings, TextVectors, text_points


@dataclass(frozen=True)
class Metric:
    name: str
    summary: str
    kinds: tuple[str, ...]
    build: Callable[..., Space]
    aliases: tuple[str, ...] = ()
    takes_p: bool = False
    fit: Callable[[Any], object] | None = None
    """Set if a distance depends on the whole data. `build` then also takes what this finds."""
    with_gaps: Callable[..., Space] | None = None
    """Like `build`, for points with gaps."""
    when_sparse: Callable[..., Space] | None = None
    """Like `build`, for sparse data. Without it, sparse points are made dense."""
    takes_scale: bool = True
    """False if a column's zero or unit carries its meaning, which scaling would destroy."""
    geometry: str | None = None
    """Set if the distances are `euclidean`, `manhattan` or `chebyshev` ones between transformed
    rows, or are `spherical`: they rise with Euclidean ones between rows of length 1."""
    feels_units: bool = False
    """Whether it adds up differences between columns, so that a column's unit sets its weight."""
    copies: tuple[float, float] = (1, 2)
    """The copies of the data that its space keeps, and those that it needs besides while it is
    made. A metric that `feels_units` reads dense points without gaps where they lie."""
    reads_narrow: bool = False
    """Whether it widens narrow values, such as float32, a row at a time and so needs no copy."""
    vectors: type[TextVectors] | None = None
    """Set if it is the cosine distance between these vectors of texts. A job fits them as a step
    of its own, and measures them as points."""


def _of_texts(name: str, summary: str, vectors: type[TextVectors]) -> Metric:
    def build(strings: Strings) -> Space:
        return make_space(text_points(strings, vectors), "cosine")

    return Metric(name, summary, ("strings",), build, vectors=vectors)


_POINTS = ("points",)

# The first metric that fits a kind of data is that kind's default.
METRICS = {
    metric.name: metric
    for metric in (
        Metric(
            "euclidean",
            "Straight-line distance.",
            _POINTS,
            partial(minkowski_space, p=2),
            aliases=("l2",),
            with_gaps=partial(columnwise_space, rule=POWER, p=2),
            when_sparse=partial(sparse_norm_space, rule=SQUARES),
            feels_units=True,
            geometry="euclidean",
            reads_narrow=True,
        ),
        Metric(
            "sqeuclidean",
            "The square of the Euclidean distance.",
            _POINTS,
            lambda points: points_space(points, EUCLIDEAN, Units(SQUARE)),
            with_gaps=squared_space,
            when_sparse=partial(sparse_norm_space, rule=SQUARES, curve=SQUARE),
            feels_units=True,
        ),
        Metric(
            "manhattan",
            "The sum of the absolute differences.",
            _POINTS,
            partial(minkowski_space, p=1),
            aliases=("l1", "cityblock"),
            with_gaps=partial(columnwise_space, rule=POWER, p=1),
            when_sparse=partial(sparse_norm_space, rule=MAGNITUDES),
            feels_units=True,
            geometry="manhattan",
            reads_narrow=True,
        ),
        Metric(
            "chebyshev",
            "The largest absolute difference.",
            _POINTS,
            partial(minkowski_space, p=math.inf),
            aliases=("maximum", "linf"),
            with_gaps=partial(columnwise_space, rule=POWER, p=math.inf),
            feels_units=True,
            geometry="chebyshev",
            reads_narrow=True,
        ),
        Metric(
            "minkowski",
            "The p-norm of the difference, with p from `minkowski_p`.",
            _POINTS,
            minkowski_space,
            takes_p=True,
            with_gaps=lambda points, p=2: columnwise_space(points, POWER, p),
            feels_units=True,
        ),
        Metric(
            "cosine",
            "1 - the cosine of the angle between two rows.",
            _POINTS,
            cosine_space,
            with_gaps=partial(columnwise_space, rule=COSINE),
            when_sparse=sparse_cosine_space,
            geometry="spherical",
            reads_narrow=True,
        ),
        Metric(
            "correlation",
            "1 - Pearson's correlation of two rows.",
            _POINTS,
            correlation_space,
            with_gaps=partial(columnwise_space, rule=CORRELATION),
            geometry="spherical",
            reads_narrow=True,
        ),
        Metric(
            "spearman",
            "1 - the correlation of two rows' ranks.",
            _POINTS,
            spearman_space,
            geometry="spherical",
            copies=(1, 6),
        ),
        Metric(
            "braycurtis",
            "The sum of the absolute differences, over the sum of both rows.",
            _POINTS,
            partial(columnwise_space, rule=BRAY_CURTIS),
            with_gaps=partial(columnwise_space, rule=BRAY_CURTIS),
            takes_scale=False,
        ),
        Metric(
            "canberra",
            "The sum of each absolute difference over the sum of its two magnitudes.",
            _POINTS,
            partial(columnwise_space, rule=CANBERRA),
            with_gaps=partial(columnwise_space, rule=CANBERRA),
            takes_scale=False,
        ),
        Metric(
            "gower",
            "The mean difference: of numbers over their range, and 1 for unequal categories.",
            ("points", "mixed"),
            gower_space,
            fit=fit_ranges,
            with_gaps=gower_space,
            copies=(1, 3),
        ),
        Metric(
            "mahalanobis",
            "Euclidean distance after whitening by the sample covariance.",
            _POINTS,
            mahalanobis_space,
            fit=fit_whitening,
            geometry="euclidean",
        ),
        Metric(
            "hellinger",
            "Euclidean distance between the roots of row profiles, from 0 to 1.",
            _POINTS,
            hellinger_space,
            takes_scale=False,
            geometry="euclidean",
        ),
        Metric(
            "chi_square",
            "The distance between row profiles of correspondence analysis.",
            _POINTS,
            chi_square_space,
            takes_scale=False,
            fit=fit_chi_square,
            geometry="euclidean",
        ),
        Metric(
            "total_variation",
            "Half the Manhattan distance between row profiles.",
            _POINTS,
            total_variation_space,
            takes_scale=False,
            geometry="manhattan",
        ),
        Metric(
            "jaccard",
            "Of the columns that are not 0 in either row, the share that are 0 in one.",
            _POINTS,
            jaccard_space,
            when_sparse=sparse_jaccard_space,
            takes_scale=False,
        ),
        Metric(
            "haversine",
            "Kilometres on the Earth between rows of latitude and longitude in degrees.",
            _POINTS,
            haversine_space,
            takes_scale=False,
            copies=(1.5, 4.5),
        ),
        Metric(
            "kendall",
            "The number of pairs of columns that two rows order oppositely.",
            _POINTS,
            kendall_space,
            copies=(2, 5),
        ),
        Metric(
            "levenshtein",
            "The fewest insertions, deletions and substitutions of code points.",
            ("strings",),
            levenshtein_space,
        ),
        Metric(
            "hamming",
            "The number of positions that differ.",
            ("points", "strings"),
            hamming_space,
            copies=(2, 1),
        ),
        Metric(
            "dinu",
            "Rank distance: how far the symbols move, each numbered by its occurrence.",
            ("strings",),
            dinu_space,
            copies=(1, 12),
        ),
        _of_texts(
            "semantic",
            "How far two texts are in meaning: the cosine distance between their embeddings.",
            Embeddings,
        ),
        _of_texts(
            "tfidf",
            "The cosine distance between two texts' word weights. It needs no model.",
            WordWeights,
        ),
        Metric(
            "hausdorff",
            "The farthest that a point of either set is from the other set.",
            ("point_sets",),
            hausdorff_space,
        ),
        Metric(
            "precomputed",
            "The distances as given.",
            ("distances", "edges"),
            precomputed_space,
            when_sparse=pair_space,
            copies=(2, 4),
        ),
    )
}


def resolve_metric(name: str | None, kind: str) -> Metric:
    """The metric with this name or alias, or the kind's default."""
    fitting = [metric for metric in METRICS.values() if kind in metric.kinds]
    if name is None:
        return fitting[0]
    known = {alias: each for each in METRICS.values() for alias in (each.name, *each.aliases)}
    choices = f"The metrics for {kind} are: {', '.join(metric.name for metric in fitting)}."
    if name not in known:
        hint = "".join(f" Did you mean {match!r}?" for match in get_close_matches(name, known, 1))
        raise InputError(f"There is no metric {name!r}.{hint} {choices}")
    if known[name] not in fitting:
        raise InputError(f"The metric {name!r} does not apply to {kind}. {choices}")
    return known[name]


def no_gaps(subject: str) -> InputError:
    """For what needs every value."""
    return InputError(
        f"{subject} cannot pass over gaps. Upload the file again with its gaps filled or dropped.",
        fixes=[Fix("Fill gaps with the column's mean", read={"missing": "mean"})],
    )


def is_swapped(metric: str | None, columns: Sequence[str] | None) -> bool:
    """Whether the metric takes these columns the other way round, by their names."""
    return metric == "haversine" and is_longitude_first(columns)


@dataclass(frozen=True, eq=False)
class FittedMetric:
    """A metric with all that it takes from one dataset, so that other rows are measured alike."""

    metric: Metric
    arguments: tuple[object, ...]

    def space(self, data: Data) -> Space:
        metric = self.metric
        if data.sparse and metric.when_sparse:
            return metric.when_sparse(data)
        build = metric.with_gaps if data.has_gaps else metric.build
        if build is None:
            raise no_gaps(f"The metric {metric.name!r}")
        return build(densified(data), *self.arguments)


def fit_metric(
    data: Data,
    metric: str | None = None,
    minkowski_p: float | None = None,
    columns: Sequence[str] | None = None,
) -> FittedMetric:
    chosen = resolve_metric(metric, data.kind)
    if data.has_gaps and chosen.with_gaps is None:
        raise no_gaps(f"The metric {chosen.name!r}")
    if chosen.fit:
        return FittedMetric(chosen, (chosen.fit(densified(data)),))
    if chosen.takes_p and minkowski_p is not None:
        return FittedMetric(chosen, (minkowski_p,))
    return FittedMetric(chosen, (True,) if is_swapped(chosen.name, columns) else ())


def make_space(
    data: Data,
    metric: str | None = None,
    minkowski_p: float | None = None,
    *,
    columns: Sequence[str] | None = None,
) -> Space:
    return fit_metric(data, metric, minkowski_p, columns).space(data)
