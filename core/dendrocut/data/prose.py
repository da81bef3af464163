"""Whether strings are prose, which is compared by its meaning, or are compared by their spelling.

Prose is runs of words that say something: sentences, titles, queries. Sequences, codes, URLs and
paths are not made of words. Names and addresses are, but they are short and capitalised, or hold
the few words that mark them. Each string of a sample votes.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Literal

from xxhash import xxh3_64_intdigest

_SAMPLE_SIZE = 400
_CHARACTERS_READ = 2000
_FEWEST_WORDS = 3
# Names seldom have as many words, if they are capitalised, and if there is no case to go by.
_WORDS_OF_TITLE, _WORDS_OF_PHRASE = 5, 4
_WORDS_BEYOND_ANY_NAME, _WORDS_BEYOND_ANY_ADDRESS = 12, 20
_WORDS_OF_PART = 3
_LONGEST_WORD = 30
_PROSE_SHARE, _SURE_SHARE = 0.4, 0.1

_MARKUP = re.compile(r"<[/!a-zA-Z][^<>]*>|&#?\w+;|\b\w+://\S+")
_PATH = re.compile(r"(?:[A-Za-z]:\\|\\\\|[~.]{0,2}/[^\s/]+/)[^?!\n]*[\\/][^\\/?!\n]*")
_EDGES = re.compile(r"^[\W_]+|[\W_]+$")
_WORD = re.compile(r"[^\W\d_]+(?:['\u2019\-/][^\W\d_]+)?(?:-[^\W\d_]+)*")
_LATIN_LETTERS = re.compile(r"[A-Za-z\xc0-\u036f\u1e00-\u1eff]+")
_OTHER_LETTERS = re.compile(r"[\u0370-\u1dff\u1f00-\u1fff\u3040-\ud7ff]+")
_SENTENCE_END = re.compile(r"(?:[?!\u3002\uff01\uff1f\u061f\u0964]|\b[^\WA-Z\d]{3,}\.)\W*$")
# Scripts without spaces, each with the usual length of a word, not counting its marks.
_UNSPACED = (
    (re.compile(r"[\u3040-\u309f\u3400-\u9fff\uf900-\ufaff]"), 2.0),
    (re.compile(r"[\u30a0-\u30ff\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff]"), 4.0),
)
_PARTICLES = re.compile(
    r"\w|al|and|at|bin|d[aeiou]|das|de[ilnrs]|della|dos|el|en|et|for|ibn|l[ae]|l[ao]s|of|the|te[nr]"
    r"|und|v[ao]n|zu"
)
# No name has these.
_SPOKEN = re.compile(r"\b(?:how|what|why|where|when|is|are|was|not|cannot|my|your|you|to|with)\b")
_PERSON = re.compile(
    r"^(?:mr|mrs|ms|dr|sra?|jos[eé]|juan|mar[ií]a|ana|luis|carlos|john|james|mary|mohamm[ae]d"
    r"|muhammad|محمد|أحمد|عبد\w*|السيدة?|الدكتورة?|الأستاذة?|المهندسة?)\b"
    r"|\b(?:\w{3,}ez|garc[ií]a|silva|santos|kumar|singh|nguyen|nguyễn|\w+[ое]в(?:ич|на)|بنت?)\b"
)
_COMPANY = re.compile(
    r"\b(?:inc|llc|llp|ltd|ltda|limited|plc|corp|corporation|co|company|group|holdings|partners"
    r"|associates|sons|gmbh|ag|kg|s\.?a|s\.?a\.?r\.?l|sas|s\.?r\.?l|s\.?p\.?a|s\.?l|b\.?v|n\.?v"
    r"|s(?:\.\w+)+|ab|oy|pty)\W*$|(?:公司|会社|集团|集團)\W*$"
    r"|^(?:株式会社|有限会社|ооо|оао|зао|пао|شركة|บรษท|หางหนสวน|บจก|หจก|บมจ)"
)
_STREET = re.compile(
    r"\b(?:st|street|ave|avenue|rd|road|blvd|boulevard|ln|lane|dr|drive|ct|court|way|pl|place"
    r"|square|terrace|highway|hwy|parkway|apt|flat|suite|box|rue|chemin|allée|calle|avenida|paseo"
    r"|plaza|piso|puerta|rua|via|viale|piazza|corso|ul|ул|улица|проспект|شارع)\b"
    r"|(?:stra(?:ss|ß)e|str\.|weg|platz|gasse|allee|straat|laan|gatan|vägen|vej|katu) \d"
    r"|[市县縣区區]\w{1,8}[路街巷道]|丁目|[市区區町]\S{0,6}\d+-\d|(?:로|길|거리|\d가) ?\d|ถนน|ซอย"
)
_DIGIT = re.compile(r"\d")
_NUMBER_AND_POSTCODE = re.compile(r"\d\D+ \d{5,6}(?:-\d{3,4})?$")
_LINES_OF_ADDRESS = re.compile(r", |\n")

Vote = Literal["prose", "phrase", "other"]
"""A `phrase` is words that could be a short query, or a name in one case."""


def is_prose(texts: Iterable[str]) -> bool:
    """Whatever their order and their repeats."""
    return are_prose(sample_of(texts))


def is_in_other_script(texts: Iterable[str]) -> bool:
    """Whether most of them have more words in other letters than in Latin ones."""
    seen = [_MARKUP.sub(" ", text) for text in sample_of(texts)]
    others = sum(
        words_in(" ".join(_OTHER_LETTERS.findall(text))) > len(_LATIN_LETTERS.findall(text))
        for text in seen
    )
    return 2 * others > len(seen)


def sample_of(texts: Iterable[str]) -> list[str]:
    """Distinct strings that are not blank, drawn by their content: those of the least hashes."""
    kept: dict[int, str] = {}
    bound = 2**64
    for text in texts:
        start = text[:_CHARACTERS_READ]
        if (key := xxh3_64_intdigest(start.encode(errors="replace"))) < bound and start.strip():
            kept[key] = start
            if len(kept) == 2 * _SAMPLE_SIZE:
                bound = sorted(kept)[_SAMPLE_SIZE]
                kept = {key: each for key, each in kept.items() if key < bound}
    return [kept[key] for key in sorted(kept)[:_SAMPLE_SIZE]]


def words_in(text: str) -> float:
    """About how many it has, also in a script without spaces."""
    return max(len(text.split()), _unspaced_words(text))


def are_prose(sample: Sequence[str]) -> bool:
    votes = list(map(_vote, sample))
    sure, count = votes.count("prose"), max(1, len(votes))
    return sure >= _SURE_SHARE * count and sure + votes.count("phrase") >= _PROSE_SHARE * count


def _vote(text: str) -> Vote:
    text = _MARKUP.sub(" ", text).strip()
    if not text.isascii():
        text = "".join(each for each in text if not unicodedata.category(each).startswith("M"))
    tokens = [token for token in (_EDGES.sub("", each) for each in text.split()) if token]
    words = [each for each in tokens if len(each) <= _LONGEST_WORD and _WORD.fullmatch(each)]
    lowered, unspaced = text.lower(), _unspaced_words(text)
    count = max(len(words), unspaced)
    if 2 * count < len(tokens) or _PATH.fullmatch(text) or (not unspaced and _are_blocks(words)):
        return "other"
    if count >= 2 and _SPOKEN.search(lowered):
        return "prose"
    if count < _WORDS_BEYOND_ANY_NAME and _COMPANY.search(lowered):
        return "other"
    if count >= 2 and _SENTENCE_END.search(text):
        return "prose"
    if count < _FEWEST_WORDS or (count < _WORDS_BEYOND_ANY_ADDRESS and _is_address(lowered)):
        return "other"
    if count <= _WORDS_OF_TITLE and _PERSON.search(lowered):
        return "other"
    telling = [word for word in words if not _PARTICLES.fullmatch(word.lower())]
    capitalised = sum(word != word.lower() for word in telling)
    if capitalised == len(telling) > 0 and not unspaced:
        return "prose" if len(telling) >= _WORDS_OF_TITLE else "other"
    is_long = max(len(telling), unspaced) >= _WORDS_OF_PHRASE or count > _WORDS_OF_PHRASE
    return "prose" if is_long or 0 < capitalised < len(telling) else "phrase"


def _unspaced_words(text: str) -> float:
    return sum(len(script.findall(text)) / length for script, length in _UNSPACED)


def _are_blocks(words: Sequence[str]) -> bool:
    """Sequences and keys are often written in groups of one length, of which the last is short."""
    return len(words) > _FEWEST_WORDS and len({len(word) for word in words[:-1]}) == 1


def _is_address(lowered: str) -> bool:
    """It has a number, and a word for a street, several short parts, or a postcode at its end."""
    parts = _LINES_OF_ADDRESS.split(lowered)
    is_parted = len(parts) > 1 and words_in(lowered) <= _WORDS_OF_PART * len(parts)
    is_marked = bool(_STREET.search(lowered) or _NUMBER_AND_POSTCODE.search(lowered))
    return bool(_DIGIT.search(lowered)) and (is_parted or is_marked)
