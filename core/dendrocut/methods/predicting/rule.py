"""Placing new rows in the clusters of one cut.

A job, a `Clustering` and a model file all predict with a `Rule`. They differ only in how it knows
the rows that the job has seen: a job has them all, and a file as few as will do.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from dendrocut.data import Data, Points
from dendrocut.data.cells import row_blocks
from dendrocut.data.dataset import Dataset
from dendrocut.data.subsets import rows_at
from dendrocut.distances.registry import FittedMetric
from dendrocut.methods.base import BaseMethod
from dendrocut.methods.fitted import FittedModel
from dendrocut.methods.predicting.familiar import Familiar, Judge, NewRows
from dendrocut.methods.predicting.placers import Placement, Placer
from dendrocut.methods.predicting.row_digests import Digests, distinct_rows, row_digests
from dendrocut.methods.steps import Steps
from dendrocut.methods.unedited import placer_of
from dendrocut.neighbors.nearest import RowSearch
from dendrocut.resources.reservations import reserve
from dendrocut.resources.texts import new_text_bytes
from dendrocut.runtime.arrays import Flags, Floats, Indexes
from dendrocut.scores.drift import Drift
from dendrocut.tree import NOISE
from dendrocut.tree.numbers import numbers_of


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
class SeenDigests:
    """In the place of some of the job's rows. A new row with the digest of one gets its label."""

    digests: Digests
    """Rising."""
    labels: Indexes
    of_coordinates: bool
    """Whether the rows were hashed as the metric sees them, so that all at no distance match."""

    @classmethod
    def of(cls, rows: Data, labels: Indexes, metric: FittedMetric) -> Self:
        """A row that has copies takes the label of the first."""
        of_coordinates = _has_coordinates(rows, metric)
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
    seen: SeenRows | SeenDigests | None
    """All the job's rows, or the digests of any that the placer alone would put elsewhere."""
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
        self._digests = seen if isinstance(seen, SeenDigests) else None
        # With gaps, for one, unequal rows can be at no distance. A file could not tell that.
        if isinstance(seen, SeenRows) and not (
            rule.placer.reads_known_rows or _has_coordinates(seen.rows, metric)
        ):
            self._digests = SeenDigests.of(seen.rows, seen.labels, metric)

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
        placement = Placement(new, *self._search.nearest(new)) if self._search else Placement(new)
        seen, placed = self.rule.seen, self._place(placement)
        if self._digests:
            placed = self._digests.overrule(placed, new, self.rule.steps.metric)
        elif isinstance(seen, SeenRows):
            placed = np.where(placement.distances == 0, seen.labels[placement.nearest], placed)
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
    numbers = np.array(numbers_of(partition), np.int32)
    familiar = Familiar.of(model, placer)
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
    seen = SeenRows(rows_at(seen.rows, kept), seen.labels[kept], False, kept.astype(np.int32))
    return replace(rule, placer=rule.placer.without_copies(kept), seen=seen)


def _exceptions(seen: SeenRows, placer: Placer, metric: FittedMetric) -> SeenDigests | None:
    place = placer.ready(metric)
    placed = np.concatenate([place(Placement(block)) for block in _blocks(seen.rows)])
    if np.array_equal(placed, seen.labels):
        return None
    of_coordinates = _has_coordinates(seen.rows, metric)
    digests, firsts = np.unique(_digests(seen.rows, metric, of_coordinates), return_index=True)
    is_odd = placed[firsts] != seen.labels[firsts]
    if not is_odd.any():
        return None
    return SeenDigests(digests[is_odd], seen.labels[firsts[is_odd]], of_coordinates)


def _has_coordinates(rows: Data, metric: FittedMetric) -> bool:
    return isinstance(rows, Points) and metric.space(rows.take(np.zeros(1, int))).norm is not None


def _digests(rows: Data, metric: FittedMetric, of_coordinates: bool) -> Digests:
    if not of_coordinates:
        return row_digests(rows)
    placed = (Points(metric.space(block).coordinates()) for block in _blocks(rows))
    return np.concatenate(list(map(row_digests, placed)))


def _blocks(rows: Data) -> Iterator[Data]:
    """So that no whole copy is made of narrow points, or of their coordinates."""
    if not isinstance(rows, Points):
        return iter([rows])
    return (Points(rows.cells[each], rows.column_factors) for each in row_blocks(rows.n, rows.d))
