"""WaveCluster (Sheikholeslami, Chatterjee and Zhang, 2000): regions of a smoothed image of counts.

Only the wavelet's low band is needed, and only around the cells that hold rows. It costs
O(n + 3^d cells).
"""

from dataclasses import replace

import numpy as np

from dendrocut.algorithms.grid.cells import ABSENT, Frame, Grid
from dendrocut.algorithms.grid.regions import (
    LEAST_VALUE,
    SHARES,
    Image,
    Regions,
    clear_regions,
    regions_at,
)
from dendrocut.algorithms.spanning import group_linkage
from dendrocut.data.errors import InputError
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.parallel import raise_if_stopped
from dendrocut.tree import NOISE, Hierarchy

MOST_CELLS = 2_000_000
"""That one pass of the filter takes. Each may spread to three."""

# The low-pass filter of the Cohen-Daubechies-Feauveau (2, 2) wavelet is (-1, 2, 6, 2, -1) / 8.
# So an even cell 2j reaches the kept cells j - 1, j and j + 1, and an odd one the last two.
_TAPS = np.array([[-1, 6, -1], [0, 2, 2]]) / 8


def wavecluster(
    points: Floats, side: float, k: int | None, levels: int, share: float | None, repeats: int
) -> list[Regions]:
    """The regions at that share of the median row's value, or at each share worth trying."""
    image = smoothed(points, side, levels)
    median = image.median_value()
    if share is not None:
        return [regions_at(image, max(share * median, LEAST_VALUE))]
    return clear_regions(image, np.maximum(SHARES * median, LEAST_VALUE), k, repeats)


def with_rims(regions: Regions) -> Regions:
    """Give each cell of noise the group of the densest grouped cell that it touches, if any.

    The filter's negative ends part the groups well, but also pit them and clear their edges.
    """
    grid, groups = regions.image.grid, regions.groups
    values = np.where(groups == NOISE, -np.inf, grid.values)
    best = np.arange(len(groups))
    for neighbours in grid.touching():
        places = np.flatnonzero(neighbours != ABSENT)
        for cells, others in (places, neighbours[places]), (neighbours[places], places):
            is_denser = values[others] > values[best[cells]]
            best[cells[is_denser]] = others[is_denser]
    return regions._replace(groups=groups[best])


def region_tree(regions: Regions, k: int | None) -> Hierarchy:
    """Link groups by the distances of their cells' centres. The tree's `leaf_of` is by cell."""
    image = regions.image
    tree = group_linkage(image.grid.cells, regions.groups, k, image.counts)
    return replace(tree, heights=tree.heights * image.frame.side)


def smoothed(points: Floats, side: float, levels: int) -> Image:
    """The low band of the counts in cells of that side. Each row goes to its nearest kept cell."""
    fine = Frame.around(points, side)
    grid = Grid.gather(fine.cells_of(points))[0]
    for axis in list(range(points.shape[1])) * levels:
        raise_if_stopped()
        grid = _filtered(grid, axis)
    # A kept cell is centred on the fine cell that it was kept from.
    stride = 2**levels
    frame = Frame(fine.origin - side * (stride - 1) / 2, side * stride)
    occupied, place_of = Grid.gather(frame.cells_of(points))
    grid, places = Grid.gather(
        np.vstack((occupied.cells, grid.cells)),
        np.append(np.zeros(len(occupied.cells)), grid.values),
    )
    counts = np.zeros(len(grid.cells))
    counts[places[: len(occupied.cells)]] = occupied.values
    return Image(frame, grid, places[place_of], counts)


def _filtered(grid: Grid, axis: int) -> Grid:
    """Filter along one axis, and keep every second cell."""
    if len(grid.cells) > MOST_CELLS:
        raise InputError(
            f"Smoothing would fill over {MOST_CELLS:,} cells. Raise `cell_size`, or use 'sting'."
        )
    halves = np.floor(grid.cells[:, axis] / 2)
    taps = _TAPS[(grid.cells[:, axis] - 2 * halves).astype(np.int64)]
    sources, shifts = taps.nonzero()
    cells = grid.cells[sources]
    cells[:, axis] = halves[sources] + (shifts - 1)
    return Grid.gather(cells, grid.values[sources] * taps[sources, shifts])[0]
