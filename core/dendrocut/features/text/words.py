"""The terms of a text in any script, found without a dictionary."""

import re
import unicodedata
from collections import Counter
from functools import cache
from typing import NamedTuple

# Scripts that are written without spaces between words.
_HAN = "\u3005\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U000323af"
_HIRAGANA = "\u3041-\u3096"
_KATAKANA = "\u30a1-\u30fa\u30fc\uff66-\uff9f"
_THAI_LAO_MYANMAR_KHMER = "\u0e01-\u0eff\u1000-\u1049\u1050-\u109f\u1780-\u17d3"
_JOINERS = "\u200c\u200d"
# No Thai or Lao word ends with one of the first, or starts with one of the second.
_VOWELS_BEFORE, _VOWELS_AFTER = "\u0e40-\u0e44\u0ec0-\u0ec4", "\u0e30\u0e32\u0e33\u0eb0\u0eb2\u0eb3"

_IN_HIRAGANA, _IN_CONTENT = re.compile(f"[{_HIRAGANA}]"), re.compile(f"[{_HAN}{_KATAKANA}]")
_MARKUP = re.compile(r"https?://\S+|www\.\S+|</?[a-z][^<>]{0,200}>|[&#]#?\w{1,8};")
_MARKUP_IN_ANY_CASE = re.compile(
    rf"{_MARKUP.pattern}|\b(?:quot|amp|nbsp|lt|gt);|(?<!\S)\S+@\w+\.\S+", re.IGNORECASE
)
_LONGEST_WORD = 30
_MOST_LETTERS_ADDED = 10
_SURE_SHARE = 0.8


class _Patterns(NamedTuple):
    word: re.Pattern[str]
    unspaced: re.Pattern[str]
    """A run in one script."""
    letter: re.Pattern[str]
    """With its combining marks."""
    token: re.Pattern[str]


@cache
def _patterns() -> _Patterns:
    # Python's \w leaves out combining marks, and so would cut Hindi or Tamil words at each vowel.
    codes = map(chr, range(0x300, 0x10000))
    marks = "".join(code for code in codes if unicodedata.category(code)[0] == "M")
    scripts = _HAN, _HIRAGANA, _THAI_LAO_MYANMAR_KHMER
    others = "".join(scripts) + _KATAKANA
    first, later = rf"[^\W\d_{others}]", rf"[^\W_{others}]"
    word = rf"{first}{later}*(?:(?:[{marks}{_JOINERS}]|['’]{first}){later}*)*(?:\+\+|#)?"
    letter = rf"[{_VOWELS_BEFORE}]?[^{marks}][{marks}{_VOWELS_AFTER}]*"
    return _Patterns(
        re.compile(rf"{word}|[{_KATAKANA}]+"),
        re.compile("|".join(f"[{script}]+" for script in scripts)),
        re.compile(letter),
        re.compile(
            rf"(?:\b[^\W\d_]{{1,2}}['’](?=[^\W\d_]{{4}}))|(?:(?<!\S)\.)?{word}"
            rf"(?:-{word}|\.(?![A-Z][a-z]){word})*|[{_KATAKANA}]+|\d+[a-zA-Z]*|\n|\S"
        ),
    )


def normalised(text: str) -> str:
    """In lower case and one Unicode form, without links and markup."""
    return _MARKUP.sub(" ", unicodedata.normalize("NFC", text.lower()))


def terms(text: str) -> list[str]:
    """The words of a normalised text, and the overlapping fragments of its unspaced runs.

    A fragment is two Chinese characters, or two or three letters of another script.
    """
    patterns = _patterns()
    found = [word for word in patterns.word.findall(text) if 1 < len(word) <= _LONGEST_WORD]
    if text.isascii():
        return found
    runs = patterns.unspaced.findall(text)
    # Beside Chinese characters or katakana, hiragana spell mostly endings and particles.
    for run in (
        [run for run in runs if not _IN_HIRAGANA.match(run)] if _IN_CONTENT.search(text) else runs
    ):
        letters = run if _IN_CONTENT.match(run) else patterns.letter.findall(run)
        pairs = list(map(str.__add__, letters, letters[1:]))
        found += pairs if letters is run else [*pairs, *map(str.__add__, pairs, letters[2:])]
    return found


def tokens(text: str) -> list[str]:
    """A text as it is written: its words, such as top-up or ASP.NET, and all that parts them.

    An elided word, as in d'identité, is one of its own. The fragments of unspaced runs come last,
    each after a line break.
    """
    patterns = _patterns()
    found = patterns.token.findall(
        _MARKUP_IN_ANY_CASE.sub("\n", unicodedata.normalize("NFC", text))
    )
    if not text.isascii() and patterns.unspaced.search(text):
        found = ["\n" if is_fragment(token) else token for token in found]
        found += [part for term in filter(is_fragment, terms(text)) for part in ("\n", term)]
    return found


def is_word(token: str) -> bool:
    is_spelled = _patterns().word.match(token.removeprefix(".")) or is_fragment(token)
    return bool(is_spelled) and len(token) <= _LONGEST_WORD


def word_count(text: str) -> float:
    """Roughly: three characters of an unspaced script count as one word."""
    patterns = _patterns()
    spaced = sum(patterns.word.match(part.lstrip("\"'(#@")) is not None for part in text.split())
    return spaced + sum(map(len, patterns.unspaced.findall(text))) / 3


def is_fragment(term: str) -> bool:
    return _patterns().unspaced.match(term) is not None


def whole_word(fragment: str, text: str) -> str:
    """A fragment, grown on each side for as long as nearly all of its uses go on alike."""
    patterns = _patterns()
    sides = []
    for run in patterns.unspaced.findall(text):
        before, found, after = run.partition(fragment)
        if found:
            sides.append((patterns.letter.findall(before)[::-1], patterns.letter.findall(after)))
    before, after = (_common_start([pair[side] for pair in sides]) for side in (0, 1))
    return "".join((*reversed(before), fragment, *after))


def _common_start(sequences: list[list[str]]) -> list[str]:
    needed = max(2, _SURE_SHARE * len(sequences))
    start: list[str] = []
    for place in range(_MOST_LETTERS_ADDED):
        counts = Counter(each[place] for each in sequences if len(each) > place)
        if not counts or (best := counts.most_common(1)[0])[1] < needed:
            break
        start.append(best[0])
        sequences = [each for each in sequences if each[place : place + 1] == [best[0]]]
    return start
