"""Each trait in words, and how well it tells a cluster's rows from the others.

An effect is swayed by a few wild values, and is large for a rare flag that most of the cluster
still lacks. So what is said first goes by the separation, Cliff's delta: how much likelier a row
of the cluster is to lie above another row than below it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import issparse

from dendrocut.data.cells import widened
from dendrocut.descriptions.chance import chance_of_ranks
from dendrocut.descriptions.columns import Numbers, Variables
from dendrocut.descriptions.profiles import CategoryTrait, NumberTrait, Trait
from dendrocut.descriptions.wording import (
    YEARS,
    event,
    figures,
    flag_sentence,
    in_brief,
    in_words,
    labelled,
    percent,
    tidy,
    when,
)
from dendrocut.features.columns import LONG_TAIL, skew
from dendrocut.runtime.arrays import Floats, Indexes

_ROWS_READ, _FEWEST_ROWS_READ = 30_000, 20
_MOST_COMPARED, _ROWS_COMPARED, _ALIKE = 100, 2000, 0.9
_FEW_VALUES = 10

_ANSWERS = ("no", "yes"), ("false", "true"), ("n", "y"), ("f", "t"), ("0", "1")
_UNUSED_WEIGHT = 0.6
_ENOUGH_KNOWN = 0.5
_APART = 0.99
_LEAST_SEPARATION, _LEAST_EFFECT, _LEAST_SHIFT = 0.15, 0.3, 0.1


class Statement(NamedTuple):
    column: str
    kind: Literal["amount", "time", "flag", "category", "coordinate"]
    subject: str
    """What a title says: the whole phrase, or for an amount the name, after `high` or `low`."""
    figure: str
    """The cluster's own, which a title adds if it would otherwise equal another."""
    text: str
    overall_text: str
    separation: float
    is_used: bool
    share: float = 1
    """Of the rows that it is true of, for a category."""
    median: float | None = None
    topic: tuple[int, int] | None = None
    """The same for columns of numbers that rank the rows nearly alike."""

    @property
    def weight(self) -> float:
        return abs(self.separation) * (1 if self.is_used else _UNUSED_WEIGHT)


def statements(
    variables: Variables, profiles: list[list[Trait]], members: list[Indexes], n: int
) -> list[list[tuple[Trait, Statement]]]:
    """Of the traits that chance would not give, and that are large enough to matter.

    Medians and separations of many rows are those of a sample.
    """
    random, size = np.random.default_rng(0), _ROWS_READ // max(1, len(members))
    size = max(size, _FEWEST_ROWS_READ)
    samples = [rows if len(rows) <= size else random.choice(rows, size, False) for rows in members]
    everyone = np.sort(random.choice(n, min(n, _ROWS_READ), False)).astype(np.int32)
    # A cluster of all rows has no others to differ from.
    others = [1 - len(rows) / n or math.inf for rows in members]
    categories = {each.name: each for each in variables.categories}

    found: dict[tuple[int, int], Statement] = {}
    by_column = defaultdict(list)
    for label, profile in enumerate(profiles):
        for place, trait in enumerate(profile):
            if isinstance(trait, NumberTrait):
                by_column[trait.source].append((label, place, trait))
            else:
                _, codes, values = categories[trait.column]
                known = np.count_nonzero(codes[samples[label]] >= 0) / len(samples[label])
                lead = (trait.share - trait.overall) * min(1, known / _ENOUGH_KNOWN)
                separation = _bounded(lead / others[label])
                found[label, place] = _of_category(trait, _yes_of(values), separation, variables)
    topics = _topics(variables, list(by_column), everyone)
    for (block, column), wanted in by_column.items():
        numbers = variables.numbers[block]
        if issparse(numbers.values) or not numbers.is_named[column]:
            found |= {(at, place): _of_mean(trait, variables) for at, place, trait in wanted}
            continue
        overall = _Overall.of(_cells(numbers, everyone, column))
        rows = [samples[label] for label, *_ in wanted]
        standings = _standings(_cells(numbers, np.concatenate(rows), column), rows, overall, n)
        for (label, place, trait), (median, lead, chance) in zip(wanted, standings, strict=True):
            separation, (is_sure, is_far, level) = _bounded(lead / others[label]), trait.support
            if not (is_sure or chance < level or (is_far and abs(separation) >= _APART)):
                continue
            found[label, place] = _of_number(
                trait, median, overall, variables, is_date=numbers.is_date
            )._replace(separation=separation, topic=topics.get((block, column)))
    return [
        [
            (trait, found[label, place])
            for place, trait in enumerate(profile)
            if (label, place) in found and _matters(trait, found[label, place], others[label])
        ]
        for label, profile in enumerate(profiles)
    ]


