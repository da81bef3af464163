"""A card for each cluster, or for each group of near-duplicates."""

from typing import Any

from dendrocut.descriptions.wording import dates_note
from dendrocut.io.write.duplicates import Duplicates
from dendrocut.io.write.pictures.svg import cluster_colour, counted, shortened
from dendrocut.io.write.report.markup import (
    Content,
    Markup,
    listed,
    note,
    percent,
    section,
    tag,
)
from dendrocut.io.write.report.subject import WITHOUT_DATA, Subject

_MOST_CARDS, _MOST_LINES = 60, 1000
_MOST_KEYWORDS, _MOST_EXAMPLES, _MOST_COPIES = 8, 3, 6
_LONGEST_TEXT = 160
# Hennig's guide to the mean Jaccard index.
_STABLE, _SHAKY = 0.75, 0.5


def cards(subject: Subject) -> Content:
    if subject.has_duplicates:
        return _groups(subject)
    if not subject.partition or not subject.sizes:
        return None
    described, why_not = subject.described
    numbers = list(subject.sizes)
    carded = [] if why_not else numbers[:_MOST_CARDS]
    lined = numbers[len(carded) : _MOST_LINES]
    shown = [_card(subject, described[number]) for number in carded]
    lines = [(subject.name(each), tag("span.figure", f"{subject.sizes[each]:,}")) for each in lined]
    as_of = described[carded[0]]["as_of"] if any(" ago" in card for card in shown) else None
    more = subject.partition.k - len(carded) - len(lined)
    return section(
        "clusters",
        "The clusters",
        note(f"They are not described, since {why_not}.") if why_not else None,
        note(dates_note(as_of)) if as_of else None,
        tag("div.cards", shown),
        tag("h3", "The smaller clusters, and their rows") if carded and lined else None,
        listed("lines", lines),
        note(f"And {counted(more, 'smaller cluster')}.") if more else None,
    )


def _card(subject: Subject, cluster: dict[str, Any]) -> Markup:
    size, n = cluster["size"], subject.result.n
    keywords = (cluster["keywords"] or [])[:_MOST_KEYWORDS]
    traits = [
        (trait["text"], " ", tag("span.note", f"(all: {trait['overall_text']})"))
        for trait in map(cluster["profile"].__getitem__, cluster["highlights"])
    ]
    nothing = (
        "These are all the rows, so there are no others to differ from."
        if size == n
        else "No column or word sets these rows clearly apart from the rest."
    )
    return _frame(
        cluster["label"],
        tag("h3", subject.name(cluster["label"])),
        note(f"{counted(size, 'row')}, {percent(size / n)} of all"),
        _stability(cluster["stability"]),
        listed("keywords", keywords),
        listed("traits", traits),
        None if traits or keywords else tag("p", nothing),
        _examples(subject, cluster["examples"][:_MOST_EXAMPLES]),
    )


def _frame(number: int, *content: Content) -> Markup:
    return tag("article.card", content, style=f"border-top-color:{cluster_colour(number)}")


def _stability(index: float | None) -> Content:
    if index is None:
        return None
    grade = "stable" if index >= _STABLE else "shaky" if index > _SHAKY else "unstable"
    return tag(f"p.{grade}", f"Stability {index:.2f} of 1: {grade}")


def _examples(subject: Subject, examples: list[dict[str, Any]]) -> Content:
    if texts := [shortened(each["text"], _LONGEST_TEXT) for each in examples if each["text"]]:
        return listed("examples", list(dict.fromkeys(texts)))
    names = [shortened(str(subject.row_ids[each["row"]])) for each in examples]
    return note(f"Typical rows: {', '.join(names)}") if names else None


def _groups(subject: Subject) -> Content:
    assert subject.partition is not None
    heading = "The groups of near-duplicates"
    if not (count := int((subject.partition.sizes > 1).sum())):
        return None
    if not subject.result.has_dataset():
        return section("clusters", heading, note(f"They are not listed, since {WITHOUT_DATA}."))
    groups = Duplicates(subject.result, subject.k, subject.height, _MOST_CARDS).groups()
    return section(
        "clusters",
        heading,
        note(f"These are the {len(groups)} largest.") if count > len(groups) else None,
        tag("div.cards", map(_group_card, groups)),
    )


def _group_card(group: dict[str, Any]) -> Markup:
    rows, names, texts = group["rows"], group["names"], group["texts"]
    kept = rows.index(group["keep"])
    places = list(dict.fromkeys([kept, *range(min(len(rows), _MOST_COPIES))]))[:_MOST_COPIES]

    def line(place: int) -> Content:
        words = names[place] if names else f"Row {rows[place]}", texts and texts[place]
        lead = tag("b", "Keep ") if place == kept else None
        return lead, shortened(": ".join(filter(None, words)), _LONGEST_TEXT)

    more = len(rows) - len(places)
    return _frame(
        group["label"],
        tag("h3", f"Group {group['label']}: {counted(len(rows), 'row')}"),
        listed("examples", [line(place) for place in places]),
        note(f"And {more:,} more.") if more else None,
    )
