"""What has changed since the clustering that this one follows."""

from collections import Counter
from collections.abc import Sequence

from dendrocut.io.write.pictures.svg import counted
from dendrocut.io.write.report.markup import Content, listed, note, percent, section, table, tag
from dendrocut.io.write.report.subject import Subject
from dendrocut.methods.following_outputs import Change, ChangeKind, LastRun

_MOST_CHANGES, _MOST_MOVES, _MOST_TRAITS, _MOST_NAMED = 60, 12, 3, 8
_KINDS: dict[ChangeKind, tuple[str, str]] = {
    "kept": ("goes on", "go on"),
    "new": ("is new", "are new"),
    "gone": ("is gone", "are gone"),
    "split": ("comes of a split", "come of a split"),
    "merged": ("was merged", "were merged"),
}


def _account(subject: Subject) -> LastRun:
    own = subject.outputs
    return subject.last_run or LastRun(changes=own.get("changes") or [], moves=own.get("moves"))


def changes_in_brief(subject: Subject) -> Content:
    if not (found := _account(subject).changes) or not subject.is_own_cut:
        return None
    counts = Counter(each.change for each in found)
    parts = [(counts[kind], words[counts[kind] > 1]) for kind, words in _KINDS.items()]
    (first, verb), *others = [part for part in parts if part[0]]
    said = [f"{counted(first, 'cluster')} {verb}", *(f"{n:,} {words}" for n, words in others)]
    if not others and counts["kept"]:
        said.append("none is new or gone")
    return tag("p.since", tag("b", "Since the last run:"), f" {_in_a_row(said)}.")


def changes(subject: Subject) -> Content:
    if not (account := _account(subject)).changes:
        return None
    heading = "Changes since the last run"
    if not subject.is_own_cut:
        return section("changes", heading, note("They are known only for the job's own cut."))
    return section(
        "changes",
        heading,
        _table(subject, account.changes),
        _moves(subject, account),
        _latest_edits(subject) if subject.last_run else None,
    )


def _latest_edits(subject: Subject) -> Content:
    found: Sequence[Change] = subject.outputs["changes"]
    touched = [each for each in found if each.change != "kept" or each.size != each.size_before]
    said = note("The clusters were edited after this run, and all of the above includes that.")
    return tag("div.whole", tag("h3", "The latest edits"), said, _table(subject, touched))


def _table(subject: Subject, found: Sequence[Change]) -> Content:
    if not found:
        return None
    ranked = sorted(found, key=lambda one: (one.change == "kept", -max(one.size, one.size_before)))
    more = len(ranked) - _MOST_CHANGES
    rows = [
        (
            subject.name(each.cluster, each.title),
            f"{each.size_before:,}",
            f"{each.size:,}",
            _growth(each),
            _what_happened(each),
        )
        for each in ranked[:_MOST_CHANGES]
    ]
    return (
        table("changes", ("Cluster", "Before", "Now", "Growth", "What happened"), rows),
        note(f"And {counted(more, 'more cluster')}.") if more > 0 else None,
    )


def _growth(change: Change) -> str:
    if not change.size_before or not change.size:
        return ""
    growth = change.size / change.size_before - 1
    return f"{growth:+.0%}".replace("-", "−") if abs(growth) > 0.005 else "0%"


def _what_happened(change: Change) -> Content:
    sources, into = (
        _clusters([str(each) for each in numbers if each != change.cluster])
        for numbers in (change.sources, change.into)
    )
    events = []
    if sources:
        was_split = change.change == "split"
        events.append(f"Split from {sources}" if was_split else f"Took in {sources}")
    if into:
        events.append(f"Gave rise to {into}" if change.size else f"Merged into {into}")
    words = "; ".join(events) or {"kept": "Goes on"}.get(change.change, change.change.capitalize())
    traits = [trait.text for trait in change.traits[:_MOST_TRAITS]]
    return tag(f"span.change.{change.change}", words), listed("traits", traits)


def _moves(subject: Subject, account: LastRun) -> Content:
    """Rows that went along with their cluster in a merge or a split have not moved."""
    if (moves := account.moves) is None:
        return note("Who moved where is told only for a run on later rows that have ids.")
    titles = {each.cluster: each.title for each in account.changes}
    heirs = {each.cluster: each.into for each in account.changes}
    stayed = joined = left = 0
    between = []
    for move in moves:
        if move.before is None:
            joined += move.size
        elif move.after is None:
            left += move.size
        elif move.after in (move.before, *heirs.get(move.before, ())):
            stayed += move.size
        else:
            between.append((move.size, move.before, move.after))
    moved = sum(size for size, _, _ in between)
    sentence = "No row is in both runs."
    if both := stayed + moved:
        sentence = (
            f"Of the {counted(both, 'row')} in both runs, {stayed:,} stayed in their cluster and "
            f"{moved:,} ({percent(moved / both)}) moved."
        )
    if joined or left:
        sentence += f" {counted(joined, 'row')} joined, and {left:,} left."
    rows = [
        (*(subject.name(each, titles.get(each)) for each in ends), f"{size:,}")
        for size, *ends in sorted(between, key=lambda move: -move[0])[:_MOST_MOVES]
    ]
    return tag(
        "div.whole",
        tag("h3", "Who moved where"),
        tag("p", sentence),
        table("moves", ("From", "To", "Rows"), rows) if rows else None,
        note(f"These are the {len(rows)} largest moves.") if len(between) > len(rows) else None,
    )


def _clusters(numbers: list[str]) -> str:
    return f"cluster{'s' * (len(numbers) > 1)} {_in_a_row(numbers)}" if numbers else ""


def _in_a_row(words: list[str]) -> str:
    if len(words) > _MOST_NAMED:
        words = [*words[: _MOST_NAMED - 1], f"{len(words) - _MOST_NAMED + 1:,} others"]
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