def _matters(trait: Trait, said: Statement, others: float) -> bool:
    """A cluster of nearly all rows can differ from the rest and still be the same as all rows."""
    effect, separation = abs(trait.effect), abs(said.separation)
    is_apart = separation >= _LEAST_SEPARATION or effect >= _LEAST_EFFECT
    return is_apart and max(effect, separation * others) >= _LEAST_SHIFT


def ranked(said: list[Statement]) -> list[int]:
    """The places of the weightiest statement about each column, from the weightiest down.

    One that repeats an earlier one's topic comes after those that say something new. A time
    that reads the same as that of all rows is left out.
    """
    order = sorted(
        range(len(said)), key=lambda at: (said[at].kind == "coordinate", -said[at].weight)
    )
    firsts: dict[str, int] = {}
    for place in order:
        if not (said[place].kind == "time" and said[place].text.endswith(said[place].overall_text)):
            firsts.setdefault(said[place].column, place)
    leading = {said[place].topic: place for place in reversed(firsts.values())}
    is_repeat = [
        each.topic is not None and leading.get(each.topic) != at for at, each in enumerate(said)
    ]
    return sorted(firsts.values(), key=is_repeat.__getitem__)


def _topics(
    variables: Variables, sources: list[tuple[int, int]], everyone: Indexes
) -> dict[tuple[int, int], tuple[int, int]]:
    """For each column, the first whose ranks go with its own, such as a count and its frequency."""
    sources = [each for each in sources if not issparse(variables.numbers[each[0]].values)]
    if not 1 < len(sources) <= _MOST_COMPARED:
        return {}
    rows, ranks = everyone[:: 1 + len(everyone) // _ROWS_COMPARED], []
    for block, column in sources:
        cells = _cells(variables.numbers[block], rows, column)
        present = np.sort(cells[~np.isnan(cells)])
        centred = present.searchsorted(cells) + present.searchsorted(cells, "right") - len(present)
        centred[np.isnan(cells)] = 0
        ranks.append(centred / (np.linalg.norm(centred) or 1))
    is_alike = np.einsum("ai,bi->ab", ranks, ranks) >= _ALIKE
    np.fill_diagonal(is_alike, True)
    return {each: sources[first] for each, first in zip(sources, is_alike.argmax(1), strict=True)}


class _Overall(NamedTuple):
    """What a sample of all rows shows of a column."""

    present: Floats
    """Rising."""
    is_flag: bool = False
    is_year: bool = False
    is_skewed: bool = False

    @classmethod
    def of(cls, cells: Floats) -> "_Overall":
        present = np.sort(cells[~np.isnan(cells)])
        if not len(present):
            return cls(present)
        values = np.unique(present)
        low, high = present[len(present) // 100], present[-1 - len(present) // 100]
        with np.errstate(all="ignore"):
            first, middle, third = np.quantile(present, [0.25, 0.5, 0.75])
            is_pulled = abs(present.mean() - middle) > (third - first) / 2
            is_skewed = len(values) > _FEW_VALUES and (is_pulled or skew(present) > LONG_TAIL)
        is_year = YEARS[0] <= low <= high <= YEARS[1] and not (values % 1).any()
        return cls(present, values.tolist() == [0, 1], is_year, is_skewed)

    @property
    def median(self) -> float:
        count = len(self.present)
        return float(self.present[count // 2] / 2 + self.present[(count - 1) // 2] / 2)


def _cells(numbers: Numbers, rows: Indexes, column: int) -> Floats:
    return widened(numbers.values[rows, column])


def _standings(
    cells: Floats, rows: list[Indexes], overall: _Overall, n: int
) -> Iterator[tuple[float | None, float, float]]:
    """For each run of cells: its median, its lead over all `n` rows from -1 to 1, and its chance.

    A run that is mostly gaps has less of a lead, since fewer of its rows show it.
    """
    sizes = np.array(list(map(len, rows)))
    runs, is_known = np.repeat(np.arange(len(rows)), sizes), ~np.isnan(cells)
    order = np.lexsort((cells[is_known], runs[is_known]))
    cells, runs, total = cells[is_known][order], runs[is_known][order], len(overall.present)
    if not len(cells) or not total:
        return iter([(None, 0.0, 1.0)] * len(rows))
    ranks = overall.present.searchsorted(cells) + overall.present.searchsorted(cells, "right")
    counts = np.bincount(runs, minlength=len(rows))
    sums = np.bincount(runs, ranks / total - 1, len(rows))
    leads = sums / np.maximum(counts, _ENOUGH_KNOWN * sizes)
    middles = counts.cumsum() - counts + np.array([counts // 2, (counts - 1) // 2])
    medians = np.where(counts, (cells.take(middles, mode="clip") / 2).sum(axis=0), np.nan)
    chances = chance_of_ranks(sums / np.maximum(counts, 1), counts, total, is_sample=n > _ROWS_READ)
    known = [None if math.isnan(x) else x for x in medians.tolist()]
    return zip(known, leads.tolist(), chances.tolist(), strict=True)


def _of_mean(trait: NumberTrait, variables: Variables) -> Statement:
    """With the separation that two normal distributions this far apart would have."""
    name, (own, overall) = variables.spoken(trait.column), figures(trait.mean, trait.overall)
    return Statement(
        trait.column,
        "amount" if trait.is_named else "coordinate",
        in_brief(name),
        own,
        f"average {in_words(name, with_unit=True)} {own}",
        overall,
        math.erf(trait.effect / 1.4),
        variables.is_used(trait.column),
    )


def _of_number(
    trait: NumberTrait,
    median: float | None,
    overall: _Overall,
    variables: Variables,
    *,
    is_date: bool,
) -> Statement:
    said, name = _of_mean(trait, variables), variables.spoken(trait.column)
    if overall.is_flag:
        text, usual = flag_sentence(name, trait.mean, trait.overall)
        brief, _ = flag_sentence(in_brief(name), trait.mean, trait.overall)
        return said._replace(kind="flag", subject=brief, figure="", text=text, overall_text=usual)
    if is_date or overall.is_year:
        pair = (trait.mean, trait.overall) if median is None else (median, overall.median)
        own, usual = (
            when(each, variables.latest) if is_date else f"around {each:.0f}" for each in pair
        )
        text = f"{event(name)} {own}"
        return said._replace(
            kind="time", subject=text, figure="", text=text, overall_text=usual, median=median
        )
    # Where most rows have 0 both here and overall, only the means show a difference.
    if median is None or not overall.is_skewed or median == overall.median:
        return said
    own, usual = figures(median, overall.median)
    text = f"median {in_words(name, with_unit=True)} {own}"
    return said._replace(figure=own, text=text, overall_text=usual, median=median)


def _of_category(
    trait: CategoryTrait, yes: str | None, lead: float, variables: Variables
) -> Statement:
    name, shares = variables.spoken(trait.column), (trait.share, trait.overall)
    is_used = variables.is_used(trait.column)
    if yes is None:
        value, own, usual = tidy(trait.value), percent(trait.share), percent(trait.overall)
        text, brief = labelled(in_words(name), f"{own} {value}"), in_brief(name)
        subject = f"{brief} {value}" if brief == in_words(name) else labelled(brief, value)
        return Statement(
            trait.column, "category", subject, own, text, usual, lead, is_used, trait.share
        )
    share, overall = (s if trait.value == yes else 1 - s for s in shares)
    text, usual = flag_sentence(name, share, overall)
    brief, _ = flag_sentence(in_brief(name), share, overall)
    return Statement(trait.column, "flag", brief, "", text, usual, lead, is_used)


def _yes_of(values: list[str]) -> str | None:
    """The value that means yes, if the two are those of a flag."""
    if len(values) != 2:
        return None
    no, yes = sorted(values, key=str.lower)
    return yes if (no.lower(), yes.lower()) in _ANSWERS else None


def _bounded(separation: float) -> float:
    return max(-1.0, min(1.0, float(separation)))
