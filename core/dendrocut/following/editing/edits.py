"""Correcting a clustering by hand: merging clusters, splitting one, and moving rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dendrocut.following.accounting.account import through_edits
from dendrocut.following.accounting.changes import Link, changes_along, overlaps
from dendrocut.following.accounting.titles import with_titles
from dendrocut.following.editing.checks import (
    RowFinder,
    naming,
    require_alone,
    require_clusters,
    require_parts,
)
from dendrocut.following.editing.splitting import Splitter
from dendrocut.following.requests import Edit, Merge, Move, Recut, Split
from dendrocut.io.write.result import Result
from dendrocut.methods.auto.method import recounted
from dendrocut.methods.base import Fit
from dendrocut.methods.following_outputs import Change
from dendrocut.methods.judging import Structure
from dendrocut.methods.unedited import pieces_of, with_clusters
from dendrocut.runtime.arrays import Indexes
from dendrocut.runtime.parallel import raise_if_stopped
from dendrocut.tree import NOISE, Partition
from dendrocut.tree.numbers import numbers_of, sizes_of

_OF_THE_CLUSTERS = "structure", "alternatives", "stability", "chosen", "candidates", "moves"
"""The outputs that speak of the clusters. The others say how the method ran, which still holds."""
_BEFORE_THE_EDITS = "This verdict is on the clusters as they were found, before they were edited."


def edited(earlier: Result, edits: Sequence[Edit], row_outputs: Mapping[str, NDArray[Any]]) -> Fit:
    """The earlier fit, whose `row_outputs` are given, after the edits. It lacks only the `mst`."""
    before, state, tree = earlier.partition(None, None), earlier.state(), earlier.find_hierarchy()
    clusters = _Clusters(before, pieces_of(before.labels, state.arrays))
    splitter, finder = (
        Splitter(earlier, tree),
        RowFinder(earlier.n, earlier.row_names, earlier.table_rows),
    )
    for place, edit in enumerate(edits):
        raise_if_stopped()
        with naming(place, edit):
            require_clusters(edit, clusters.sizes)
            match edit:
                case Merge():
                    clusters.merge(edit)
                case Split():
                    clusters.split(edit, splitter)
                case Move():
                    clusters.move(finder.rows(edit.move), edit.to)
                case Recut():
                    require_alone(edits)
                    clusters.recut(earlier.partition(edit.cut, None))
    after = Partition.numbered(clusters.numbers, clusters.numbers_used)
    outputs = {name: value for name, value in state.outputs.items() if name not in _OF_THE_CLUSTERS}
    outputs["changes"] = clusters.changes(earlier.titles)
    if structure := state.outputs.get("structure"):
        outputs["structure"] = _as_before_the_edits(structure)
    if stability := state.outputs.get("stability"):
        outputs["stability"] = _of_untouched(stability, before, after)
    lasts = earlier.method().traits.row_outputs_outlast_cuts
    arrays = {**state.arrays, **through_edits(state, outputs["changes"], clusters.numbers).arrays()}
    fit = Fit(tree, before, [], outputs, row_outputs if lasts else {}, state=arrays)
    fit = with_clusters(fit, after, clusters.pieces)
    return replace(recounted(fit, None), on_cut=recounted) if outputs.get("duplicates") else fit


class _Clusters:
    """Each row's cluster while the edits are made."""

    def __init__(self, before: Partition, pieces: Indexes) -> None:
        self._before = before.row_numbers
        self.numbers, self.numbers_used = self._before.copy(), before.numbers_used
        self.pieces = _common_parts(self.numbers, pieces)
        self.sizes = sizes_of(before)
        """Of those that have rows."""
        self._sizes_before = dict(self.sizes)
        self._sources: dict[int, set[int]] = {}
        """Of those that were merged or split: the earlier clusters that they go on from."""

    def merge(self, edit: Merge) -> None:
        kept = min(edit.merge)
        self.numbers[np.isin(self.numbers, edit.merge)] = kept
        self.sizes[kept] = sum(self.sizes.pop(each) for each in edit.merge)
        self._sources[kept] = set().union(*(self._sources.pop(n, {n}) for n in edit.merge))

    def split(self, edit: Split, splitter: Splitter) -> None:
        require_parts(edit, self.sizes[edit.split])
        rows = np.flatnonzero(self.numbers == edit.split)
        parts = Partition.of(splitter.parts(rows, self.pieces[rows], edit.k))
        fresh = range(self.numbers_used, self.numbers_used + edit.k - 1)
        numbers = np.empty(edit.k, np.int32)
        numbers[np.argsort(-parts.sizes, kind="stable")] = [edit.split, *fresh]
        self.numbers[rows], self.numbers_used = numbers[parts.labels], fresh.stop
        self.pieces = _common_parts(self.numbers, self.pieces)
        self.sizes |= zip(numbers.tolist(), parts.sizes.tolist(), strict=True)
        sources = self._sources.get(edit.split, {edit.split})
        self._sources |= dict.fromkeys(numbers.tolist(), sources)

    def move(self, rows: Indexes, to: int) -> None:
        rows = rows[self.numbers[rows] != to]
        homes, counts = np.unique(self.numbers[rows], return_counts=True)
        self.numbers[rows], self.pieces[rows] = to, NOISE
        for number, change in (
            *zip(homes.tolist(), (-counts).tolist(), strict=True),
            (to, len(rows)),
        ):
            if number != NOISE:
                self.sizes[number] += change
                if not self.sizes[number]:
                    del self.sizes[number]

    def recut(self, parts: Partition) -> None:
        """Each number goes to its largest part, and a part that gets several keeps the lowest."""
        earlier, later, counts = overlaps(self.numbers, parts.labels)
        sources: list[set[int]] = [set() for _ in range(parts.k)]
        heirs: dict[int, int] = {}
        order = np.argsort(-counts, kind="stable")
        for number, label in zip(earlier[order].tolist(), later[order].tolist(), strict=True):
            if NOISE not in (number, label):
                sources[label].add(number)
                heirs.setdefault(number, label)
        taken = {label: number for number, label in sorted(heirs.items(), reverse=True)}
        for label in np.argsort(-parts.sizes, kind="stable").tolist():
            if label not in taken:
                taken[label], self.numbers_used = self.numbers_used, self.numbers_used + 1
        numbers = [taken[label] for label in range(parts.k)]
        self.numbers = np.array([*numbers, NOISE], np.int32)[parts.labels]
        self.pieces = _common_parts(self.numbers, self.pieces)
        self.sizes = dict(zip(numbers, parts.sizes.tolist(), strict=True))
        self._sources = dict(zip(numbers, sources, strict=True))

    def changes(self, titles: Mapping[int, str]) -> list[Change]:
        """Rows that were moved make no link, nor does a merge that a split has undone."""
        earlier, later, _ = overlaps(self._before, self.numbers)
        links: list[Link] = [
            (source, number)
            for source, number in zip(earlier.tolist(), later.tolist(), strict=True)
            if source in self._sources.get(number, ())
        ]
        return with_titles(changes_along(links, self._sizes_before, self.sizes, {}), titles)


def _common_parts(numbers: Indexes, pieces: Indexes) -> Indexes:
    """Pieces that each lie in one cluster."""
    ids = np.unique(numbers.astype(np.int64) << 32 | pieces.clip(0), return_inverse=True)[1]
    return np.where((pieces == NOISE) | (numbers == NOISE), NOISE, ids).astype(np.int32)


def _as_before_the_edits(structure: Structure) -> Structure:
    if structure.reason.endswith(_BEFORE_THE_EDITS):
        return structure
    return Structure(verdict=structure.verdict, reason=f"{structure.reason} {_BEFORE_THE_EDITS}")


def _of_untouched(
    stability: Sequence[float | None], before: Partition, after: Partition
) -> list[float | None]:
    """By label, from a list by number. A cluster's stability depends on its own rows alone."""
    old, new = before.row_numbers, after.row_numbers
    touched = set(np.union1d(old[old != new], new[old != new]).tolist())
    return [None if number in touched else stability[number] for number in numbers_of(after)]
