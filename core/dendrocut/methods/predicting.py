"""Placing new rows in the clusters of one cut.

A job, a `Clustering` and a model file all predict with a `Rule`. They differ only in how it knows
the rows that the job has seen: a job has them all, and a file as few as will do.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from dendrocut.data import Data, Points
from dendrocut.data.cells import row_blocks
from dendrocut.data.dataset import Dataset
from dendrocut.distances.registry import FittedMetric
from dendrocut.methods.base import BaseMethod
from dendrocut.methods.familiar import Familiar, Judge, NewRows
from dendrocut.methods.fitted import FittedModel
from dendrocut.methods.placers import Placement, Placer
from dendrocut.methods.row_digests import Digests, distinct_rows, row_digests, taken
from dendrocut.methods.steps import Steps
from dendrocut.methods.unedited import placer_of
from dendrocut.neighbors.nearest import RowSearch
from dendrocut.resources.reservations import reserve
from dendrocut.resources.texts import new_text_bytes
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.scores.drift import Drift
from dendrocut.tree import NOISE


class Placed(NamedTuple):
    labels: Indexes
    """The clusters' numbers."""
    nearest: Indexes | None
    """For each new row, the nearest of the job's own: the first of a tie. None without those."""
    distances: Floats | None
    """To those, under the job's scaling and metric."""
    exact: bool
    """False if the search was approximate, so that a few of `nearest` may be only near."""
    confidence: Floats
    novel: Flags
    drift: Drift


@dataclass(frozen=True, eq=False)
class SeenRows:
    """The job's rows, scaled. A new row at no distance from one gets its label."""

    rows: Data
    labels: Indexes
    is_approximate: bool
    """Whether they are searched so."""
    places: Indexes | None = None
    """Where each is among the job's rows, if copies were left out."""


@dataclass(frozen=True, eq=False)
class Exceptions:
    """In the place of the job's rows: the digests of those that the placer would put elsewhere."""

    digests: Digests
    """Rising."""
    labels: Indexes
    of_coordinates: bool
    """Whether the rows were hashed as the metric sees them, so that all at no distance match."""

    @classmethod
    def of(cls, rows: Data, labels: Indexes, metric: FittedMetric) -> Self:
        of_coordinates = isinstance(rows, Points) and metric.space(rows).norm is not None
        digests, firsts = np.unique(_digests(rows, metric, of_coordinates), return_index=True)
        return cls(digests, labels[firsts], of_coordinates)

    def overrule(self, placed: Indexes, new: Data, metric: FittedMetric) -> Indexes:
        digests = _digests(new, metric, self.of_coordinates)
        at = np.searchsorted(self.digests, digests).clip(max=len(self.digests) - 1)
        return np.where(self.digests[at] == digests, self.labels[at], placed)


@dataclass(frozen=True, eq=False)
class Rule:
    """All that a prediction needs once the new rows are read, as plain values and arrays."""

    steps: Steps
    placer: Placer
    numbers: Indexes
    """Each label's number."""
    seen: SeenRows | Exceptions | None
    """None if the placer alone gives every known row its own label."""
    familiar: Familiar


