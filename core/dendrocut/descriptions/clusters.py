"""The parts of a description, put together for each cluster."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from dendrocut.descriptions.chance import FALSE_ALARMS
from dendrocut.descriptions.columns import Variables
from dendrocut.descriptions.copies import originals
from dendrocut.descriptions.corpus import Corpus
from dendrocut.descriptions.examples import typical_rows
from dendrocut.descriptions.keywords import keywords
from dendrocut.descriptions.phrases import Phrases, phrases
from dendrocut.descriptions.profiles import Trait, profiles
from dendrocut.descriptions.statements import Statement, ranked, statements
from dendrocut.descriptions.titles import Evidence, titles
from dendrocut.descriptions.wording import moment
from dendrocut.distances import Space
from dendrocut.features.text.words import is_fragment
from dendrocut.runtime.arrays import Flags, Indexes
from dendrocut.runtime.sorting import stable_order
from dendrocut.tree import NOISE, Partition
from dendrocut.tree.numbers import numbers_of

EXAMPLES = HIGHLIGHTS = 5

_CANDIDATES = 4 * EXAMPLES
_LONGEST_TEXT, _SHORTEST_PART = 2000, 200
_BYTES_READ = 3_000_000
_FEWEST_TEXTS_READ, _FEWEST_OF_MANY, _TEXTS_READ = 50, 10, 25_000


class Example(NamedTuple):
    row: int
    name: str | None
    text: str | None


class Description(NamedTuple):
    title: str
    profile: list[Trait]
    examples: list[Example]
    keywords: list[str] | None
    statements: list[Statement]
    """One for each trait of the profile."""
    highlights: list[int]
    """The places of those that are most worth saying."""
    as_of: str | None
    """The date from which the statements count back."""


def describe_clusters(
    variables: Variables,
    partition: Partition,
    names: Sequence[str] | None = None,
    centrality: tuple[Space, Indexes, Partition] | None = None,
) -> list[Description]:
    """`centrality` is the space, each cluster's exemplar, and the rows that may be examples.

    Without it, the first rows serve.
    """
    order = stable_order(partition.labels)
    bounds = len(order) - partition.sizes.sum() + np.append(0, partition.sizes.cumsum())
    noise, members = order[: bounds[0]], [order[a:b] for a, b in pairwise(bounds.tolist())]
    if centrality:
        space, exemplars, eligible = centrality
        parts = zip(
            (rows[eligible.labels[rows] != NOISE] for rows in members),
            exemplars.tolist(),
            strict=True,
        )
        typical = [typical_rows(space, rows, exemplar, _CANDIDATES) for rows, exemplar in parts]
    else:
        typical = [rows[:_CANDIDATES].tolist() for rows in members]

    examples = _examples(variables, names, typical)
    is_first = (
        originals(variables, partition.labels) if variables.attributes or variables.texts else None
    )
    risk = FALSE_ALARMS / (2 if variables.texts else 1)
    found = statements(
        variables, profiles(variables, partition, risk, is_first), members, len(order)
    )
    traits = [[trait for trait, _ in pairs] for pairs in found]
    said = [[statement for _, statement in pairs] for pairs in found]
    ranks = list(map(ranked, said))
    words, named = None, [Phrases.of_words([])] * partition.k
    if variables.texts and partition.k:
        corpus = _corpus(variables, [*members, noise], is_first)
        words = keywords(corpus, risk)
        named = _phrases(variables, corpus, words)
    evidence = [
        Evidence(
            [said[label][place] for place in ranks[label]],
            named[label],
            [
                each.text or each.name or ""
                for each in examples[label]
                if each.name or each.text is not None
            ],
        )
        for label in range(partition.k)
    ]
    headings = titles(
        evidence, numbers_of(partition), has_named_features=variables.has_named_features
    )
    if partition.k == 1 and not len(noise):
        headings = ["all rows"]
    has_dates = any(numbers.is_date for numbers in variables.numbers)
    return [
        Description(
            title,
            traits[label],
            examples[label],
            words[label] if words else None,
            said[label],
            _highlights(said[label], ranks[label], beside_words=bool(words and words[label])),
            moment(variables.latest).date().isoformat() if has_dates else None,
        )
        for label, title in enumerate(headings)
    ]


def _highlights(said: list[Statement], ranks: list[int], *, beside_words: bool) -> list[int]:
    """Coordinates serve only where nothing else can be said."""
    named = [place for place in ranks if said[place].kind != "coordinate"]
    return (named or ([] if beside_words else ranks))[:HIGHLIGHTS]


def _examples(
    variables: Variables, names: Sequence[str] | None, typical: list[list[int]]
) -> list[list[Example]]:
    """No text is shown twice."""
    rows = np.array([row for candidates in typical for row in candidates], np.int32)
    texts: list[str | None] = [None] * len(rows)
    if variables.strings:
        texts = [variables.strings.text(row)[:_LONGEST_TEXT] for row in rows]
    elif variables.texts:
        cells = variables.texts[0].take(rows)
        texts = pc.utf8_slice_codeunits(cells, 0, _LONGEST_TEXT).to_pylist()
    remaining, found = iter(texts), []
    for candidates in typical:
        firsts: dict[object, Example] = {}
        for row, text in zip(candidates, remaining, strict=False):
            firsts.setdefault(text or row, Example(row, names[row] if names else None, text))
        found.append(list(firsts.values())[:EXAMPLES])
    return found


def _phrases(variables: Variables, corpus: Corpus, words: list[list[str]]) -> list[Phrases]:
    """Texts that were clustered tell how the rows were divided, and others need a keyword.

    A script without spaces has no phrases but its keywords.
    """
    found = phrases(corpus, 1 if variables.strings else 2)
    for label, (own, each) in enumerate(zip(words, found, strict=True)):
        if any(map(is_fragment, each.texts)) or (variables.has_named_features and not own):
            found[label] = Phrases.of_words(own)
    return found


def _corpus(variables: Variables, groups: list[Indexes], is_first: Flags | None) -> Corpus:
    """The last group is the noise. Of long tables, only a random sample of each is read.

    Where the groups are so many that their samples are too large, only the texts' starts are read.
    """
    if is_first is not None:
        groups = [rows[is_first[rows]] for rows in groups]
    lengths = sum(
        np.minimum(np.asarray(pc.fill_null(pc.binary_length(text), 0)), _LONGEST_TEXT).sum()
        for text in variables.texts
    )
    share, random = _BYTES_READ / max(1, lengths), np.random.default_rng(0)
    fewest = min(_FEWEST_TEXTS_READ, max(_FEWEST_OF_MANY, _TEXTS_READ // len(groups)))
    samples = [
        rows if len(rows) <= size else random.choice(rows, size, replace=False)
        for rows in groups
        for size in [max(fewest, int(share * len(rows)))]
    ]
    read = np.concatenate(samples)
    longest = _LONGEST_TEXT
    if share * sum(map(len, groups)) < len(read) / 2:
        longest = min(longest, max(_SHORTEST_PART, 2 * _BYTES_READ // len(read)))
    parts = [pc.utf8_slice_codeunits(text.take(read), 0, longest) for text in variables.texts]
    joined = pc.binary_join_element_wise(*parts, "\n", null_handling="replace")
    texts = joined.to_pylist()
    *classes, background = (texts[a:b] for a, b in pairwise(np.cumsum([0, *map(len, samples)])))
    return Corpus(classes, background)
