"""All texts as one run of tokens, with their function words and boilerplate marked."""

import html
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from dendrocut.descriptions.function_words import ACRONYMS, CLAUSE_WORDS, function_words
from dendrocut.features.text.words import is_fragment, is_word, tokens
from dendrocut.runtime.arrays import Flags, Longs

BREAK = 0
"""The word that stands for punctuation, numbers, markup and boilerplate. No phrase spans it."""

_FEWEST_REPEATS, _FEWEST_CLASSES, _SHARE_OF_CLASSES = 5, 3, 0.4
_MOSTLY = 0.6
_ENDINGS, _LONGEST_ENDING, _SHORTEST_STEM, _SHORTEST_START = 8, 3, 4, 5
_VOWELS = "aeiouy"


class Corpus:
    """A token is one place in a text. Its spelling keeps the capitals, and its word does not."""

    def __init__(self, classes: Sequence[Sequence[str]], background: Sequence[str]) -> None:
        """`background` has the texts of no class, which get the number after the last."""
        self.classes, self.k = classes, len(classes)
        groups = (*classes, background)
        self.sizes: Longs = np.array(list(map(len, groups)))
        self.class_of_text: Longs = np.repeat(np.arange(len(groups)), self.sizes)
        spellings = _numbering("\n")
        ids: list[int] = []
        lengths = []
        for text in (text for texts in groups for text in texts):
            found = ["\n", *tokens(html.unescape(text)), "\n"]
            ids += map(spellings.__getitem__, found)
            lengths.append(len(found))
        words = _numbering("")
        word_of = np.array([words[_word(each)] for each in spellings])
        self.spellings, self.words = list(spellings), list(words)
        # These have an entry for each token.
        self.spelling: Longs = np.array(ids, np.int64)
        self.word: Longs = word_of[self.spelling]
        self.text: Longs = np.repeat(np.arange(len(lengths)), lengths)
        self.label: Longs = self.class_of_text[self.text]

        by_class = self._counts(self.label, len(groups))[: self.k]
        self.is_content: Flags = ~function_words(self.words, self.uses(), by_class)
        self.is_content[BREAK] = False
        self._join_compounds(words)
        is_silent = self._is_boilerplate()
        # The word after "how" belongs to the question, as in "how long".
        is_silent[1:] |= self.word[:-1] == words.get("how", -1)
        is_silent |= np.isin(self.word, [words.get(word, BREAK) for word in CLAUSE_WORDS])
        self.word[is_silent] = BREAK

    def uses(self) -> Any:
        """How often each text has each word."""
        return self._counts(self.text, len(self.class_of_text))

    @cached_property
    def stem_of(self) -> Longs:
        """For each word, one that stands for all its forms.

        Those add one of the texts' commonest endings to it, or differ only after a long start.
        """
        places = {word: at for at, word in enumerate(self.words) if self.is_content[at]}
        splits = [
            (at, places[word[:-cut]], word[-cut:])
            for word, at in places.items()
            for cut in range(1, _LONGEST_ENDING + 1)
            if len(word) - cut >= _SHORTEST_STEM - 1 and word[:-cut] in places
        ]
        endings = [each for each, _ in Counter(each[2] for each in splits).most_common(_ENDINGS)]
        stems = np.arange(len(self.words))
        for at, stem, ending in sorted(splits, key=lambda each: len(self.words[each[0]])):
            is_long = len(self.words[stem]) >= _SHORTEST_STEM
            is_usual = ending in (endings if is_long else endings[:1]) and not is_fragment(ending)
            if is_usual or ending[0] == "'":
                stems[at] = stems[stem]
        head = ""
        for word in sorted(word for word, at in places.items() if stems[at] == at):
            least = _SHORTEST_START + (head[_SHORTEST_START:] not in _VOWELS)
            shared = max(least, len(head) - _LONGEST_ENDING, len(word) - _LONGEST_ENDING)
            if head[:shared] != word[:shared]:
                head = word
            stems[places[word]] = places[head]
        return stems[stems]

    def _counts(self, rows: Longs, height: int) -> Any:
        at = np.flatnonzero(self.word != BREAK)
        return csr_array((np.ones(len(at)), (rows[at], self.word[at])), (height, len(self.words)))

    def _join_compounds(self, places: dict[str, int]) -> None:
        """Where the texts also write top-up, top up is that word, and ends in no function word."""
        size, counts = len(self.words), np.bincount(self.word, minlength=len(self.words))
        compounds = {}
        for at in np.flatnonzero(counts > 1).tolist():
            first, _, second = (places.get(part, BREAK) for part in self.words[at].partition("-"))
            if self.is_content[first] and second != BREAK and not self.is_content[second]:
                compounds[first * size + second] = at
        pairs = self.word[:-1] * size + self.word[1:]
        found = np.flatnonzero(np.isin(pairs, list(compounds)))
        spelling_of = np.zeros(size, np.int64)
        spelling_of[self.word] = self.spelling
        self.word[found] = [compounds[pair] for pair in pairs[found].tolist()]
        self.spelling[found] = spelling_of[self.word[found]]
        self.word, self.spelling, self.text, self.label = (
            np.delete(each, found + 1) for each in (self.word, self.spelling, self.text, self.label)
        )

    def _is_boilerplate(self) -> Flags:
        """The tokens of greetings, signatures and bylines, in texts that have more to say.

        Those are the clauses that many classes repeat word for word, and the words that mostly
        stand alone between marks, as (Reuters) does.
        """
        is_break = self.word == BREAK
        starts, clause = np.flatnonzero(is_break), np.cumsum(is_break) - 1
        lengths = np.diff(starts, append=len(is_break)) - 1
        noise = np.random.default_rng(0).integers(0, 2**63, len(self.words), np.uint64)
        _, kind = np.unique(np.add.reduceat(noise[self.word], starts), return_inverse=True)
        classes = np.bincount(np.unique(kind * (self.k + 1) + self.label[starts]) // (self.k + 1))
        is_formula = (np.bincount(kind) >= _FEWEST_REPEATS) & (
            classes >= max(_FEWEST_CLASSES, _SHARE_OF_CLASSES * self.k)
        )
        found: Flags = (is_formula[kind] & (lengths > 1))[clause]

        is_content, is_alone = self.is_content[self.word], (lengths == 1)[clause]
        if (is_alone & is_content).sum() < _MOSTLY * is_content.sum():
            alone, uses = np.bincount(self.word, is_alone), np.bincount(self.word)
            is_tag = (alone >= _FEWEST_REPEATS) & (alone > _MOSTLY * uses)
            is_tag[[at for at in np.flatnonzero(is_tag) if is_fragment(self.words[at])]] = False
            found |= is_tag[self.word]
        has_more = np.bincount(self.text, is_content & ~found) > 0
        return found & has_more[self.text]


def _numbering(first: str) -> defaultdict[str, int]:
    return defaultdict(count(1).__next__, {first: BREAK})


def _word(spelling: str) -> str:
    if spelling in ACRONYMS:
        return spelling
    return spelling.lower().replace("’", "'") if is_word(spelling) else ""
