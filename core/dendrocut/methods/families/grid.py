"""Methods that count the rows in cells, and cluster the cells."""

import math
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from dendrocut.algorithms.agglomerative import ward_top
from dendrocut.algorithms.grid.blocks import MOST_PAIRS
from dendrocut.algorithms.grid.gridclus import block_sizes, gridclus
from dendrocut.algorithms.grid.optigrid import Rules, optigrid
from dendrocut.algorithms.grid.regions import best_regions, without_faint
from dendrocut.algorithms.grid.sting import layer_tree, sting
from dendrocut.algorithms.grid.wavecluster import MOST_CELLS, region_tree, wavecluster, with_rims
from dendrocut.methods.base import Fit
from dendrocut.methods.context import Context
from dendrocut.methods.families.grid_base import EvenGridMethod, GridMethod, fit_of_places
from dendrocut.methods.strict import WHOLE
from dendrocut.resources.structures import Kept, Needs, Scratch, Stored
from dendrocut.resources.task import Task
from dendrocut.tree import NOISE, Partition

# The numbers that are stored for a box: its own node, and the split above it.
_PER_BOX = 5
_MOST_OPTIGRID_LEAVES = 100
_FEWEST_OPTIGRID_ROWS = 10

Count = Annotated[int, Field(ge=1, le=2**31 - 1), WHOLE]


class Sting(EvenGridMethod):
    """Joins the touching cells of a grid that hold enough rows, and calls the rest noise."""

    name: Literal["sting"]
    min_count: Count | None = None
    """The fewest rows that a cell of a cluster may hold. Default: chosen from the data, and then
    the fragments that chance could explain are noise."""

    def needs(self, task: Task) -> Needs:
        return self._needs(task, per_cell=25 + 8 * task.d)

    def fit(self, context: Context) -> Fit:
        points, k, (sides, repeats) = context.space.coordinates(), context.k, self._sides(context)
        at_side = partial(sting, points, k=k, min_count=self.min_count, repeats=repeats)
        regions = best_regions(sides, at_side, k)
        if not (self.min_count or k):
            regions = without_faint(regions)
        side, min_count = regions.image.frame.side, round(regions.threshold)
        return self._fit(context, regions, layer_tree, cell_size=side, min_count=min_count)


class WaveCluster(EvenGridMethod):
    """Smooths a grid of counts with a wavelet, and joins the touching cells that stay dense."""

    name: Literal["wavecluster"]
    levels: Annotated[int, Field(ge=1, le=16), WHOLE] = 1
    """How often the grid is smoothed and halved."""
    threshold: Annotated[float, Field(ge=0, le=1e9)] | None = None
    """The least value of a cell of a cluster, over that at the median row. Default: chosen from the
    data; then fragments that chance could explain are noise, and clusters keep their rims."""

    traits = replace(EvenGridMethod.traits, most_columns=4)

    def needs(self, task: Task) -> Needs:
        return self._needs(task, per_cell=19 + 2.5 * task.d)

    def _most_cells(self, task: Task) -> float:
        """The filter spreads a lone cell over 2.5 on each axis. Chosen cells are seldom lone."""
        spread = 2.5**task.d if self.cell_size else 2 ** (task.d - 1)
        return min(spread * super()._most_cells(task), 3 * MOST_CELLS + task.n)

    def fit(self, context: Context) -> Fit:
        points, k = context.space.coordinates(), context.k
        (sides, repeats), share = self._sides(context, 0.5), self.threshold
        at_side = partial(
            wavecluster, points, k=k, levels=self.levels, share=share, repeats=repeats
        )
        regions = best_regions(sides, at_side, k)
        side, median = regions.image.frame.side / 2**self.levels, regions.image.median_value()
        if share is None:
            regions = with_rims(regions if k else without_faint(regions))
            share = regions.threshold / median
        return self._fit(
            context, regions, partial(region_tree, k=k), cell_size=side, threshold=share
        )


class GridClus(GridMethod):
    """Halves space into blocks of few rows, and grows clusters from the densest blocks down."""

    name: Literal["gridclus"]
    block_size: Count | None = None
    """The most distinct rows in a block. Default: a quarter of the root of the rows, at least 8,
    and fewer in a wide block."""
    min_cluster_size: Count | None = None
    """A cluster with fewer rows is absorbed by the first that it meets. Default: those are absorbed
    that chance could explain."""

    def needs(self, task: Task) -> Needs:
        if self.block_size:
            blocks = 2 * task.n / self.block_size
        else:
            blocks = 3 * task.n / block_sizes(task.n, task.d)[-1 if task.k else 0]
        pairs = min(blocks * min(3**task.d / 2 + 2, blocks / 4), 2 * MOST_PAIRS)
        # A far outlier adds an empty block for each halving, and a float allows 2,100 on each axis.
        return [
            Scratch(per_row=5, tables=2, numbers=blocks * (12 + 4 * task.d) + 5 * pairs),
            Stored(numbers=_PER_BOX * (blocks + 2100 * task.d)),
        ]

    def fit(self, context: Context) -> Fit:
        points = context.space.coordinates()
        blocks, tree = gridclus(
            points, self.block_size, self.min_cluster_size, context.k, context.seed
        )
        return fit_of_places(context, tree, blocks.block_of, blocks.splits._asdict())


class OptiGrid(GridMethod):
    """Cuts through the valleys in single columns' densities, again and again."""

    name: Literal["optigrid"]
    bandwidth_factor: Annotated[float, Field(ge=0.001, le=1000)] = 0.5
    """The kernel's width, over the column's deviation times its rows to the power -1/5."""
    max_cut_score: Annotated[float, Field(gt=0, le=1)] | None = None
    """A valley is cut if its density is under this share of its lower peak's. Default: 0.7, if
    chance cannot explain the valley; and any, as far as `cut.k` needs."""
    min_cluster_size: Count | None = None
    """The fewest rows on each side of a cut. Default: a hundredth of the rows, at least 10, but
    less where `cut.k` needs it."""

    traits = replace(GridMethod.traits, most_columns=math.inf)

    def needs(self, task: Task) -> Needs:
        leaves = 1 + task.n // self._least(task.n, task.k) + (task.k or 0)
        boxes = Kept(numbers=leaves * (120 + 5 * task.d))
        return [Scratch(per_row=7.5, tables=1), boxes, Stored(numbers=_PER_BOX * leaves)]

    def _least(self, n: int, k: int | None) -> int:
        usual = max(_FEWEST_OPTIGRID_ROWS, n // _MOST_OPTIGRID_LEAVES)
        return self.min_cluster_size or max(1, min(usual, n // (4 * (k or 1))))

    def fit(self, context: Context) -> Fit:
        points = context.space.coordinates()
        least = self._least(len(points), context.k)
        smallest = self.min_cluster_size or _FEWEST_OPTIGRID_ROWS
        rules = Rules(self.bandwidth_factor, self.max_cut_score, least, smallest)
        splits, parents, node_of = optigrid(points, rules, context.k)
        tree = ward_top(points, node_of, parents)
        leaf_of_node = np.full(len(parents), NOISE, np.int32)
        leaf_of_node[node_of] = Partition.of(node_of).labels
        return fit_of_places(
            context, replace(tree, leaf_of=leaf_of_node), node_of, splits._asdict()
        )
