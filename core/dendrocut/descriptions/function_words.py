"""The words that tell nothing of a topic, in the languages that a set of texts is written in."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from dendrocut.runtime.arrays import Flags

_LANGUAGES = (
    *("german", "dutch", "french", "spanish", "portuguese", "italian", "russian"),
    *("swedish", "norwegian", "danish", "turkish", "korean", "chinese"),
)
# What the English list lacks: modal and light verbs, fillers, courtesies, and firms' suffixes.
_MORE_ENGLISH = """
    could would might may must shall cannot cant dont doesnt didnt isnt wasnt wont hasnt havent im
    ive us let also still yet even ever never already always really much many every another either
    neither else however though although since whether without within via per upon onto across
    along among around away toward towards whose something anything nothing everything someone
    anyone everyone somewhere anywhere one get gets got getting gotten go goes going went like
    want wants wanted need needs needed know tell said says say seem seems try tried trying use
    uses used using able possible way please pls thanks thank thx hi hello hey dear regards
    sincerely cheers ok okay yes etc vs inc corp ltd think thinks thought believe wonder wondering
    take takes took make makes made see seeing ago everywhere
"""
CLAUSE_WORDS = (
    *("i", "i'm", "i've", "i'd", "you", "we", "he", "she", "they", "it", "does", "did", "that"),
    *("if", "when", "because", "but", "so", "how", "why", "what", "where", "which", "who"),
)
"""Function words that start another clause, and so stand inside no phrase."""
ACRONYMS = "IT", "US", "WHO"
"""In capitals, these are no function words."""
_CLITICS = "s", "m", "d", "t", "re", "ve", "ll"
_LEAST_SHARE_OF_TEXTS, _LEAST_SHARE_OF_WORDS = 0.03, 0.2
_COMMONEST, _SHORT, _NEARLY_ALL, _FEWEST_CLASSES = 25, 3, 0.75, 4


def function_words(words: Sequence[str], uses: Any, classes_using: Any) -> Flags:
    """`uses` counts the `words` in each text, and `classes_using` in each class. Both are sparse.

    English is always listed, and another language if it has the most words in some of the texts.
    If the lists know little of the texts, the short and common words of nearly all classes serve.
    """
    lists = _lists()
    is_listed = np.array([[word in each for each in lists] for word in words], np.bool_)
    is_listed = is_listed.reshape(len(words), len(lists))
    is_listed[:, 0] |= np.array([_is_clitic_or_letter(word, lists[0]) for word in words], np.bool_)
    lengths = np.array(list(map(len, words)))
    known = uses @ (is_listed & (lengths > 1)[:, None]).astype(np.float32)
    is_told = known.max(axis=1) >= np.maximum(2, _LEAST_SHARE_OF_WORDS * uses.sum(axis=1))
    is_in = (known.argmax(axis=1)[:, None] == np.arange(len(lists))) & is_told[:, None]
    is_in &= is_in.mean(axis=0) > _LEAST_SHARE_OF_TEXTS
    by_language = uses.T @ is_in.astype(np.float32)
    # German's "war" and "die" are words of a topic in English.
    is_foreign = (by_language * is_listed).sum(axis=1) > (by_language * ~is_listed).sum(axis=1)
    found: Flags = is_listed[:, 0] | is_foreign
    if is_told.mean() < _LEAST_SHARE_OF_WORDS and classes_using.shape[0] >= _FEWEST_CLASSES:
        commonest = np.argsort(-uses.sum(axis=0), kind="stable")[:_COMMONEST]
        is_everywhere = (classes_using[:, commonest] > 0).mean(axis=0) >= _NEARLY_ALL
        is_short = lengths[commonest] <= _SHORT
        found[commonest[is_everywhere & is_short]] = True
    return found


def _is_clitic_or_letter(word: str, listed: frozenset[str]) -> bool:
    head, mark, tail = word.partition("'")
    if not mark:
        return len(word) == 1
    return not tail or tail == "t" or (head in listed and tail in _CLITICS)


@cache
def _lists() -> list[frozenset[str]]:
    """NLTK's, as bm25s ships them. English is the first."""
    from bm25s import stopwords

    english = frozenset((*stopwords.STOPWORDS_EN_PLUS, *_MORE_ENGLISH.split()))
    others = (getattr(stopwords, f"STOPWORDS_{name.upper()}") for name in _LANGUAGES)
    return [english, *map(frozenset, others)]
