"""OptiGrid (Hinneburg and Keim, 1999): cuts through the valleys of single columns' densities.

Each depth sorts every column once, so it costs O(nd log n), in any number of columns.
"""

import heapq
import math
from typing import NamedTuple, Self

import numpy as np

from dendrocut.algorithms.grid.splits import UNSPLIT, Splits
from dendrocut.neighbors.repeats import repeats_of
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.blocks import map_blocks
from dendrocut.runtime.jit import inline, kernel
from dendrocut.runtime.parallel import rows_per_task
from dendrocut.runtime.progress import report_progress

POINTS = 256
"""At which a density is estimated."""

USUAL_SCORE = 0.7
"""Below which a valley that stands out from chance is cut, unless the user sets a score."""

# A column with so many distinct values is taken for a rounded measure, and not for a few groups.
_FEWEST_STEPS = 4
_ROWS_FOR_STEPS = 10_000
_TRIALS_PER_COLUMN = 20
# A valley's standing. Only a sound one is cut unasked.
_SOUND, _SMALL_SIDED, _DOUBTFUL = range(3)


class Rules(NamedTuple):
    bandwidth_factor: float
    max_cut_score: float | None
    min_cluster_size: int
    smallest_for_k: int
    """What that falls to, where k needs more cuts and chance cannot explain a smaller side."""


