"""The phrases that name each cluster, taken from its texts as people wrote them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from dendrocut.descriptions.corpus import BREAK, Corpus
from dendrocut.features.text.words import is_word
from dendrocut.runtime.arrays import Floats, Longs

_MOST_WORDS, _MOST_FUNCTION_WORDS, _MOST_CHARACTERS = 4, 2, 40
_LEAST_RATIO = 1.5
_WORTH_OF_USES, _WORTH_OF_WORDING, _COST_OF_A_WORD = 0.03, 0.06, 0.95
_WORTH_OF_COMPANY, _WORTH_OF_OWNING = 0.1, 0.15
_A_CORNER, _COST_OF_ONE_USE = 0.08, 0.88
_CANDIDATES = 30
_ENOUGH_OF_A_PHRASE, _LEAST_GAIN = 0.4, 0.2
_COVERED = 1, 0.45, 0.35
"""The first, second and third phrase are needed while less than this share is spoken for."""
_WORDS_IN_A_HEADLINE, _WEAK_VOTE, _VOTES_IN_PHRASE = 4, 0.05, 5


class Phrases(NamedTuple):
    """The best first. No two share a word."""

    texts: list[str]
    gists: Sequence[frozenset[object]]
    """Of each: its content words, in whatever form and order."""
    needed: int
    """How many of them it takes to cover the cluster."""

    @classmethod
    def of_words(cls, words: list[str]) -> Self:
        return cls(words, [frozenset([word]) for word in words], min(2, len(words)))


class _Candidates(NamedTuple):
    """Each is one use of a phrase: the tokens from `start` on."""

    start: Longs
    length: Longs
    score: Floats


def phrases(corpus: Corpus, fewest_users: int) -> list[Phrases]:
    """For each class. A phrase starts and ends with words that `fewest_users` of its texts have.

    A word weighs p (1 + log(p / q)), where p and q are the shares of the class's texts and of all
    others that have it in any form. A phrase scores its words' weights, times a root of its uses.
    """
    stems = corpus.stem_of[corpus.word]
    weights = _weights(corpus, stems, fewest_users)
    found = _candidates(corpus, stems, weights)
    votes = _votes(corpus)
    usual = _usual_spellings(corpus, votes)
    labels = np.arange(corpus.k + 1)
    order = np.lexsort((-found.score, corpus.label[found.start]))
    spans = pairwise(np.searchsorted(corpus.label, labels).tolist())
    ranks = pairwise(np.searchsorted(corpus.label[found.start[order]], labels).tolist())
    chosen = []
    for label, (span, (first, last)) in enumerate(zip(spans, ranks, strict=True)):
        ranked = order[first:last]
        is_single = found.length[ranked] == 1
        kept = np.append(ranked[~is_single][: 2 * _CANDIDATES], ranked[is_single][:_CANDIDATES])
        best = _Candidates(*(each[kept] for each in found))
        own = slice(*span)
        picks = list(_covering(corpus, stems, weights, best, own, int(corpus.sizes[label])))
        texts = [_written(corpus, votes, usual, place, own) for place, _ in picks]
        gists = [frozenset[object](stems[at][weights[at] > 0].tolist()) for at, _ in picks]
        chosen.append(Phrases(texts, gists, sum(is_needed for _, is_needed in picks)))
    return chosen


def _weights(corpus: Corpus, stems: Longs, fewest_users: int) -> Floats:
    """For each token. It is 0 unless the class has the word clearly more often than the rest."""
    size, weights = len(corpus.words), np.zeros(len(stems))
    at = np.flatnonzero(corpus.is_content[corpus.word])
    texts, used = np.divmod(np.unique(corpus.text[at] * size + stems[at]), size)
    pairs, users = np.unique(corpus.class_of_text[texts] * size + used, return_counts=True)
    own = corpus.sizes[pairs // size]
    others = np.bincount(used, minlength=size)[pairs % size] - users
    ratios = users / own / ((others + 0.5) / (corpus.sizes.sum() - own + 1))
    is_apt = (ratios >= _LEAST_RATIO) & (users >= fewest_users)
    # A word of one text names a class only if its texts share none.
    has_shared = np.bincount(pairs // size, is_apt & (users > 1)) > 0
    is_apt &= (users > 1) | ~has_shared[pairs // size]
    of_pairs = np.where(is_apt, (users - 0.5) / own * (1 + np.log(ratios)), 0)
    weights[at] = of_pairs[np.searchsorted(pairs, corpus.label[at] * size + stems[at])]
    return weights


def _candidates(corpus: Corpus, stems: Longs, weights: Floats) -> _Candidates:
    """Each run of words within a clause that has weighty ends, once for each class.

    Runs with the same content words pool their uses, as "link my card" and "card linked" do.
    """
    noise = np.random.default_rng(0).integers(0, 2**63, len(corpus.words) + 1, np.uint64) * 2 + 1
    letters = np.array(list(map(len, corpus.words))) + 1
    start = np.flatnonzero(weights > 0)
    keys, sums = corpus.label[start].astype(np.uint64), np.zeros(len(start))
    fillers, width = np.zeros(len(start), np.int64), np.zeros(len(start), np.int64)
    bags, parts = keys.copy(), []
    for length in range(1, _MOST_WORDS + 1):
        last = start + length - 1
        word = corpus.word[last]
        keys, sums = keys * noise[-1] + noise[word], sums + weights[last]
        fillers, width = fillers + ~corpus.is_content[word], width + letters[word]
        bags = bags + noise[stems[last]] * corpus.is_content[word]
        is_open = (word != BREAK) & (fillers <= _MOST_FUNCTION_WORDS) & (width <= _MOST_CHARACTERS)
        for earlier in range(length - 1):
            is_open &= stems[start + earlier] != stems[last]
        start, keys, bags, sums, fillers, width = (
            each[is_open] for each in (start, keys, bags, sums, fillers, width)
        )
        whole = np.flatnonzero(weights[start + length - 1] > 0)
        _, firsts, uses = np.unique(keys[whole], return_index=True, return_counts=True)
        at = whole[firsts]
        worth = sums[at] * _COST_OF_A_WORD ** (length + fillers[at] / 3)
        if length == 1:
            # Alone, a word that other classes have as well tells none of them apart.
            worth *= _own_shares(corpus, stems, start[at]) ** _WORTH_OF_OWNING
        parts.append((start[at], np.full(len(at), length), worth, uses, bags[at]))
    start, lengths, worth, uses, bags = map(np.concatenate, zip(*parts, strict=True))
    _, bag = np.unique(bags, return_inverse=True)
    pooled = np.bincount(bag, uses)[bag]
    worth *= np.where((pooled == 1) & (lengths > 1), _COST_OF_ONE_USE, 1)
    return _Candidates(
        start, lengths, worth * (pooled - 0.75) ** _WORTH_OF_USES * uses**_WORTH_OF_WORDING
    )


def _own_shares(corpus: Corpus, stems: Longs, tokens: Longs) -> Floats:
    """For each of these tokens, the share of its word's uses that its class has."""
    keys = corpus.label * len(corpus.words) + stems
    pairs, uses = np.unique(keys, return_counts=True)
    shares: Floats = uses[np.searchsorted(pairs, keys[tokens])] / np.bincount(stems)[stems[tokens]]
    return shares


