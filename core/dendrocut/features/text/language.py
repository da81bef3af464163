"""Whether a model knows the language of some texts, as its vocabulary tells.

A vocabulary of one language has most words of that language whole, and spells those of any other
in pieces. One of many languages spells in pieces too, and fails only where it lacks the letters.
"""

import re
from collections.abc import Sequence
from functools import cache
from heapq import nsmallest
from zlib import crc32

from dendrocut.features.text.cleaning import clean_text
from dendrocut.features.text.encoder import Vocabulary

_SAMPLE = 1000
_CHARACTERS_READ = 2000
_LEAST_MULTILINGUAL_SIZE = 100_000
# Shorter words are whole in some language or other.
_LEAST_WORD_BYTES = 4
# Scripts without spaces write a phrase as one run of letters.
_MOST_WORD_BYTES = 12
# English prose has up to a sixth of its words in pieces, and its jargon under a half.
_FOREIGN_WORDS_SHARE = 2 / 3
_LEAST_FOREIGN_WORDS = 2

# All but digits, punctuation and symbols. `\w` would break a word at each of its vowel signs.
_WORD = re.compile(r"[A-Za-z\xc0-\u1fff\u3040-\ud7ff]+")
_IDEOGRAPH = re.compile(r"[\u3040-\u9fff]")


def foreign_texts(texts: Sequence[str], vocabulary: Vocabulary) -> tuple[float, str]:
    """Their share, and one of them. The sample is drawn by content, so no order changes it."""

    @cache
    def is_foreign(word: str) -> bool:
        ids = vocabulary.ids(f" {word}")
        if vocabulary.special.intersection(ids):
            return True
        whole = len(word) if _IDEOGRAPH.search(word) else 1
        return len(ids) > whole and vocabulary.size < _LEAST_MULTILINGUAL_SIZE

    judged, foreign = 0, []
    for text in nsmallest(_SAMPLE, texts, key=_lot):
        seen = clean_text(text)[:_CHARACTERS_READ]
        words = [(word, count) for word in _WORD.findall(seen) if (count := _word_count(word))]
        total = sum(count for _, count in words)
        unknown = sum(count for word, count in words if is_foreign(word))
        judged += bool(total)
        if unknown >= max(_LEAST_FOREIGN_WORDS, _FOREIGN_WORDS_SHARE * total):
            foreign.append(seen)
    return (len(foreign) / judged, foreign[0]) if foreign else (0.0, "")


def _lot(text: str) -> tuple[int, str]:
    return crc32(text.encode(errors="replace")), text


def _word_count(run: str) -> int:
    """Of a run of letters. A name from code, such as `getElementById`, belongs to no language."""
    size, tail = len(run.encode()), run[1:]
    is_code = run.isascii() and not (tail.islower() or run.isupper())
    return 0 if size < _LEAST_WORD_BYTES or is_code else -(-size // _MOST_WORD_BYTES)