class _Grain(NamedTuple):
    """What makes valleys that mean nothing."""

    steps: Floats
    """To which each column is rounded."""
    repeats: int
    """The number of copies that count as one row."""

    @classmethod
    def of(cls, points: Floats) -> Self:
        if not (repeats := repeats_of(points)):
            return cls(np.zeros(points.shape[1]), 1)
        sample = points[:: 1 + len(points) // _ROWS_FOR_STEPS]
        return cls(np.array([_step(column) for column in sample.T]), repeats)


class Cells(NamedTuple):
    splits: Splits
    parents: Indexes
    node_of: Indexes
    """Each row's unsplit node."""


class Valley(NamedTuple):
    """They order from best to worst."""

    standing: int
    score: float
    axis: int
    position: float


def optigrid(points: Floats, rules: Rules, k: int | None = None) -> Cells:
    """Cut at the best valley of each node, until none has a good one.

    Without a `max_cut_score`, other valleys follow, best first, until there are k leaves.
    """
    grain, parents = _Grain.of(points), [0]
    cuts: dict[int, tuple[int, int, float]] = {}
    node_of = np.zeros(len(points), np.int32)
    waiting: list[tuple[Valley, int, Indexes]] = []
    wanted = (k or 1) if rules.max_cut_score is None else 1

    def add(node: int, rows: Indexes) -> None:
        node_of[rows] = node
        valley = _best_valley(points, rows, grain, rules)
        is_lacking = len(cuts) + 1 < wanted and not (valley and valley.standing == _SOUND)
        if is_lacking and rules.smallest_for_k < rules.min_cluster_size:
            eased = rules._replace(min_cluster_size=rules.smallest_for_k)
            if (small := _best_valley(points, rows, grain, eased)) and small.standing == _SOUND:
                valley = small._replace(standing=_SMALL_SIDED)
        if valley:
            heapq.heappush(waiting, (valley, node, rows))

    add(0, np.arange(len(points), dtype=np.int32))
    while waiting and (waiting[0][0].standing == _SOUND or len(cuts) + 1 < wanted):
        valley, node, rows = heapq.heappop(waiting)
        cuts[node] = len(parents), valley.axis, valley.position
        is_lower = points[rows, valley.axis] < valley.position
        for side in is_lower, ~is_lower:
            add(len(parents), rows[side])
            parents.append(node)
        open_rows = sum(len(rows) for valley, _, rows in waiting if valley.standing == _SOUND)
        report_progress(len(points) - open_rows, len(points))

    lower, axes, positions = np.array(
        [cuts.get(n, (UNSPLIT, 0, 0.0)) for n in range(len(parents))]
    ).T
    splits = Splits(lower.astype(np.int32), axes.astype(np.int32), positions.copy())
    return Cells(splits, np.array(parents, np.int32), node_of)


def _step(column: Floats) -> float:
    """The usual step between distinct values. A narrower kernel would see only their rounding."""
    intervals = np.diff(np.unique(column))
    return float(np.median(intervals)) if len(intervals) + 1 >= _FEWEST_STEPS else 0.0


def _best_valley(points: Floats, rows: Indexes, grain: _Grain, rules: Rules) -> Valley | None:
    if len(rows) < 2 * rules.min_cluster_size:
        return None
    width, at_once = points.shape[1], rows_per_task(len(rows) + POINTS**2 // 8)
    is_chosen = rules.max_cut_score is None
    limit = rules.max_cut_score or USUAL_SCORE
    repeats = grain.repeats if is_chosen else 1
    factor, least = rules.bandwidth_factor * repeats**0.2, rules.min_cluster_size
    # The largest of so many standard normal values is about this, and noise makes no deeper valley.
    deviations = math.sqrt(2 * repeats * math.log(_TRIALS_PER_COLUMN * width)) * is_chosen
    found = np.empty((width, 3))

    def task(axes: slice) -> None:
        columns = (
            np.ascontiguousarray(points[:, axes].take(rows, axis=0).T)
            if at_once > 1
            else points[rows, axes.start][None]
        )
        columns.sort()
        steps, scratch = grain.steps[axes], np.empty((4, POINTS))
        _find_valleys(columns, steps, factor, least, limit, deviations, scratch, found[axes])

    map_blocks(task, width, at_once)
    axis = int(np.lexsort((found[:, 1], found[:, 0]))[0])
    is_doubtful, score, position = found[axis].tolist()
    standing = _DOUBTFUL if is_doubtful else _SOUND
    return Valley(standing, score, axis, position) if score < 1 else None


@inline
def _bandwidth(values: Floats, low: float, high: float, factor: float) -> float:
    """As a share of the range from `low` to `high`, into which the values are clipped."""
    total = squares = 0.0
    for value in values:
        share = (min(max(value, low), high) - low) / (high - low)
        total += share
        squares += share * share
    variance = squares / len(values) - (total / len(values)) ** 2
    return float(factor * math.sqrt(variance) * len(values) ** -0.2)


@inline
def _estimate(values: Floats, low: float, high: float, bandwidth: float, scratch: Floats) -> None:
    """Leave in `scratch[0]` the sum of the rows' kernels, of height 1, from `low` to `high`.

    Each row is shared between the two nearest points. The rows outside are left out.
    """
    density, counts, weights = scratch[0], scratch[1], scratch[2]
    for point in range(POINTS):
        density[point] = counts[point] = 0
        weights[point] = math.exp(-0.5 * (point / (POINTS - 1) / bandwidth) ** 2)
    for value in values:
        if low <= value <= high:
            place = (value - low) / (high - low) * (POINTS - 1)
            below = min(int(place), POINTS - 2)
            counts[below] += below + 1 - place
            counts[below + 1] += place - below
    for source in range(POINTS):
        if counts[source]:
            for point in range(POINTS):
                density[point] += counts[source] * weights[abs(point - source)]


@kernel
def _find_valleys(
    columns: Floats,
    steps: Floats,
    factor: float,
    least: int,
    limit: float,
    deviations: float,
    scratch: Floats,
    found: Floats,
) -> None:
    """For each sorted column, its best valley's doubt, score and position. With none, 1 and 1.

    A valley is doubtful unless it scores under `limit` and lies so many deviations below its peaks.
    No cut can pass among the outermost rows, so half of them are left out, and with them outliers.
    """
    density, later_peaks = scratch[0], scratch[3]
    for axis in range(len(columns)):
        values, last = columns[axis], columns.shape[1] - 1
        found[axis, 0], found[axis, 1], found[axis, 2] = 1, 1, 0
        low, high = values[least // 2], values[last - least // 2]
        if not values[least - 1] < values[last - least + 1]:
            continue
        bandwidth = max(_bandwidth(values, low, high, factor), steps[axis] / 2 / (high - low))
        _estimate(values, low, high, bandwidth, scratch)
        later_peaks[POINTS - 1] = density[POINTS - 1]
        for point in range(POINTS - 2, -1, -1):
            later_peaks[point] = max(later_peaks[point + 1], density[point])

        earlier_peak, start = density[0], 0
        for point in range(1, POINTS - 1):
            earlier_peak = max(earlier_peak, density[point])
            # A flat valley is cut in its middle, so `start` stays where it began.
            start = point if density[point] != density[point - 1] else start
            if not (start and density[start - 1] > density[point] < density[point + 1]):
                continue
            position = low + (high - low) * ((start + point) / 2 / (POINTS - 1))
            peak = min(earlier_peak, later_peaks[point])
            score = density[point] / peak
            # The root of a sum of Gaussian kernels varies with a deviation of 2^(-5/4).
            depth = (math.sqrt(peak) - math.sqrt(density[point])) * 2**0.75
            doubt = 0.0 if score < limit and depth >= deviations else 1.0
            is_better = (doubt, score) < (found[axis, 0], found[axis, 1])
            if is_better and values[least - 1] < position <= values[last - least + 1]:
                found[axis, 0], found[axis, 1], found[axis, 2] = doubt, score, position
