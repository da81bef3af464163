"""The metrics by name. Adding one takes a function that makes its space, and an entry here."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial

from dendrocut.data import Data
from dendrocut.data.errors import InputError
from dendrocut.distances.angular import correlation_space, cosine_space
from dendrocut.distances.counting import hamming_space, jaccard_space
from dendrocut.distances.dinu import dinu_space
from dendrocut.distances.hausdorff import hausdorff_space
from dendrocut.distances.haversine import haversine_space
from dendrocut.distances.kendall import kendall_space
from dendrocut.distances.levenshtein import levenshtein_space
from dendrocut.distances.mahalanobis import mahalanobis_space
from dendrocut.distances.minkowski import minkowski_space
from dendrocut.distances.norms import EUCLIDEAN, norm_space
from dendrocut.distances.precomputed import precomputed_space
from dendrocut.distances.profiles import chi_square_space, hellinger_space, total_variation_space
from dendrocut.distances.space import SQUARE, Space, Units


@dataclass(frozen=True)
class Metric:
    name: str
    summary: str
    kinds: tuple[str, ...]
    build: Callable[..., Space]
    aliases: tuple[str, ...] = ()
    takes_p: bool = False
    is_fitted: bool = False
    """Whether a distance depends on the whole data. `build` then also takes that data."""
    geometry: str | None = None
    """Set if the distances are `euclidean` or `manhattan` ones between transformed rows."""
    feels_units: bool = False
    """Whether it adds up differences between columns, so that a column's unit sets its weight."""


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
            feels_units=True,
            geometry="euclidean",
        ),
        Metric(
            "sqeuclidean",
            "The square of the Euclidean distance.",
            _POINTS,
            lambda points: norm_space(points.values, EUCLIDEAN, Units(SQUARE)),
            feels_units=True,
        ),
        Metric(
            "manhattan",
            "The sum of the absolute differences.",
            _POINTS,
            partial(minkowski_space, p=1),
            aliases=("l1", "cityblock"),
            feels_units=True,
            geometry="manhattan",
        ),
        Metric(
            "chebyshev",
            "The largest absolute difference.",
            _POINTS,
            partial(minkowski_space, p=math.inf),
            aliases=("maximum", "linf"),
            feels_units=True,
        ),
        Metric(
            "minkowski",
            "The p-norm of the difference, with p from `minkowski_p`.",
            _POINTS,
            minkowski_space,
            takes_p=True,
            feels_units=True,
        ),
        Metric("cosine", "1 - the cosine of the angle between two rows.", _POINTS, cosine_space),
        Metric("correlation", "1 - Pearson's correlation of two rows.", _POINTS, correlation_space),
        Metric(
            "mahalanobis",
            "Euclidean distance after whitening by the sample covariance.",
            _POINTS,
            mahalanobis_space,
            is_fitted=True,
            geometry="euclidean",
        ),
        Metric(
            "hellinger",
            "Euclidean distance between the roots of row profiles, from 0 to 1.",
            _POINTS,
            hellinger_space,
            geometry="euclidean",
        ),
        Metric(
            "chi_square",
            "The distance between row profiles of correspondence analysis.",
            _POINTS,
            chi_square_space,
            is_fitted=True,
            geometry="euclidean",
        ),
        Metric(
            "total_variation",
            "Half the Manhattan distance between row profiles.",
            _POINTS,
            total_variation_space,
            geometry="manhattan",
        ),
        Metric(
            "jaccard",
            "Of the columns that are not 0 in either row, the share that are 0 in one.",
            _POINTS,
            jaccard_space,
        ),
        Metric(
            "haversine",
            "Kilometres on the Earth between rows of latitude and longitude in degrees.",
            _POINTS,
            haversine_space,
        ),
        Metric(
            "kendall",
            "The number of pairs of columns that two rows order oppositely.",
            _POINTS,
            kendall_space,
        ),
        Metric(
            "levenshtein",
            "The fewest insertions, deletions and substitutions of code points.",
            ("strings",),
            levenshtein_space,
        ),
        Metric(
            "hamming", "The number of positions that differ.", ("points", "strings"), hamming_space
        ),
        Metric(
            "dinu",
            "Rank distance: how far the symbols move, each numbered by its occurrence.",
            ("strings",),
            dinu_space,
        ),
        Metric(
            "hausdorff",
            "The farthest that a point of either set is from the other set.",
            ("point_sets",),
            hausdorff_space,
        ),
        Metric("precomputed", "The distances as given.", ("distances", "edges"), precomputed_space),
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


def make_space(
    data: Data,
    metric: str | None = None,
    minkowski_p: float | None = None,
    *,
    fitted_to: Data | None = None,
) -> Space:
    chosen = resolve_metric(metric, data.kind)
    if chosen.is_fitted:
        return chosen.build(data, fitted_to or data)
    if chosen.takes_p and minkowski_p is not None:
        return chosen.build(data, minkowski_p)
    return chosen.build(data)
