"""A fresh fit of later rows, made one that goes on from an earlier clustering."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dendrocut.data import Data
from dendrocut.data.dataset import DataSummary
from dendrocut.data.errors import InputError
from dendrocut.data.subsets import dataset_at, rows_at
from dendrocut.features.text.vectors import Embeddings
from dendrocut.following.accounting.account import Later
from dendrocut.following.accounting.changes import Link, changes_along
from dendrocut.following.continuing.matching import Matched, Sides, by_places, by_rows, numbered
from dendrocut.following.continuing.regrouping import along_fresh_borders
from dendrocut.following.ids import leading_rows, same_rows
from dendrocut.io.write.result import Result
from dendrocut.methods.base import BaseMethod, Fit
from dendrocut.methods.context import Context
from dendrocut.methods.judging import judged
from dendrocut.methods.known_rows import KnownRows
from dendrocut.methods.spec import Spec
from dendrocut.methods.unedited import PIECES, with_clusters
from dendrocut.neighbors.nearest import RowSearch
from dendrocut.runtime.arrays import Indexes
from dendrocut.tree import Partition
from dendrocut.tree.numbers import numbers_of, sizes_of

# With more clusters than this on either side, too few rows of each could be sampled.
_MOST_POOLED_CLUSTERS = 2000
_OF_THE_FRESH_CUT = "no_cluster_structure", "poor_cut", "fewer_clusters"
_MEASURING = "metric", "minkowski_p", "prepare", "scale"


@dataclass(eq=False)
class Continuation:
    earlier: Result
    spec: Spec
    context: Context
    later: Later
    starts_with_earlier: bool
    """Whether the first of those rows are the earlier ones."""

    def of(self, method: BaseMethod, fit: Fit) -> Fit:
        """The fit has its own cut and verdict. It gains numbers and `changes`, without traits."""
        if (fresh := fit.partition) is None:
            return fit
        after, links, copies = self._matched(fresh, self._is_k_open(method))
        if np.array_equal(after.labels, fresh.labels):
            fit = replace(fit, partition=replace(after, warnings=fresh.warnings))
        else:
            fit = self._with_other_clusters(method, fit, after, copies)
        return _with_changes(fit, self._before, links)

    def _is_k_open(self, method: BaseMethod) -> bool:
        """Whoever asks for another method or measure wants its clusters, and not the earlier ones.

        A height or a density says itself what a cluster is, unless a user has overruled it.
        """
        earlier, task = self.earlier, self.context.task
        is_alike = method == earlier.settled_method() and task.height == earlier.own_height
        is_alike &= all(
            getattr(self.spec, each) == getattr(earlier.spec, each) for each in _MEASURING
        )
        is_chosen = task.height is None and (task.is_k_open or method.traits.takes_k)
        is_edited = PIECES in earlier.state().arrays
        return is_alike and task.k is None and (is_chosen or is_edited)

    def _matched(self, fresh: Partition, is_k_open: bool) -> Matched:
        rows, before = self.context.measured.rows, self._before
        by_id = None if self.starts_with_earlier else self._in_order(self._by_id)
        sides = Sides(
            before, fresh, self._earlier_rows, rows.scaled, rows.metric, self._same, by_id
        )
        is_few = 0 < min(before.k, fresh.k) <= max(before.k, fresh.k) <= _MOST_POOLED_CLUSTERS
        if is_few and self._can_measure:
            return by_places(sides, is_k_open=is_k_open, seed=self.context.seed)
        same = by_id if self._same is None else self._same
        if self._can_measure and self._same is None and (by_id is None or (by_id < 0).all()):
            same = self._nearest()
        has_graphs = is_few and self.earlier.has_dataset() and _is_matrix(rows.summary)
        has_graphs = has_graphs and _is_matrix(self.earlier.summary())
        return by_rows(replace(sides, same=same), is_k_open=is_k_open and has_graphs)

    @cached_property
    def _before(self) -> Partition:
        return self.earlier.partition(None, None)

    @cached_property
    def _same(self) -> Indexes | None:
        if not self.starts_with_earlier:
            return None
        return self._in_order(leading_rows(self.earlier.n, self.context.dataset.n))

    @cached_property
    def _by_id(self) -> Indexes | None:
        """The rows of two matrices of one size that have no names can only go by their places."""
        earlier, n = self.earlier.row_names(), self.context.dataset.n
        if earlier and (names := self.later.names()):
            return same_rows(earlier, names)
        is_by_place = n == self.earlier.n and self.context.dataset.kind in ("distances", "edges")
        return np.arange(n, dtype=np.int32) if is_by_place else None

    def _in_order(self, values: Indexes | None) -> Indexes | None:
        """In the context's order."""
        order = self.context.order
        return values[order.rows] if order and values is not None else values

    @cached_property
    def _can_measure(self) -> bool:
        if self.context.dataset.kind in ("distances", "edges"):
            return False
        if not (self.starts_with_earlier or self.earlier.has_dataset()):
            return False
        try:
            self._earlier_rows(np.zeros(1, np.int32))
        except InputError:
            return False
        return True

    def _earlier_rows(self, rows: Indexes) -> Data:
        """Some rising ones, in the form and under the scaling of the later rows."""
        later, order = self.context.measured.rows, self.context.order
        if self.starts_with_earlier:
            return rows_at(later.scaled, order.places[rows] if order else rows)
        dataset = self._known.load()
        if dataset.kind == "distances":
            return dataset.data
        vectors = self._known.vectors
        if isinstance(vectors, Embeddings) and self.spec.metric == "semantic":
            ours = later.steps.embeddings
            if ours and (ours.model, ours.revision) == (vectors.model, vectors.revision):
                return rows_at(self._known.scaled, rows)
        return later.alike(dataset_at(dataset, rows))

    @cached_property
    def _known(self) -> KnownRows:
        return self.earlier.known_rows()

    def _nearest(self) -> Indexes:
        """For each later row, the nearest earlier one, unless that is beyond the height."""
        later, height = self.context.measured.rows, self.context.task.height
        known = self._earlier_rows(np.arange(self.earlier.n, dtype=np.int32))
        search = RowSearch(known, later.metric, approximate=later.is_searched_approximately())
        nearest, distances = search.nearest(later.scaled)
        return nearest if height is None else np.where(distances <= height, nearest, np.int32(-1))

    def _with_other_clusters(
        self, method: BaseMethod, fit: Fit, after: Partition, copies: Indexes | None
    ) -> Fit:
        """A method without a tree runs again for so many clusters, and may draw their borders."""
        context, fresh = self.context, fit
        assert fresh.partition is not None
        if method.traits.takes_k and not fit.hierarchy and after.k != fresh.partition.k:
            fit = replace(method.fit(context.with_k(after.k)), graph=fresh.graph)
            assert fit.partition is not None
            numbers = along_fresh_borders(after.row_numbers, fit.partition.labels)
            if copies is not None:
                numbers[copies] = after.row_numbers[copies]
            after = Partition.numbered(numbers, after.numbers_used)
            # Numbers that happen to equal the labels must outlast a change of the rows' order.
            after = replace(after, numbers=np.array(numbers_of(after), np.int32))
        assert fit.partition is not None
        own = fit.partition.labels
        outputs = {**fit.outputs, "alternatives": fresh.outputs.get("alternatives")}
        if chosen := outputs.get("chosen"):
            outputs["chosen"] = chosen.model_copy(update=_as_chosen(fresh.partition.k, after.k))
        warnings = [each for each in fit.warnings if each.code not in _OF_THE_FRESH_CUT]
        fit = replace(fit, outputs=outputs, warnings=warnings)
        if np.array_equal(own, after.labels):
            fit = replace(fit, partition=after)
        else:
            is_edited = PIECES in self.earlier.state().arrays
            lasting = fit.row_outputs if method.traits.row_outputs_outlast_cuts else {}
            pieces = own if is_edited else None
            fit = with_clusters(replace(fit, row_outputs=lasting), after, pieces)
        if "duplicates" in outputs and fit.on_cut:
            fit = fit.on_cut(fit, None)
        if fresh.outputs.get("structure"):
            fit = judged(method, fit, context.with_k(after.k))
        return fit


def with_placed_rows(fit: Fit, earlier: Result) -> Fit:
    """Numbers and `changes` for the earlier fit with rows added, in their given order."""
    assert fit.partition is not None
    before, labels = earlier.partition(None, None), fit.partition.labels
    after, links, _ = numbered(before, fit.partition, before.labels, labels[: earlier.n])
    return _with_changes(replace(fit, partition=after), before, links)


def _with_changes(fit: Fit, before: Partition, links: list[Link]) -> Fit:
    assert fit.partition is not None
    changes = changes_along(links, sizes_of(before), sizes_of(fit.partition), {})
    return replace(fit, outputs={**fit.outputs, "changes": changes})


def _as_chosen(fresh: int, k: int) -> dict[str, Any]:
    found = "one cluster" if fresh == 1 else f"{fresh} clusters"
    reason = (
        f"These rows alone gave {found}. The earlier clusters were carried over to them, and "
        f"changed only where the rows differ by more than chance, which makes {k}."
    )
    return {"k": k, "score": None, "reason": reason}


def _is_matrix(rows: DataSummary) -> bool:
    return rows.kind == "distances" and not rows.sparse