def _covering(
    corpus: Corpus, stems: Longs, weights: Floats, best: _Candidates, own: slice, size: int
) -> Iterator[tuple[slice, bool]]:
    """Phrases with no word in common, and whether each is needed to speak for most of the texts.

    A phrase speaks for the texts that have words with much of its weight. It loses a little if few
    of those have all its words, since it then names only a corner of the class.
    """
    if not len(best.start):
        return
    phrase, shift = np.nonzero(np.arange(_MOST_WORDS) < best.length[:, None])
    tokens = best.start[phrase] + shift
    used, column = np.unique(stems[tokens], return_inverse=True)
    makeup = np.zeros((len(best.start), len(used)))
    makeup[phrase, column] = weights[tokens]
    column = np.searchsorted(used, stems[own]).clip(max=len(used) - 1)
    is_used = used[column] == stems[own]
    has = np.zeros((len(used), size))
    has[column[is_used], corpus.text[own][is_used] - corpus.text[own.start]] = 1
    shares = makeup @ has / makeup.sum(axis=1, keepdims=True)
    speaks_for = shares >= _ENOUGH_OF_A_PHRASE
    spoken_for = speaks_for.sum(axis=1)
    together = np.isclose(shares, 1).sum(axis=1)
    scores = best.score * (together / spoken_for) ** _WORTH_OF_COMPANY
    scores *= np.minimum(1, together / (shares > 0).sum(axis=1) / _A_CORNER) ** 0.5

    is_left, is_needed, least_gain = np.ones(size, np.bool_), np.True_, 0.0
    for covered in _COVERED:
        gains = (speaks_for & is_left).sum(axis=1)
        is_enough = (scores > 0) & (gains >= least_gain)
        is_needed &= 1 - is_left.mean() < covered and is_enough.any()
        pick = int(np.argmax(scores * (gains + 0.01) / spoken_for * (is_enough | ~is_needed)))
        if not scores[pick]:
            return
        yield slice(best.start[pick], best.start[pick] + best.length[pick]), bool(is_needed)
        is_left &= ~speaks_for[pick]
        least_gain = least_gain or max(2, _LEAST_GAIN * gains[pick])
        scores[makeup @ makeup[pick] > 0] = 0


