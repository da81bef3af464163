"""The words that set each cluster's texts apart, by class-based TF-IDF."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count, islice

import numpy as np
from scipy.sparse import csr_array

from dendrocut.descriptions.chance import chance_of_count, level_of_counts
from dendrocut.features.text.words import is_fragment, normalised, terms, whole_word

KEYWORDS = 10

_CANDIDATES = 100
_LEAST_RATIO = 2.0
_LEAST_SHARE_OF_BEST = 0.05
_USES_READ = 50


def keywords(
    classes: Sequence[Sequence[str]], background: Sequence[str], risk: float
) -> list[list[str]]:
    """The weightiest terms of each class of texts. `background` has the texts of no class.

    A term weighs p log(p / q), where p is its share of the class's terms, and q its share of all
    other texts' terms, with one use added. It needs p ≥ 2q, which is what removes stop words in
    any language, and more of the class's texts that use it than chance would give. All terms of
    all classes together take that `risk`.
    """
    groups = [list(map(normalised, texts)) for texts in (*classes, background)]
    vocabulary: defaultdict[str, int] = defaultdict(count().__next__)
    ids: list[int] = []
    ends = [0]
    for texts in groups:
        for text in texts:
            ids += map(vocabulary.__getitem__, terms(text))
            ends.append(len(ids))
    uses = csr_array((np.ones(len(ids)), ids, ends), (len(ends) - 1, len(vocabulary)))
    uses.sum_duplicates()
    totals, spellings = uses.sum(axis=0), list(vocabulary)
    bounds = uses.indptr[np.cumsum([0, *map(len, groups)])]
    n, all_users = len(ends) - 1, np.bincount(uses.indices, minlength=len(vocabulary))
    level = level_of_counts(risk, list(map(len, classes)), all_users, n)

    found = []
    for label, texts in enumerate(groups[:-1]):
        span = slice(bounds[label], bounds[label + 1])
        used, slots, users = np.unique(uses.indices[span], False, True, True)
        counts = np.bincount(slots, uses.data[span])
        shares = counts / max(1, counts.sum())
        ratios = shares / ((totals[used] - counts + 1) / (len(ids) - counts.sum() + 1))
        is_apt = ratios >= _LEAST_RATIO
        chances = chance_of_count(users[is_apt], len(texts), all_users[used[is_apt]], n)
        is_apt[is_apt] = chances <= level
        weights = np.where(is_apt, shares * np.log(ratios), 0.0)
        best = np.argsort(-weights, kind="stable")[:_CANDIDATES]
        best = best[weights[best] > _LEAST_SHARE_OF_BEST * weights.max(initial=0)]
        found.append(_words([spellings[term] for term in used[best]], texts))
    return found


def _words(ranked: list[str], texts: list[str]) -> list[str]:
    """A fragment becomes the word that it is part of, unless it mostly overlaps earlier ones."""
    words: list[str] = []
    for term in ranked:
        if not is_fragment(term):
            words.append(term)
        else:
            rest = uses = " ".join(islice((text for text in texts if term in text), _USES_READ))
            for word in filter(is_fragment, words):
                rest = rest.replace(word, " ")
            if 2 * rest.count(term) > uses.count(term):
                words.append(whole_word(term, rest))
        if len(words) == KEYWORDS:
            break
    return words
