"""Points that stand for a cluster: each minimises some penalty on the distances to its members.

The centroid and the componentwise median are direct. The geometric median and the one-center are
iterated to a tolerance, with a pass over the members, O(m d), in each iteration.
"""

import math

import numpy as np

from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.jit import allocating, inline

CENTROID, GEOMETRIC_MEDIAN, COMPONENTWISE_MEDIAN, ONE_CENTER = range(4)

_TOLERANCE = 1e-13
_MOST_ITERATIONS = 5000


@inline
def _squares_to(points: Floats, centre: Floats, out: Floats) -> None:
    for row in range(len(points)):
        square = 0.0
        for column in range(len(centre)):
            square += (points[row, column] - centre[column]) ** 2
        out[row] = square


@inline
def _pull(points: Floats, origin: Floats, squares: Floats, out: Floats) -> tuple[float, float, int]:
    """Sum the unit vectors from `origin` to the points.

    Returns the sum's length, the sum of the inverse distances, and how many points coincide.
    """
    _squares_to(points, origin, squares)
    out[:] = 0.0
    inverses, coincident = 0.0, 0
    for row in range(len(points)):
        if squares[row] == 0:
            coincident += 1
            continue
        inverse = 1 / math.sqrt(squares[row])
        inverses += inverse
        for column in range(len(origin)):
            out[column] += inverse * (points[row, column] - origin[column])
    square = 0.0
    for value in out:
        square += value * value
    return math.sqrt(square), inverses, coincident


@inline
def _weiszfeld(points: Floats, centre: Floats, squares: Floats, pull: Floats) -> None:
    """From the centroid, with the step of Vardi and Zhang, which can leave a data point."""
    for iteration in range(_MOST_ITERATIONS):
        length, inverses, coincident = _pull(points, centre, squares, pull)
        if length <= coincident + _TOLERANCE * len(points):
            return
        for column in range(len(centre)):
            centre[column] += (1 - coincident / length) * pull[column] / inverses
        # The iteration only creeps towards a median that is one of the points.
        if iteration % 16 == 15:
            nearest = 0
            for row in range(len(points)):
                nearest = row if squares[row] < squares[nearest] else nearest
            length, _, coincident = _pull(points, points[nearest], squares, pull)
            if length < coincident:
                for column in range(len(centre)):
                    centre[column] = points[nearest, column]
                return


@inline
def _level(between: Floats, squares: Floats, shares: Floats, slack: float) -> None:
    """Move share from the nearest point that has any to the farthest, until they are level.

    `between` holds the points' squared distances, from which their `squares` to the centre follow
    up to a common term.
    """
    for _ in range(_MOST_ITERATIONS):
        far, near = 0, -1
        for row in range(len(squares)):
            if squares[row] > squares[far]:
                far = row
            if shares[row] > 0 and (near < 0 or squares[row] < squares[near]):
                near = row
        if squares[far] - squares[near] <= slack:
            return
        moved = min(shares[near], (squares[far] - squares[near]) / (2 * between[far, near]))
        shares[near] -= moved
        shares[far] += moved
        for row in range(len(squares)):
            squares[row] += moved * (between[far, row] - between[near, row])


@allocating
def _smallest_ball(points: Floats, shares: Floats, centre: Floats) -> None:
    """The centre is a mixture of the points on the ball, with `shares`, and all are equally far.

    Starting from the given shares, it levels the few points that have any and the farthest other.
    """
    squares, active = np.empty(len(points)), np.empty(len(points), np.int64)
    for _ in range(_MOST_ITERATIONS):
        centre[:] = 0.0
        count = 0
        for row in range(len(points)):
            if shares[row] > 0:
                active[count] = row
                count += 1
                for column in range(len(centre)):
                    centre[column] += shares[row] * points[row, column]
        _squares_to(points, centre, squares)
        far, least = 0, np.inf
        for row in range(len(points)):
            far = row if squares[row] > squares[far] else far
            least = min(least, squares[row]) if shares[row] > 0 else least
        if squares[far] - least <= 10 * _TOLERANCE * squares[far]:
            return
        if shares[far] == 0:
            active[count] = far
            count += 1

        few, few_shares = points[active[:count]], shares[active[:count]]
        between = np.empty((count, count))
        for slot in range(count):
            _squares_to(few, few[slot], between[slot])
        _level(between, squares[active[:count]], few_shares, _TOLERANCE * squares[far])
        for slot in range(count):
            shares[active[slot]] = few_shares[slot]


@allocating
def find_centre(kind: int, points: Floats, members: Indexes, shares: Floats, out: Floats) -> None:
    """Where the median is not unique, as of two points, it is the middle of the candidates.

    `shares`, by row, mix the members into a first guess at the one-center, and then into it.
    """
    count, width = len(members), points.shape[1]
    origin = points[members[0]]
    local, centre, squares = np.empty((count, width)), np.zeros(width), np.empty(count)
    for slot in range(count):
        for column in range(width):
            local[slot, column] = points[members[slot], column] - origin[column]
            centre[column] += local[slot, column] / count
    if kind == GEOMETRIC_MEDIAN:
        _weiszfeld(local, centre, squares, out)
    elif kind == ONE_CENTER:
        own_shares = shares[members]
        _smallest_ball(local, own_shares, centre)
        for slot in range(count):
            shares[members[slot]] = own_shares[slot]
    elif kind == COMPONENTWISE_MEDIAN:
        for column in range(width):
            centre[column] = np.median(local[:, column])
    for column in range(width):
        out[column] = origin[column] + centre[column]
