"""Model-based cluster trees, after Murtagh, Raftery and Starck (2005).

A node's rows are fitted with mixtures of 1, 2, 3... Gaussians. If a criterion prefers several, each
row goes to its likeliest, and the same is done within each. The number is chosen on a sample, so a
node of m rows takes a fixed time for the choice, and O(m G d^2) for each step of the final fit.
"""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from dendrocut.algorithms.partitional.em import improved
from dendrocut.algorithms.partitional.mixture_choice import (
    Candidate,
    Criterion,
    candidates,
    rounding_steps,
)
from dendrocut.algorithms.partitional.mixture_tree import MixtureTree, Split
from dendrocut.features.rescaling import unit_box
from dendrocut.neighbors.repeats import repeats_of
from dendrocut.runtime.arrays import Floats, Longs
from dendrocut.runtime.blas import serial_blas
from dendrocut.runtime.parallel import execution
from dendrocut.runtime.progress import report_progress, reporting_to

SplitOn = Literal["all", "columns", "pca"]

_LEAST_SAMPLED, _MOST_SAMPLED = 2000, 20_000
_SAMPLED_PER_DIMENSION = 20


class Growth(NamedTuple):
    counts: tuple[int, ...]
    """The numbers of Gaussians that a node tries, 1 among them."""
    criterion: Criterion
    split_on: SplitOn
    max_depth: int
    least_leaves: int
    """Short of so many, leaves are split even though the criterion would keep them whole."""
    most_leaves: int = 1

    def width(self, d: int) -> int:
        """Of the mixtures, for rows of d columns."""
        return {"all": d, "columns": 1, "pca": min(d, 2)}[self.split_on]

    def sample_size(self, d: int) -> int:
        wanted = _SAMPLED_PER_DIMENSION * max(self.counts) * (1 + self.width(d))
        return min(max(wanted, _LEAST_SAMPLED), _MOST_SAMPLED)


class _Option(NamedTuple):
    """A way to split a leaf."""

    level: int
    axes: Floats
    candidate: Candidate
    gain: float
    """How far BIC falls from that of one Gaussian, in the sample."""


@dataclass(eq=False)
class _Leaf:
    node: int
    rows: Longs
    level: int
    """The next at which to look for a split."""
    declined: list[_Option] = field(default_factory=list)


def model_based(points: Floats, growth: Growth, seed: int = 0) -> tuple[MixtureTree, bool]:
    """The tree, and whether `most_leaves` stopped it."""
    with execution(), serial_blas():
        grower = _Grower(points, growth, seed)
        is_stopped = grower.grow()
    return MixtureTree.of(grower.splits), is_stopped


class _Grower:
    def __init__(self, points: Floats, growth: Growth, seed: int) -> None:
        self.points, self.growth, self.seed = points, growth, seed
        self.steps, self.repeats = rounding_steps(points), repeats_of(points) or 1
        self.levels = growth.max_depth
        if growth.split_on == "columns":
            self.levels = min(self.levels, points.shape[1])
        self.random = np.random.default_rng(seed)
        self.leaves = [_Leaf(0, np.arange(len(points)), 0)]
        self.splits: list[Split] = []

    def grow(self) -> bool:
        """The largest leaves go first, so that a tree that runs out of room is even."""
        while True:
            waiting = [leaf for leaf in self.leaves if leaf.level < self.levels]
            open_rows = sum(len(leaf.rows) for leaf in waiting)
            report_progress(len(self.points) - open_rows, len(self.points))
            if waiting:
                leaf = max(waiting, key=lambda leaf: len(leaf.rows))
                option = self._examine(leaf)
            elif forced := self._least_unwanted():
                leaf, option = forced
            else:
                return False
            if option:
                if len(self.leaves) + option.candidate.components - 1 > self.growth.most_leaves:
                    return True
                self._split(leaf, option)

    def _examine(self, leaf: _Leaf) -> _Option | None:
        """The split that the criterion prefers at the leaf's level, if any."""
        level, size = leaf.level, self.growth.sample_size(self.points.shape[1])
        leaf.level = level + 1 if self.growth.split_on == "columns" else self.levels
        sample = self.points[self._sample(leaf.rows, size)]
        axes = self._axes(sample, level)
        steps = np.hypot.reduce(self.steps[:, None] * axes, axis=0, initial=0)
        repeats = 1 + (self.repeats - 1) * len(sample) / len(leaf.rows)
        with execution(), reporting_to(None):
            one, *several = candidates(sample @ axes, self.growth.counts, steps, self.seed, repeats)
        options = [
            _Option(level, axes, each, one.cost("bic") - each.cost("bic")) for each in several
        ]
        if len(self.leaves) < self.growth.least_leaves:
            leaf.declined += options
        criterion = self.growth.criterion
        best = min(options, key=lambda option: option.candidate.cost(criterion), default=None)
        return best if best and best.candidate.cost(criterion) < one.cost(criterion) else None

    def _least_unwanted(self) -> tuple[_Leaf, _Option] | None:
        """While leaves are lacking, the split that BIC likes best and that makes none too many."""
        lacking = self.growth.least_leaves - len(self.leaves)
        allowed = [
            (leaf, option)
            for leaf in self.leaves
            for option in leaf.declined
            if option.candidate.components - 1 <= lacking
        ]
        return max(allowed, key=lambda pair: pair[1].gain, default=None)

    def _split(self, leaf: _Leaf, option: _Option) -> None:
        seen, mixture = self.points[leaf.rows] @ option.axes, option.candidate.fit.mixture
        if len(seen) > self.growth.sample_size(self.points.shape[1]):
            with reporting_to(None):
                mixture = improved(mixture, mixture.framed(seen), option.candidate.form).mixture
        components = mixture.likeliest(seen)
        used = np.unique(components)
        if len(used) == 1:
            leaf.declined = [other for other in leaf.declined if other is not option]
            return
        first = len(self.leaves) + len(self.splits)
        self.splits.append(Split(leaf.node, option.axes, mixture.take(used)))
        self.leaves.remove(leaf)
        self.leaves += [
            _Leaf(node, leaf.rows[components == component], option.level + 1)
            for node, component in enumerate(used, first)
        ]

    def _sample(self, rows: Longs, size: int) -> Longs:
        return rows if len(rows) <= size else self.random.choice(rows, size, replace=False)

    def _axes(self, sample: Floats, level: int) -> Floats:
        d = sample.shape[1]
        if self.growth.split_on != "pca":
            return np.eye(d) if self.growth.split_on == "all" else np.eye(d, 1, -level)
        rows = unit_box(sample).apply(sample)
        leading = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=len(rows) < 2).Vh[:2]
        # So short that no row's projection can overflow.
        return np.ascontiguousarray(leading.T / (2 * math.sqrt(d)))
