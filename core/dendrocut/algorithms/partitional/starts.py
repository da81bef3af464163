"""The starts of k-means, by greedy k-means++ (Arthur and Vassilvitskii 2007), and the best of them.

They run side by side until they settle, each in O(n + k d) memory. On a large table they run on a
weighted sample, in which any centres have about the error that they have in all rows.
"""

from typing import Protocol, Self

import numpy as np

from dendrocut.algorithms.partitional.squares import LANES, Nearest
from dendrocut.runtime.arrays import Floats, Longs
from dendrocut.runtime.parallel import map_tasks

SETTLED = 1e-5
LEAST_MASS = 2.0**-500

# Up to this many products in a pass over the rows, every start may as well read them all.
_MOST_UNSAMPLED_WORK = 2**23
_LEAST_SAMPLE = 1000
_SAMPLE_SHARE = 1 / 16
_LEAST_PER_CENTRE, _MOST_PER_CENTRE = 6, 1000
_LARGEST_USEFUL_SHARE = 1 / 4


class Table(Protocol):
    """Weighted rows, however they are stored."""

    @property
    def masses(self) -> Floats: ...

    @property
    def entries(self) -> int: ...

    def take(self, rows: Longs, masses: Floats) -> Self: ...

    def dense(self, rows: Longs) -> Floats: ...

    def cap(self, rows: Longs, caps: Floats, out: Floats) -> None:
        """Write each row's squares to `LANES` of the rows, or its cap where that is less."""

    def assign(self, centres: Floats) -> Nearest: ...

    def descend(self, centres: Floats, max_iter: int, tolerance: float) -> tuple[Nearest, int]:
        """Move the centres in place to lower the error, and count the steps.

        It stops at `max_iter`, or when a step gains less than `tolerance` times the first error.
        """

    def refine(self, centres: Floats, max_iter: int) -> Nearest:
        """Descend from the centres of a sample, until there is next to nothing left to gain."""


def sample_size(n: int, entries: int, k: int) -> int:
    """The number of rows on which starts are compared. It is n where a sample would save little."""
    size = min(max(int(n * _SAMPLE_SHARE), _LEAST_PER_CENTRE * k), _MOST_PER_CENTRE * k)
    size = max(size, _LEAST_SAMPLE)
    return size if entries * k > _MOST_UNSAMPLED_WORK and size <= n * _LARGEST_USEFUL_SHARE else n


def best_start(table: Table, k: int, starts: int, max_iter: int, seed: int) -> tuple[Floats, int]:
    """The centres that settle at the least error, and their steps. Few distinct rows give fewer."""

    def run(start: int) -> tuple[float, Floats, int]:
        centres = _spread_centres(table, k, np.random.default_rng([seed, start]))
        nearest, steps = table.descend(centres, max_iter, SETTLED)
        return float((table.masses * nearest.squares).sum()), centres, steps

    return min(map_tasks(run, starts, tracked=True), key=lambda found: found[0])[1:]


def weighted_sample(table: Table, k: int, size: int, seed: int) -> Table:
    """Half is drawn by the error under rough centres, and half evenly from their clusters.

    So a few far rows, which a plain sample would miss, are in it. Each row's mass makes up for its
    chance of being drawn.
    """
    random, masses = np.random.default_rng([seed, 0, 1]), table.masses
    rough = _spread_centres(_drawn(table, masses, size // 2, random), k, random)
    labels, squares, _ = table.assign(rough)
    totals = np.bincount(labels, masses)
    odds = masses / (totals * np.count_nonzero(totals))[labels]
    squares *= masses
    if error := squares.sum():
        odds += squares / error
    return _drawn(table, odds, size, random)


def fill_empty(table: Table, centres: Floats) -> Nearest:
    """Measure all rows, and put each centre that has none on the row that is worst served."""
    while True:
        nearest = table.assign(centres)
        sizes = np.bincount(nearest.labels, minlength=len(centres))
        if sizes.all() or not nearest.squares.any():
            return nearest
        centres[sizes.argmin()] = table.dense(np.array([nearest.squares.argmax()]))[0]


def _drawn(table: Table, odds: Floats, size: int, random: np.random.Generator) -> Table:
    """One draw from each of `size` equal stretches of the odds."""
    sums = odds.cumsum()
    places = (np.arange(1, size + 1) - random.random(size)) / size * sums[-1]
    rows, counts = np.unique(np.searchsorted(sums, places), return_counts=True)
    masses = counts * (table.masses[rows] / odds[rows])
    return table.take(rows, np.maximum(masses / masses.max(), LEAST_MASS))


def _spread_centres(table: Table, k: int, random: np.random.Generator) -> Floats:
    """Draw `LANES` rows at a time by their share of the error, and keep the best of each draw."""
    chosen: list[int] = []
    masses = table.masses
    odds, squares = masses.cumsum(), np.full(len(masses), np.inf)
    tried = np.empty((len(masses), LANES))
    while len(chosen) < k and odds[-1]:
        drawn = np.searchsorted(odds, (1 - random.random(LANES)) * odds[-1])
        table.cap(drawn, squares, tried)
        # The best first centre would be a central one, at every start alike.
        best = np.einsum("i,ij->j", masses, tried).argmin() if chosen else 0
        chosen.append(drawn[best])
        squares = tried[:, best].copy()
        odds = (masses * squares).cumsum()
    return table.dense(np.array(chosen))
