"""k-means: greedy k-means++ starts (Arthur and Vassilvitskii 2007), then Lloyd's steps.

A step takes O(n k d) at most. It measures only the rows whose nearest centre may have changed, by
Hamerly's bound (2010), and moves the centres by the rows that did change. The starts run side by
side until they settle, each in O(n + k d) memory, and only the best goes on to its fixed point.
"""

from typing import NamedTuple

import numpy as np

from dendrocut.algorithms.partitional.squares import (
    LANES,
    SLACK,
    Nearest,
    capped_squares,
    nearest_centres,
    update_nearest,
)
from dendrocut.data.errors import InputError
from dendrocut.features.rescaling import exact_frame
from dendrocut.neighbors.duplicates import first_copies
from dendrocut.runtime.arrays import Floats, Longs
from dendrocut.runtime.jit import kernel
from dendrocut.runtime.parallel import execution, map_tasks
from dendrocut.tree.partition import Partition

STARTS = 8
MOST_STEPS = 300
SETTLED = 1e-5

# As high as lets a sum of all squares stay finite, to leave room for short distances.
_LARGEST_EXPONENT = 480
_LEAST_MASS = 2.0**-500


class Means(NamedTuple):
    partition: Partition
    centres: Floats
    """A row for each label."""


def k_means(
    points: Floats,
    k: int,
    weights: Floats | None = None,
    *,
    n_init: int = STARTS,
    max_iter: int = MOST_STEPS,
    seed: int = 0,
) -> Means:
    """The start with the least squared error. With under k distinct rows, each is a cluster."""
    masses = np.ones(len(points)) if weights is None else weights / weights.max()
    masses = np.maximum(masses, _LEAST_MASS)
    frame = exact_frame(points, _LARGEST_EXPONENT)
    local = frame.apply(points)

    def run(start: int) -> tuple[float, Floats, int]:
        centres = _spread_centres(local, masses, k, np.random.default_rng([seed, start]))
        nearest, steps = lloyd(local, masses, centres, max_iter, SETTLED)
        return float((masses * nearest.squares).sum()), centres, steps

    with execution():
        _, centres, steps = min(map_tasks(run, n_init, tracked=True), key=lambda found: found[0])
        labels = lloyd(local, masses, centres, max_iter - steps)[0].labels
    partition = Partition.of(labels.astype(np.int32))
    if partition.k < k and partition.k < len(np.unique(first_copies(points))):
        raise InputError(
            "The distances span so many magnitudes that the squares of the small ones vanish in "
            "64-bit floats. Drop the farthest rows, or use genie."
        )
    order = np.empty(partition.k, np.int64)
    order[partition.labels] = labels
    return Means(partition, frame.undo(centres[order]))


def lloyd(
    points: Floats, masses: Floats, centres: Floats, max_iter: int, tolerance: float = 0.0
) -> tuple[Nearest, int]:
    """Move the centres in place until they are their rows' means, and count the steps.

    It stops sooner at `max_iter`, or when a move gains less than `tolerance` times the first error.
    """
    nearest, everyone = nearest_centres(points, centres), np.arange(len(points))
    totals = np.bincount(nearest.labels, masses, len(centres))
    least_gain = tolerance * (masses * nearest.squares).sum()
    moved, old_labels, is_afresh, steps = everyone, nearest.labels, True, 0
    while steps < max_iter:
        steps += 1
        if not totals.all():
            nearest, is_afresh = _fill_empty(points, centres), True
            totals = np.bincount(nearest.labels, masses, len(centres))
        pulls = _pulls(points, masses, everyone if is_afresh else moved, nearest.labels, centres)
        if not is_afresh:
            pulls -= _pulls(points, masses, moved, old_labels, centres)
        old_centres, old_labels, old_totals = centres.copy(), nearest.labels.copy(), totals
        centres += pulls / np.maximum(totals, _LEAST_MASS)[:, None]
        shifts = np.linalg.norm(centres - old_centres, axis=1)
        if (totals * shifts**2).sum() < least_gain:
            break
        update_nearest(points, centres, _losses(shifts), nearest)
        moved = np.flatnonzero(nearest.labels != old_labels)
        if is_afresh and not len(moved):
            break
        totals = np.bincount(nearest.labels, masses, len(centres))
        # Rounding builds up in a running mean, and is magnified when most of its mass leaves.
        is_afresh = not len(moved) or bool((totals < old_totals / 2).any())
    return _fill_empty(points, centres), steps


def _spread_centres(points: Floats, masses: Floats, k: int, random: np.random.Generator) -> Floats:
    """Draw `LANES` rows at a time by their share of the error, and keep the best of each draw."""
    chosen: list[int] = []
    odds, squares = masses.cumsum(), np.full(len(points), np.inf)
    tried = np.empty((len(points), LANES))
    while len(chosen) < k and odds[-1]:
        drawn = np.searchsorted(odds, (1 - random.random(LANES)) * odds[-1])
        capped_squares(points, points[drawn], squares, tried)
        # The best first centre would be a central one, at every start alike.
        best = np.einsum("i,ij->j", masses, tried).argmin() if chosen else 0
        chosen.append(drawn[best])
        squares = tried[:, best].copy()
        odds = (masses * squares).cumsum()
    return points[chosen]


def _fill_empty(points: Floats, centres: Floats) -> Nearest:
    """Measure all rows, and put each centre that has none on the row that is worst served."""
    while True:
        nearest = nearest_centres(points, centres)
        sizes = np.bincount(nearest.labels, minlength=len(centres))
        if sizes.all() or not nearest.squares.any():
            return nearest
        centres[sizes.argmin()] = points[nearest.squares.argmax()]


def _losses(shifts: Floats) -> Floats:
    """The most that a row's margin can fall: its centre's shift, plus the longest of the others."""
    lengths = shifts * (1 + SLACK)
    second, longest = np.sort(np.append(lengths, 0.0))[-2:]
    losses: Floats = lengths + np.where(lengths == longest, second, longest)
    return losses


def _pulls(points: Floats, masses: Floats, rows: Longs, labels: Longs, centres: Floats) -> Floats:
    pulls = np.zeros_like(centres)
    _add_pulls(points, masses, rows, labels, centres, pulls)
    return pulls


@kernel
def _add_pulls(
    points: Floats, masses: Floats, rows: Longs, labels: Longs, centres: Floats, pulls: Floats
) -> None:
    """Add each row's weighted offset from its centre to that centre's pull, in O(d)."""
    for row in rows:
        point, centre, pull, mass = (
            points[row],
            centres[labels[row]],
            pulls[labels[row]],
            masses[row],
        )
        for column in range(len(point)):
            pull[column] += mass * (point[column] - centre[column])