class Predictor:
    """A rule that is ready for new rows, from any number of threads at once."""

    def __init__(
        self,
        rule: Rule,
        search: RowSearch | None = None,
        alike: Callable[[Dataset], Data] | None = None,
    ) -> None:
        """A job lends its `search` of the seen rows, and its quicker way to the steps' result."""
        self.rule, seen, metric = rule, rule.seen, rule.steps.metric
        if search is None and isinstance(seen, SeenRows):
            search = RowSearch(seen.rows, metric, approximate=seen.is_approximate)
        self._search, self._alike = search, alike or rule.steps.apply
        self._place, self._judge = rule.placer.ready(metric), Judge(rule.familiar, metric)

    @classmethod
    def of(cls, model: FittedModel, search: RowSearch) -> Self:
        """`search` is that of the model's rows, which other models may share."""
        return cls(rule_of(model), search, model.rows.alike)

    def predict(self, rows: Dataset) -> Placed:
        """A row that the job has seen gets its label. The method places the others."""
        rule = self.rule
        if vectors := rule.steps.vectors:
            reserve(new_text_bytes(rows, vectors))
        new, closest = NewRows.of(rows, rule.steps, self._alike), None
        labels, (_, nearest, distances) = self._labels(new.scaled)
        if isinstance(rule.seen, SeenRows) and distances is not None:
            closest = np.where(rule.seen.labels[nearest] == NOISE, np.inf, distances)
        if isinstance(rule.seen, SeenRows) and rule.seen.places is not None:
            nearest = rule.seen.places[nearest]
        numbers = np.append(rule.numbers, np.int32(NOISE))[labels]
        is_exact = not self._search or self._search.is_exact
        judged = self._judge.judge(new, labels, closest if rule.placer.reads_known_rows else None)
        return Placed(numbers, nearest, distances, is_exact, *judged)

    def _labels(self, new: Data) -> tuple[Indexes, Placement]:
        seen = self.rule.seen
        if self._search and isinstance(seen, SeenRows):
            nearest, distances = self._search.nearest(new)
            placement = Placement(new, nearest, distances)
            return np.where(distances == 0, seen.labels[nearest], self._place(placement)), placement
        placed = self._place(placement := Placement(new))
        if isinstance(seen, Exceptions):
            placed = seen.overrule(placed, new, self.rule.steps.metric)
        return placed, placement


def rule_of(model: FittedModel) -> Rule:
    """With all of the job's rows."""
    rows, partition, vectors = model.rows, model.partition, model.rows.vectors
    is_approximate = rows.is_searched_approximately()
    seen = SeenRows(rows.scaled, partition.labels, is_approximate)
    # A method knows only the projection that it was given, and a new text has no place in that.
    was_projected = vectors and model.method.projection_of(type(vectors))
    own = partial(BaseMethod.placer, model.method) if was_projected else model.method.placer
    placer = placer_of(own, model.known)
    numbers = partition.number_of(np.arange(partition.k, dtype=np.int32))
    familiar = Familiar.of(model, keeps_rows=placer.reads_known_rows)
    return Rule(rows.steps, placer, numbers, seen, familiar)


def pared(rule: Rule) -> Rule:
    """One that gives the same labels, with as little of the job's rows as its placer allows."""
    if not isinstance(seen := rule.seen, SeenRows):
        return rule
    if not rule.placer.reads_known_rows:
        placer = rule.placer.without_copies(np.empty(0, np.int64))
        return replace(rule, placer=placer, seen=_exceptions(seen, placer, rule.steps.metric))
    # An approximate index depends on all the rows that it is made of.
    if seen.is_approximate or len(kept := distinct_rows(seen.rows)) == seen.rows.n:
        return rule
    seen = SeenRows(taken(seen.rows, kept), seen.labels[kept], False, kept.astype(np.int32))
    return replace(rule, placer=rule.placer.without_copies(kept), seen=seen)


def _exceptions(seen: SeenRows, placer: Placer, metric: FittedMetric) -> Exceptions | None:
    """A job gives a known row the label of its first copy, which need not be its own."""
    rows, place, every = seen.rows, placer.ready(metric), np.arange(seen.rows.n)
    blocks = row_blocks(rows.n, rows.d or 1) if isinstance(rows, Points) else [slice(None)]
    placed = np.concatenate([place(Placement(taken(rows, every[block]))) for block in blocks])
    if not len(misplaced := np.flatnonzero(placed != seen.labels)):
        return None
    odd = taken(rows, misplaced)
    nearest, distances = RowSearch(rows, metric).nearest(odd)
    labels = np.where(distances == 0, seen.labels[nearest], placed[misplaced])
    return Exceptions.of(odd, labels, metric)


def _digests(rows: Data, metric: FittedMetric, of_coordinates: bool) -> Digests:
    return row_digests(Points(metric.space(rows).coordinates()) if of_coordinates else rows)
