"""What a finished fit says of the clustering that it follows: its clusters' traits, and moves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dendrocut.data.dataset import DataSummary
from dendrocut.descriptions import Variables
from dendrocut.descriptions.shifts import shifts
from dendrocut.features.planning import MOST_TABLE_NUMBERS
from dendrocut.following.accounting.changes import changes_along, overlaps
from dendrocut.following.accounting.titles import with_titles
from dendrocut.following.ids import is_counter, lead_over_order, leading_rows, same_rows
from dendrocut.io.write.moves import ABSENT, Past
from dendrocut.io.write.result import Result
from dendrocut.io.write.variables import result_variables
from dendrocut.methods.base import Fit, FittedState
from dendrocut.methods.following_outputs import Change, LastRun, MoveCount, Shift
from dendrocut.runtime.arrays import Indexes

MOST_CHANGES, MOST_WITH_TRAITS, MOST_MOVES = 1000, 100, 5000
_NEARLY_ALL = 0.8


@dataclass(frozen=True)
class Later:
    """The rows at hand as they were given, which a context may have put in another order."""

    summary: DataSummary
    names: Callable[[], list[str] | None]
    variables: Callable[[], Variables]


def accounted(
    fit: Fit, earlier: Result, later: Later, *, starts_with_earlier: bool, is_placed: bool
) -> Fit:
    """The fit is in the given order, and has its `changes`. If `is_placed`, few rows were read."""
    if fit.partition is None:
        return fit
    before, after = earlier.partition(None, None).row_numbers, fit.partition.row_numbers
    changes = _largest(fit.outputs["changes"], earlier.titles)
    # The columns of a wide array without names tell a reader nothing, and are costly to load again.
    # Where rows were only placed, reading any wide table would take longer than the job.
    is_narrow = (later.summary.d or 0) <= MOST_TABLE_NUMBERS
    is_readable = is_narrow or (later.summary.columns and not is_placed)
    if is_readable and (starts_with_earlier or earlier.has_dataset()):
        then = now = later.variables()
        if not starts_with_earlier:
            then = result_variables(earlier, earlier.dataset(), earlier.source_table())
        changes = _with_traits(changes, (then, now), before, after)
    outputs = {**fit.outputs, "changes": with_titles(changes, earlier.titles)}
    past = _past(earlier, later.names(), before, after, starts_with_earlier=starts_with_earlier)
    if past is None:
        return replace(fit, outputs=outputs)
    outputs["moves"] = _counted(past, after)
    return replace(fit, outputs=outputs, state={**fit.state, **past.arrays()})


def through_edits(state: FittedState, edits: Sequence[Change], after: Indexes) -> LastRun:
    """The account of the fit with this `state`, brought up to date with the changes of edits.

    A cluster that they merged or split loses its traits, which were those of other rows.
    """
    if not (own := state.outputs.get("changes")):
        return LastRun()
    run = LastRun.of(state.arrays) or LastRun(changes=own, moves=state.outputs.get("moves"))
    if not run.changes:
        return run
    heirs = {each.cluster: each.into for each in edits}
    links = [(a.cluster, c) for a in run.changes for b in a.into for c in heirs.get(b, ())]
    sizes_before = {each.cluster: each.size_before for each in run.changes if each.size_before}
    listed = {heir for each in run.changes for heir in heirs.get(each.cluster, ())}
    sizes = {each.cluster: each.size for each in edits if each.cluster in listed}
    titles = {e.cluster: e.title for e in (*run.changes, *edits) if e.title and not e.size}
    untouched = {each.cluster for each in edits if each.change == "kept"}
    traits = {each.cluster: each.traits for each in run.changes if each.cluster in untouched}
    changes = [
        each.model_copy(update={"traits": traits.get(each.cluster, [])})
        for each in changes_along(links, sizes_before, sizes, titles)
    ]
    moves = None if run.moves is None else _counted(Past.of(state.arrays), after)
    return LastRun(changes=changes, moves=moves)


def _largest(changes: list[Change], titles: Mapping[int, str]) -> list[Change]:
    """Those that did not simply go on come first in line. One with a title is never left out."""
    ranked = sorted(changes, key=lambda c: (c.change == "kept", -max(c.size, c.size_before)))
    listed = {each.cluster for each in ranked[:MOST_CHANGES]} | titles.keys()
    listed |= {heir for each in changes if each.cluster in titles for heir in each.into}
    return [each for each in changes if each.cluster in listed]


def _with_traits(
    changes: list[Change], tables: tuple[Variables, Variables], before: Indexes, after: Indexes
) -> list[Change]:
    """Each cluster is compared with the earlier ones that it goes on from, taken together."""
    compared = sorted((c for c in changes if c.sources), key=lambda c: -c.size)[:MOST_WITH_TRAITS]
    rows = [(_rows(before, each.sources), _rows(after, [each.cluster])) for each in compared]
    traits = {
        change.cluster: [
            Shift(column=each.column, before=each.before, after=each.after, text=each.text)
            for each in found
        ]
        for change, found in zip(compared, shifts(*tables, rows), strict=True)
    }
    return [each.model_copy(update={"traits": traits.get(each.cluster, [])}) for each in changes]


def _rows(numbers: Indexes, wanted: Sequence[int]) -> Indexes:
    return np.flatnonzero(np.isin(numbers, wanted)).astype(np.int32)


def _past(
    earlier: Result,
    names: list[str] | None,
    before: Indexes,
    after: Indexes,
    *,
    starts_with_earlier: bool,
) -> Past | None:
    """None unless both sides have ids."""
    if not (names and (earlier_names := earlier.row_names())):
        return None
    if starts_with_earlier:
        same: Indexes | None = leading_rows(len(before), len(names))
    else:
        same = same_rows(earlier_names, names)
        if same is not None and is_counter(earlier_names) and is_counter(names):
            # With few rows no lead is clear, but neither does chance keep nearly all in place.
            stayed = np.count_nonzero(before[same] == after)
            is_real = stayed >= _NEARLY_ALL * len(before) or lead_over_order(before, after, same)
            same = same if is_real else None
    if same is None:
        return None
    has_left = np.ones(len(before) + 1, np.bool_)
    has_left[same] = False
    left = np.flatnonzero(has_left[:-1])
    own = np.append(before, np.int32(ABSENT))[same]
    return Past(own, before[left], [earlier_names[row] for row in left], dict(earlier.titles))


def _counted(past: Past, after: Indexes) -> list[MoveCount]:
    """Of very many, the largest."""
    firsts, seconds, sizes = overlaps(
        np.append(past.before, past.left), np.append(after, np.full_like(past.left, ABSENT))
    )
    kept = np.sort(np.argsort(-sizes, kind="stable")[:MOST_MOVES])
    found = zip(*(each[kept].tolist() for each in (firsts, seconds, sizes)), strict=True)
    return [
        MoveCount(before=None if a == ABSENT else a, after=None if b == ABSENT else b, size=size)
        for a, b, size in found
    ]
