"""Clusters as regions of dense cells, and the choice of a grid and a threshold that show them."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import numpy as np

from dendrocut.algorithms.grid.cells import Frame, Grid, is_line
from dendrocut.algorithms.grid.spacing import sample_size
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.runtime.progress import report_progress
from dendrocut.tree import NOISE

SHARES = 2 ** (-np.arange(14, -1, -1) / 2)
"""The thresholds that are tried, as shares of the value at the median row."""

LEAST_VALUE = float(np.finfo(np.float64).tiny)

_CONTRAST, _LINE_CONTRAST = 2, 4
_DENSE_SHARE = 0.2
_MINOR_SHARE, _MINOR_DOUBT = 0.1, 3
_FEWEST_ROWS = 5
_WHOLE_BONUS = 0.05
# The share of the median row's value from which a row counts in full.
_FULL_WEIGHT = 0.5


class Image(NamedTuple):
    """The rows as a density on a grid."""

    frame: Frame
    grid: Grid
    cell_of: Indexes
    """Each row's place in the grid."""
    counts: Floats
    """The rows of each cell."""

    @classmethod
    def of_counts(cls, points: Floats, side: float) -> Self:
        frame = Frame.around(points, side)
        grid, cell_of = Grid.gather(frame.cells_of(points))
        return cls(frame, grid, cell_of, grid.values)

    def median_value(self) -> float:
        """That of the median row's cell. It is positive, though a filter may have cleared that."""
        weighted = np.quantile(self.grid.values, 0.5, weights=self.counts, method="inverted_cdf")
        return max(float(weighted), LEAST_VALUE)


class Regions(NamedTuple):
    image: Image
    threshold: float
    groups: Indexes
    """Each cell's group, or `NOISE`. Every group holds a row."""


def regions_at(image: Image, threshold: float) -> Regions:
    """The groups of touching cells whose values reach the threshold."""
    groups = image.grid.groups(np.array([threshold]))[0]
    return Regions(image, threshold, _holding(groups, image.counts, 1))


def clear_regions(image: Image, thresholds: Floats, k: int | None, repeats: int) -> list[Regions]:
    """At each of the rising thresholds, those groups that stand out from chance.

    Such a group has a number of rows in cells of twice the threshold, and not alone there. Without
    this rule, every tail and every background near the threshold would shed fragments. Here, and
    in the regions' image, `repeats` rows count as one.
    """
    image = image._replace(counts=image.counts / repeats)
    contrast = _contrast(image)
    return [
        Regions(image, float(threshold), _standing(image, groups, contrast * threshold, k))
        for threshold, groups in zip(thresholds, image.grid.groups(thresholds), strict=True)
    ]


def without_faint(regions: Regions) -> Regions:
    """Ask more contrast of a group far smaller than the largest.

    The best threshold often lies just above a background, where chance raises most such groups.
    """
    image, threshold, groups = regions
    sizes = _sums(groups, image.counts)
    is_minor = sizes[groups] < _MINOR_SHARE * sizes[:-1].max()
    clear = _standing(image, groups, _MINOR_DOUBT * _contrast(image) * threshold, None)
    return regions._replace(groups=np.where(is_minor, clear, groups))


def _standing(image: Image, groups: Indexes, bar: float, k: int | None) -> Indexes:
    """Those groups with enough rows in cells whose values reach the bar."""
    n = image.counts.sum()
    least = min(max(_FEWEST_ROWS, math.sqrt(n) / 10), n / (2 * (k or 2)))
    dense = image.counts * ((image.counts > 1) & (image.grid.values >= bar))
    return _holding(_holding(groups, dense, least), dense - _DENSE_SHARE * image.counts, 0)


def _contrast(image: Image) -> float:
    return _LINE_CONTRAST if is_line(image.grid.cells[image.counts > 0]) else _CONTRAST


def best_regions(
    sides: Floats, regions_for: Callable[[float], list[Regions]], k: int | None
) -> Regions:
    """Of all the sides' regions, those that tell the most pairs of rows apart.

    Given k, it takes k groups where it can, and only the k largest count.
    """

    def candidates() -> Iterator[Regions]:
        for done, side in enumerate(sides, 1):
            found = regions_for(float(side))
            yield from found
            report_progress(done, len(sides))
            counts = found[0].image.counts
            if np.count_nonzero(counts) > sample_size(int(counts.sum())) / 2:
                return  # Finer cells would cost more, and show chance.

    return max(candidates(), key=lambda regions: _merit(regions, k))


def _merit(regions: Regions, k: int | None) -> tuple[int, float]:
    """The chance that two rows are in different groups, discounted by the share of noise.

    The bonus for their being in any lets one whole cluster beat a core with a crumb beside it.
    Rows of sparse cells count for less, or annexing a background would pay for joining clusters.
    """
    image = regions.image
    full = _FULL_WEIGHT * image.median_value()
    weights = image.counts * (image.grid.values.clip(0, full) / full)
    sizes = _sums(regions.groups, weights)[:-1]
    shares = np.sort(sizes[sizes > 0])[::-1][:k] / weights.sum()
    covered = shares.sum()
    apart = covered**2 - shares @ shares
    return min(len(shares), k or 1), covered * (apart + _WHOLE_BONUS * covered**2)


def _sums(groups: Indexes, weights: Floats) -> Floats:
    """For each group, and last for `NOISE`."""
    return np.bincount(groups % (len(groups) + 1), weights, len(groups) + 1).astype(np.float64)


def _holding(groups: Indexes, weights: Floats, least: float) -> Indexes:
    """With the groups of less weight than that turned into noise."""
    return np.where(_sums(groups, weights)[groups] >= least, groups, NOISE)
