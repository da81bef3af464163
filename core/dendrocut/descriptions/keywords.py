"""The words that set each cluster's texts apart, by class-based TF-IDF."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from dendrocut.descriptions.chance import chance_of_count, level_of_counts
from dendrocut.descriptions.corpus import Corpus
from dendrocut.features.text.words import is_fragment, normalised, whole_word

KEYWORDS = 10

_CANDIDATES = 100
_LEAST_RATIO = 2.0
_LEAST_SHARE_OF_BEST = 0.05
_USES_READ = 50


def keywords(corpus: Corpus, risk: float) -> list[list[str]]:
    """The weightiest words of each class of texts, without function words and boilerplate.

    A word weighs p log(p / q), where p is its share of the class's words, and q its share of all
    other texts' words, with one use added. It needs p ≥ 2q, and more of the class's texts that use
    it than chance would give. All words of all classes together take that `risk`.
    """
    uses = corpus.uses()
    totals, n = uses.sum(axis=0), uses.shape[0]
    total, bounds = totals.sum(), uses.indptr[np.append(0, corpus.sizes.cumsum())]
    all_users = np.bincount(uses.indices, minlength=len(corpus.words))
    level = level_of_counts(risk, corpus.sizes[:-1], all_users, n)

    found = []
    for label, texts in enumerate(corpus.classes):
        span = slice(bounds[label], bounds[label + 1])
        used, slots, users = np.unique(uses.indices[span], False, True, True)
        counts = np.bincount(slots, uses.data[span])
        shares = counts / max(1, counts.sum())
        ratios = shares / ((totals[used] - counts + 1) / (total - counts.sum() + 1))
        is_apt = (ratios >= _LEAST_RATIO) & corpus.is_content[used]
        chances = chance_of_count(users[is_apt], len(texts), all_users[used[is_apt]], n)
        is_apt[is_apt] = chances <= level
        weights = np.where(is_apt, shares * np.log(ratios), 0.0)
        best = np.argsort(-weights, kind="stable")[:_CANDIDATES]
        best = best[weights[best] > _LEAST_SHARE_OF_BEST * weights.max(initial=0)]
        found.append(_words([corpus.words[term] for term in used[best]], texts))
    return found


def _words(ranked: list[str], texts: Sequence[str]) -> list[str]:
    """A fragment becomes the word that it is part of, unless it mostly overlaps earlier ones."""
    words: list[str] = []
    for term in ranked:
        if not is_fragment(term):
            words.append(term)
        else:
            users = (text for text in map(normalised, texts) if term in text)
            rest = uses = " ".join(islice(users, _USES_READ))
            for word in filter(is_fragment, words):
                rest = rest.replace(word, " ")
            if 2 * rest.count(term) > uses.count(term):
                words.append(whole_word(term, rest))
        if len(words) == KEYWORDS:
            break
    return words
