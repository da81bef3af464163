"""The sheet of a workbook that sums the clusters up, a line for each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dendrocut.descriptions.wording import dates_note
from dendrocut.io.write.formats.xlsx import Field, Summary
from dendrocut.io.write.pictures.svg import counted
from dendrocut.io.write.result import Result
from dendrocut.methods.following_outputs import Change
from dendrocut.tree import Partition

MOST_SUMMED_UP = 1000

_STABILITY = "Above a stability of 0.75 a cluster is stable, and below 0.5 it dissolves."


def summary_of(
    result: Result, partition: Partition, titles: Mapping[int, str], cards: Sequence[dict[str, Any]]
) -> Summary:
    """`titles` are the user's. There may be no `cards`, and a column that is empty is left out."""
    outputs = result.state().outputs if result.is_own_cut(partition) else {}
    changes: dict[int, Change] = {each.cluster: each for each in outputs.get("changes") or ()}
    stability = dict(enumerate(outputs.get("stability") or ()))
    sizes, card_of = partition.sizes_by_number, {card["label"]: card for card in cards}
    largest = np.argsort(-sizes, kind="stable")[: min(partition.k, MOST_SUMMED_UP)].tolist()
    gone = [number for number, change in changes.items() if not change.size][:MOST_SUMMED_UP]
    numbers = sorted({*largest, *titles, *gone})
    names = {number: change.title for number, change in changes.items() if not change.size}
    names |= {number: card["title"] for number, card in card_of.items()} | dict(titles)
    counts, before = sizes[numbers].tolist(), [changes.get(number) for number in numbers]
    fields = [
        Field("Cluster", numbers, 10, "0"),
        Field("Title", list(map(names.get, numbers)), 36),
        Field("Rows", counts, 10),
        Field("Share", [count / result.n for count in counts], 8, "0.0%"),
        Field("Main traits", [_traits(card_of.get(number)) for number in numbers], 64),
        Field("Stability", list(map(stability.get, numbers)), 11, "0.00"),
        Field("Rows before", [each.size_before if each else None for each in before], 14),
        Field("Change", [_change(each) if each else None for each in before], 48),
    ]
    notes = list(
        _notes(result, partition, outputs, cards, hidden=partition.k - sum(map(bool, counts)))
    )
    return Summary([each for each in fields if set(each.values) != {None}], notes)


def _traits(card: dict[str, Any] | None) -> str | None:
    if card is None:
        return None
    traits = (card["profile"][place] for place in card["highlights"])
    lines = [f"{each['text']} (overall: {each['overall_text']})" for each in traits]
    words = [f"Keywords: {', '.join(card['keywords'])}"] if card["keywords"] else []
    return "\n".join(words + lines) or None


def _change(change: Change) -> str:
    sources, into = (
        ", ".join(str(number) for number in numbers if number != change.cluster)
        for numbers in (change.sources, change.into)
    )
    said: str = change.change
    if change.change == "merged":
        said += f" with {sources}" if change.size else f" into {into}"
    elif change.change == "split":
        said = f"split: {into} parted from it" if change.size_before else f"split from {sources}"
    return "\n".join([said, *(trait.text for trait in change.traits)])


def _notes(
    result: Result,
    partition: Partition,
    outputs: Mapping[str, Any],
    cards: Sequence[dict[str, Any]],
    hidden: int,
) -> Iterator[str]:
    yield f"{result.heading()}: {counted(result.n, 'row')} in {counted(partition.k, 'cluster')}."
    if noise := result.n - int(partition.sizes.sum()):
        yield f"Rows that are in no cluster have the number -1. They are {noise:,}."
    if hidden:
        yield f"The smaller clusters are not listed. They are {hidden:,}."
    if structure := outputs.get("structure"):
        yield f"Structure: {structure.verdict}. {structure.reason}"
    if outputs.get("stability"):
        yield _STABILITY
    if cards and cards[0]["as_of"]:
        yield dates_note(cards[0]["as_of"])
