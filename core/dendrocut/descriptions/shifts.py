"""How a cluster's rows in one table differ from its rows in an earlier one."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc
from scipy.sparse import issparse

from dendrocut.data.cells import widened
from dendrocut.descriptions.chance import FALSE_ALARMS, chance_of_count, chance_of_ranks
from dendrocut.descriptions.columns import Categories, Numbers, Variables
from dendrocut.descriptions.corpus import Corpus
from dendrocut.descriptions.keywords import keywords
from dendrocut.descriptions.wording import event, figures, in_words, labelled, percent, tidy, when
from dendrocut.runtime.arrays import Floats, Indexes

MOST_SHIFTS = 5

_ROWS_READ, _FEWEST_ROWS_READ, _TEXTS_READ, _LONGEST_TEXT = 50_000, 200, 1000, 500
_MOST_COLUMNS = 300
# In Cliff's delta, which for a share is the difference itself.
_LEAST_OF_RANKS, _LEAST_OF_SHARES, _LEAST_OF_WORDS = 0.15, 0.1, 0.03


class Shifted(NamedTuple):
    weight: float
    column: str
    before: float
    after: float
    text: str


def shifts(
    earlier: Variables, later: Variables, clusters: list[tuple[Indexes, Indexes]]
) -> list[list[Shifted]]:
    """For each cluster, given its rows in both tables. Of many rows, a sample is read.

    All columns of all clusters together take the risk of `FALSE_ALARMS`.
    """
    numbers_before, categories_before = _numbers(earlier), {c.name: c for c in earlier.categories}
    numbers = [
        (name, numbers_before[name], each)
        for name, each in _numbers(later).items()
        if name in numbers_before and numbers_before[name][0].is_date == each[0].is_date
    ][:_MOST_COLUMNS]
    categories = [
        (categories_before[each.name], each)
        for each in later.categories
        if each.name in categories_before
    ][:_MOST_COLUMNS]
    has_texts = bool(earlier.texts and later.texts)
    level = FALSE_ALARMS / max(1, len(clusters) * (len(numbers) + len(categories) + has_texts))
    random, found = np.random.default_rng(0), []
    size = max(_FEWEST_ROWS_READ, _ROWS_READ // max(1, len(clusters)))
    for pair in clusters:
        old, new = (random.choice(rows, min(size, len(rows)), replace=False) for rows in pair)
        own: list[Shifted] = []
        for name, before, after in numbers:
            ends = (earlier.latest, later.latest) if after[0].is_date else None
            cells = _cells(*before, old), _cells(*after, new)
            own += _of_number(later.spoken(name), *cells, ends, level, name)
        for was, now in categories:
            own += _of_category(later.spoken(now.name), was, now, old, new, level)
        if has_texts:
            own += _of_words(_texts(earlier.texts[0], old), _texts(later.texts[0], new), level)
        found.append(sorted(own, key=lambda each: -each.weight)[:MOST_SHIFTS])
    return found


def _numbers(variables: Variables) -> dict[str, tuple[Numbers, int]]:
    """Those quantities whose names tell a reader something."""
    return {
        block.name(column): (block, column)
        for block in variables.numbers
        for column in np.flatnonzero(block.is_named)[:_MOST_COLUMNS].tolist()
        if block.is_number is None or block.is_number[column]
    }


def _cells(block: Numbers, column: int, rows: Indexes) -> Floats:
    values = block.values
    cells = widened(
        values[rows][:, [column]].toarray() if issparse(values) else values[rows, column]
    )
    known: Floats = np.sort(cells[~np.isnan(cells)])
    return known


def _of_number(
    name: str, old: Floats, new: Floats, ends: tuple[float, float] | None, level: float, column: str
) -> Iterator[Shifted]:
    """Dates are counted back from the `ends` of their tables, or all of them would have moved."""
    if not (len(old) and len(new)):
        return
    alike = new - (ends[1] - ends[0]) if ends else new
    lead = (old.searchsorted(alike) + old.searchsorted(alike, "right")).mean() / len(old) - 1
    chance = chance_of_ranks(np.array([lead]), np.array([len(new)]), len(old), is_sample=True)[0]
    if abs(lead) < _LEAST_OF_RANKS or 2 * chance > level:
        return
    before, after, word = float(np.median(old)), float(np.median(new)), "median"
    is_flag = np.isin(np.append(old, new), (0, 1)).all()
    if is_flag or (before == after and not ends):
        before, after, word = float(old.mean()), float(new.mean()), "average"
    if ends:
        now, then = when(after, ends[1]), when(before, ends[0])
        if now == then:
            return
        text = f"{event(name)} {now}, was {then}"
    elif is_flag:
        text = _of_shares(labelled(in_words(name), "yes"), before, after)
    else:
        subject = f"{word} {in_words(name, with_unit=True)}"
        text = _went(subject, *figures(before, after), has_risen=after > before)
    yield Shifted(abs(float(lead)), column, before, after, text)


def _of_category(
    name: str, was: Categories, now: Categories, old: Indexes, new: Indexes, level: float
) -> Iterator[Shifted]:
    """The value whose share has changed most. Of a rise and a fall that are equal, the rise."""
    tallies = []
    for each, rows in (was, old), (now, new):
        codes, counts = np.unique(each.codes[rows], return_counts=True)
        tallies.append({each.values[c]: n for c, n in zip(codes, counts, strict=True) if c >= 0})
    if not all(tallies):
        return
    values = sorted(tallies[0].keys() | tallies[1].keys())
    counts = np.array([[tally.get(value, 0) for value in values] for tally in tallies])
    sizes = counts.sum(axis=1)
    before, after = counts / sizes[:, None]
    at = int(np.argmax(np.abs(after - before) + 1e-9 * (after > before)))
    side, weight = int(after[at] > before[at]), float(abs(after[at] - before[at]))
    chance = chance_of_count(counts[side, at], sizes[side], counts[:, at].sum(), sizes.sum())
    if weight >= _LEAST_OF_SHARES and 2 * len(values) * chance <= level:
        shares = float(before[at]), float(after[at])
        text = _of_shares(labelled(in_words(name), tidy(values[at])), *shares)
        yield Shifted(weight, now.name, *shares, text)


def _texts(cells: Any, rows: Indexes) -> list[str]:
    texts = pc.utf8_slice_codeunits(cells.take(rows[:_TEXTS_READ]), 0, _LONGEST_TEXT)
    return [each or "" for each in texts.to_pylist()]


def _of_words(old: list[str], new: list[str], level: float) -> Iterator[Shifted]:
    """The keywords of each side against the other, with the shares of the texts that use them."""
    corpus = Corpus([old, new], [])
    uses, places = corpus.uses().tocsc(), {word: at for at, word in enumerate(corpus.words)}
    for word in (word for side in keywords(corpus, level) for word in side):
        if word in places:
            users = uses[:, [places[word]]].nonzero()[0]
            has_used = int((users < len(old)).sum()), int((users >= len(old)).sum())
        else:  # It was put together from the fragments of a script without spaces.
            has_used = sum(word in each for each in old), sum(word in each for each in new)
        before, after = float(has_used[0] / len(old)), float(has_used[1] / len(new))
        if abs(after - before) >= _LEAST_OF_WORDS:
            text = _of_shares(f"“{tidy(word)}”", before, after)
            yield Shifted(abs(after - before), "text", before, after, f"{text} of the texts")


def _of_shares(subject: str, before: float, after: float) -> str:
    return _went(subject, percent(before), percent(after), has_risen=after > before)


def _went(subject: str, before: str, after: str, *, has_risen: bool) -> str:
    return f"{subject} {'rose' if has_risen else 'fell'} from {before} to {after}"