def _votes(corpus: Corpus) -> Floats:
    """How much each token says about its word's capitals: little at a start or in a headline."""
    is_break = np.array([not is_word(each) for each in corpus.spellings])[corpus.spelling]
    clause = np.cumsum(is_break)
    is_lower = np.array([each.islower() for each in corpus.spellings])[corpus.spelling]
    is_content = corpus.is_content[corpus.word]
    is_headline = (np.bincount(clause, is_content & is_lower) == 0) & (
        np.bincount(clause, is_content) >= _WORDS_IN_A_HEADLINE
    )
    is_weak = np.roll(is_break, 1) | is_headline[clause]
    return np.where(is_weak & ~is_lower, _WEAK_VOTE, 1)


def _usual_spellings(corpus: Corpus, votes: Floats) -> Longs:
    """For each word, the spelling with the most votes in all texts."""
    totals = np.bincount(corpus.spelling, votes * (corpus.word != BREAK))
    at = np.flatnonzero(corpus.word != BREAK)
    firsts = at[np.unique(corpus.spelling[at], return_index=True)[1]]
    firsts = firsts[np.argsort(totals[corpus.spelling[firsts]], kind="stable")]
    usual = np.zeros(len(corpus.words), np.int64)
    usual[corpus.word[firsts]] = corpus.spelling[firsts]
    return usual


def _written(corpus: Corpus, votes: Floats, usual: Longs, place: slice, own: slice) -> str:
    """With the capitals that the class's texts mostly give each word, above all in this phrase."""
    words = corpus.word[place]
    uses = [own.start + np.flatnonzero(corpus.word[own] == word) for word in words]
    starts = set.intersection(*(set((at - shift).tolist()) for shift, at in enumerate(uses)))
    written = ""
    for shift, at in enumerate(uses):
        tally = defaultdict(float, {usual[words[shift]]: 0.5})
        for token in at.tolist():
            is_in_phrase = token - shift in starts
            tally[corpus.spelling[token]] += votes[token] * (
                _VOTES_IN_PHRASE if is_in_phrase else 1
            )
        spelling = corpus.spellings[max(tally, key=tally.__getitem__)]
        written += spelling if spelling[-1] in "'’" else f"{spelling} "
    return written.rstrip()
