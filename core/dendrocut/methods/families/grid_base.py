"""What the grid methods share: checks, placing new rows, and turning cells into a fit."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dendrocut.algorithms.grid.regions import Regions
from dendrocut.algorithms.grid.spacing import sample_size, sides_to_try
from dendrocut.algorithms.grid.splits import Splits
from dendrocut.data.errors import OVERFLOW, Caveat, InputError
from dendrocut.methods.base import BaseMethod, Fit, KnownClusters, Traits
from dendrocut.methods.context import Context
from dendrocut.methods.predicting.placers import AllNoise, InBoxes, InCells, Placer
from dendrocut.methods.strict import Model
from dendrocut.resources.structures import Needs, Scratch, Stored
from dendrocut.resources.task import Projection, Task
from dendrocut.runtime.arrays import Floats, Indexes
from dendrocut.tree import NOISE, Hierarchy, Partition

Length = Annotated[float, Field(ge=1e-300, le=1e300)]


class GridOutputs(Model):
    cell_size: float | None = None
    """With `sting` and `wavecluster`: the side of the cells in which the rows were counted."""
    min_count: int | None = None
    """With `sting`: the fewest rows that a cell of a cluster may hold."""
    threshold: float | None = None
    """With `wavecluster`: the least value of a cell of a cluster, over that at the median row."""


class GridMethod(BaseMethod):
    """Parts space into places, which are cells or boxes. Its own clusters are its tree's leaves.

    The state's `members` has a row from each place's leaf, which gives its label under any cut.
    """

    traits = Traits(
        reads="coordinates",
        most_columns=6,
        text_projection=Projection("neighbors", 2),
        finds_clusters=True,
    )

    def placer(self, known: KnownClusters) -> Placer:
        """With the rows of the place that it falls in."""
        arrays = known.state.arrays
        splits = Splits(*(arrays[name] for name in Splits._fields))
        return InBoxes(_labels_of(arrays["members"], known), splits)


class EvenGridMethod(GridMethod):
    """Its clusters are regions of dense cells of one size, and the other rows are noise."""

    cell_size: Length | None = None
    """The side of a cell. Default: chosen from the data."""

    traits = replace(GridMethod.traits, outputs=GridOutputs)

    def _needs(self, task: Task, per_cell: float) -> Needs:
        cells = self._most_cells(task)
        binning = Scratch(per_row=5, tables=2, numbers=cells * per_cell)
        return [binning, Stored(numbers=(cells + 1) * (task.d + 0.5))]

    def _most_cells(self, task: Task) -> float:
        return task.n if self.cell_size else min(task.n, 2 * sample_size(task.n))

    def _sides(self, context: Context, share: float = 1) -> tuple[Floats, int]:
        """The given `cell_size`, or those to choose from times `share`; and the rows' repeats."""
        if self.cell_size:
            return np.array([self.cell_size / context.space.units.factor]), 1
        sides, repeats = sides_to_try(context.space.coordinates(), context.k, context.seed)
        return share * sides, repeats

    def _fit(
        self,
        context: Context,
        regions: Regions,
        join: Callable[[Regions], Hierarchy],
        **outputs: float,
    ) -> Fit:
        image = regions.image
        outputs["cell_size"] *= context.space.units.factor
        origin, side = image.frame
        state = {"cells": image.grid.cells, "origin": origin, "side": np.array([side])}
        if (regions.groups == NOISE).all():
            partition = Partition.of(regions.groups[image.cell_of], [_all_noise(outputs)])
            return Fit(None, partition, outputs=outputs, state={"members": regions.groups, **state})
        return replace(fit_of_places(context, join(regions), image.cell_of, state), outputs=outputs)

    def placer(self, known: KnownClusters) -> Placer:
        """Of the cells, it keeps those that have a cluster."""
        arrays = known.state.arrays
        labels = _labels_of(arrays["members"], known)
        is_kept = labels != NOISE
        if not is_kept.any():
            return AllNoise()
        labels, side = np.append(labels[is_kept], np.int32(NOISE)), float(arrays["side"][0])
        return InCells(labels, arrays["origin"], side, arrays["cells"][is_kept])


def _labels_of(members: Indexes, known: KnownClusters) -> Indexes:
    return np.where(members == NOISE, NOISE, known.partition.labels[members])


def fit_of_places(
    context: Context, tree: Hierarchy, place_of: Indexes, state: Mapping[str, NDArray[Any]]
) -> Fit:
    """The tree's `leaf_of` is by place, and `place_of` has each row's place."""
    assert tree.leaf_of is not None
    leaf_of = tree.leaf_of[place_of]
    if not np.isfinite(tree.heights).all():
        raise InputError(OVERFLOW)
    members = np.empty(tree.leaves + 1, np.int32)
    members[leaf_of], members[NOISE] = np.arange(len(leaf_of)), NOISE
    return Fit(
        replace(tree, heights=tree.heights * context.space.units.factor, leaf_of=leaf_of),
        Partition.of(leaf_of),
        state={"members": members[tree.leaf_of], **state},
    )


def _all_noise(settings: Mapping[str, float]) -> Caveat:
    (_, side), (name, threshold) = settings.items()
    message = (
        f"Every row is noise: the cells are too sparse at a cell_size of {side:g} and a {name} of "
        f"{threshold:g}. Raise cell_size, or give a lower {name}."
    )
    return Caveat("all_noise", message)
