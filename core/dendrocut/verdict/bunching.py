"""Whether rows bunch more than those of formless data do.

No one measure sees all kinds of groups, so there are several. Each is compared with its values on
surrogates, which are drawn only until the answer is plain.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import repeat

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError
from scipy.special import stdtrit

from dendrocut.runtime.arrays import Floats, Longs
from dendrocut.verdict.sample import Sample, leading_scores, principal_scores
from dendrocut.verdict.surrogates import surrogates, with_indicators

_COMPONENTS = 10
_MEASURED_ROWS, _NEIGHBOUR = 400, 4
_MOST_TREE_COLUMNS, _BLOCK_ROWS = 3, 100

Rounds = Sequence[tuple[int, float, float]]
"""After so many surrogates a test ends, if the chance is below the first or above the second."""
IN_FULL: Rounds = (5, 2e-4, 1.0), (10, 2e-4, 0.25), (20, 1e-3, 0.1), (40, 0.02, 0.02)
AT_A_GLANCE = IN_FULL[:1]
FOR_A_HINT: Rounds = [(20, 0.1, 0.1)]


def is_bunched(scores: Floats, random: np.random.Generator, rounds: Rounds = IN_FULL) -> bool:
    """Beside a Gaussian copula with the same margins and correlations."""
    return _stands_out(_measures, scores, surrogates(scores, random), rounds)


def is_uneven(points: Floats, random: np.random.Generator) -> bool:
    """Beside rows that fill the convex hull of these two or three coordinates evenly.

    A disc or a triangle is no Gaussian copula, but has no groups either.
    """
    try:
        corners = points[ConvexHull(points).simplices]
    except QhullError:
        return True
    # The points are centred, so each face makes a simplex with the origin.
    volumes = np.abs(np.linalg.det(corners))

    def filled() -> Iterator[Floats]:
        while True:
            chosen = random.choice(corners, len(points), p=volumes / volumes.sum())
            weights = random.dirichlet(np.ones(1 + points.shape[1]), len(points))
            yield np.einsum("rc,rcd->rd", weights[:, 1:], chosen)

    probes = next(filled())

    def emptiness(rows: Floats) -> list[float]:
        return [float(np.mean(KDTree(rows).query(probes)[0] ** 4) ** 0.25), _crowding(rows)]

    return _stands_out(emptiness, points, filled())


def is_dependent(sample: Sample, random: np.random.Generator) -> bool:
    """Whether the main trend is stronger than it is with each column shuffled on its own."""

    def trend(values: Floats) -> list[float]:
        rows = Sample(values, sample.is_category)
        centred = with_indicators(rows.standardised(), rows)
        return [float(leading_scores(centred, _COMPONENTS, random)[:, 0].std())]

    shuffles = (random.permuted(values, axis=0) for values in repeat(sample.values))
    return _stands_out(trend, sample.values, shuffles)


def _stands_out(
    measures: Callable[[Floats], list[float]],
    given: Floats,
    formless: Iterator[Floats],
    rounds: Rounds = IN_FULL,
) -> bool:
    """Whether any measure is too high to be one more of the surrogates', by Student's t."""
    own, drawn = np.array(measures(given)), list[list[float]]()
    for count, surely, surely_not in rounds:
        drawn += [measures(next(formless)) for _ in range(count - len(drawn))]
        spread = np.std(drawn, axis=0, ddof=1) * np.sqrt(1 + 1 / count) + 1e-4 * np.abs(own)
        excess = np.max((own - np.mean(drawn, axis=0)) / np.maximum(spread, 1e-12))
        if excess > -stdtrit(count - 1, surely / len(own)):
            return True
        if excess <= -stdtrit(count - 1, surely_not / len(own)):
            break
    return False


def _measures(scores: Floats) -> list[float]:
    scores = np.nan_to_num(scores)
    components = principal_scores(scores, _COMPONENTS)
    white = components / components.std(axis=0)
    radii = np.log1p(np.square(scores).sum(axis=1))
    return [
        _halving(components[:, 0]),
        _halving(radii),
        _lopsidedness(white),
        _crowding(white),
        _crowding(scores),
    ]


def _halving(values: Floats) -> float:
    """The share of the variance between the two parts of the best split: high for two groups."""
    rising, rows = np.sort(values - values.mean()), len(values)
    below, sums = np.arange(1, rows), rising.cumsum()[:-1]
    return float((sums**2 / (below * (rows - below))).max() * rows / (rising @ rising or 1))


def _lopsidedness(white: Floats) -> float:
    """Mardia's skewness: high for three groups or more, and for two of unequal size.

    Far rows are pulled in first, or a few of them would decide it.
    """
    rows, width = white.shape
    pulled = white / np.sqrt(np.square(white).mean(axis=1, keepdims=True) + 1 / width)
    moments = (pulled[:, :, None] * pulled[:, None]).reshape(rows, -1).T @ pulled / rows
    return float(np.cbrt(np.square(moments).sum()))


def _crowding(points: Floats) -> float:
    """How near the rows' neighbours are: high for many small groups, and for rings and curves."""
    if points.shape[1] > _MOST_TREE_COLUMNS:
        points = points[:_MEASURED_ROWS]
    return -float(nearest(points, points, 1 + _NEIGHBOUR)[0].max(axis=1).mean())


def nearest(points: Floats, others: Floats, count: int) -> tuple[Floats, Longs]:
    """The distances to each point's nearest others and their numbers, in any order.

    For a few hundred rows this is quicker than the searches that are made for many.
    """
    if points.shape[1] <= _MOST_TREE_COLUMNS:
        distances, found = KDTree(others).query(points, list(range(1, count + 1)))
        return distances, found
    distances, found = np.empty((len(points), count)), np.empty((len(points), count), np.int64)
    own, theirs = np.square(points).sum(axis=1, keepdims=True), np.square(others).sum(axis=1)
    for start in range(0, len(points), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        squares = (-2 * points[block]) @ others.T + theirs
        found[block] = np.argpartition(squares, count - 1)[:, :count]
        distances[block] = np.take_along_axis(squares, found[block], axis=1) + own[block]
    return np.sqrt(np.maximum(distances, 0)), found
