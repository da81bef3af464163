"""What a column's name says of it. A name alone decides nothing: the values must agree."""

import re
from typing import Literal

from dendrocut.io.cells.forms import is_id_name

Hint = Literal[
    "id", "code", "address", "serial", "faint", "label", "date", "prose", "rank",
    "chromosome", "locus",
]  # fmt: skip
"""`faint` is a name that an id may have, and a quantity too, as `custid` and `covid` are."""

_WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[^\W\d_][^\W\dA-Z_]*|#")
_SERIALS = {"#", "no", "nr", "nbr", "num", "number"}
_FAINT = re.compile(r".{3,}(?:id|no|nr|nbr|num|number|key|code)|key|ref|serial|account|index")
_LABELS = {"class", "label", "labels", "target", "cluster"}
_BESIDE_LABELS = {"id", "true", "known", "name", "code", *_SERIALS}
_DATES = {"date", "dt", "dob", "datetime", "timestamp", "birthday", "birthdate", "datum", "fecha"}
_WHOLE_NAMES: dict[Hint, set[str]] = {
    "chromosome": {"chr", "chrom", "chromosome", "seqname", "seqnames", "contig"},
    "locus": {"start", "end", "stop", "length", "width", "pos", "position", "strand"},
}
_LAST_WORDS: dict[Hint, set[str]] = {
    "id": {"id", "uuid", "guid"},
    "code": {"code", "sku"},
    "address": {
        "zip", "zipcode", "postcode", "postalcode", "pincode", "plz", "fips", "phone", "telephone",
        "tel", "fax", "ssn", "isbn", "ean", "upc", "barcode",
    },
    "prose": {
        "name", "surname", "comment", "comments", "note", "notes", "remark", "remarks", "text",
        "description", "feedback", "message", "address", "email", "url",
    },
}  # fmt: skip
_DOCUMENTS = {
    "text", "body", "subject", "content", "message", "tweet", "post", "review", "question", "query",
    "sentence", "utterance", "prompt", "abstract", "article", "headline", "document", "transcript",
    "complaint", "narrative", "paragraph", "texte", "texto", "testo", "текст", "文本",
    "内容", "本文",
}  # fmt: skip
_REMARKS = {"comment", "note", "remark"}
_OTHER_TEXTS = {
    "title", "description", "feedback", "summary", "answer", "response", "reply", "ticket", "issue",
    "request", "caption", "line", "phrase", "input",
}  # fmt: skip


def is_document_name(name: str) -> bool:
    """That of a column whose text is what its rows are, as `body` is, and `comment` is not."""
    return _ends_in(name, _DOCUMENTS) and not is_remark_name(name)


def is_remark_name(name: str) -> bool:
    return any(_ends_in(word, _REMARKS) for word in words_of(name))


def is_text_name(name: str) -> bool:
    return _ends_in(name, _DOCUMENTS | _REMARKS | _OTHER_TEXTS)


def _ends_in(name: str, nouns: set[str]) -> bool:
    last = "".join(words_of(name)[-1:])
    return last in nouns or last.removesuffix("s") in nouns or last.replace("ies", "y") in nouns


def words_of(name: str) -> list[str]:
    """Parted at spaces, signs, digits and capitals."""
    return [word.lower() for word in _WORD.findall(name)]


def hint_of(name: str) -> Hint | None:
    """The last word says what a thing is: `phone calls` are calls, and a `home phone` a phone."""
    words = words_of(name)
    if not words:
        return "id" if is_id_name(name) else None
    if _LABELS & {*words} and {*words} <= _LABELS | _BESIDE_LABELS and name[-1].isalpha():
        return "label"
    if is_id_name(name):
        return "id"
    if {"rank", "ranking", "place"} & {*words}:
        return "rank"
    is_dated = _DATES & {*words} or (len(words) > 1 and words[-1] in ("at", "on"))
    if is_dated and "to" not in words:  # Sales to date are an amount.
        return "date"
    if {"of", "per"} & {*words}:  # As are lines of code.
        return None
    is_serial = words[-1] in _SERIALS
    head = words[-2] if is_serial and len(words) > 1 else words[-1]
    for hints, word in (_WHOLE_NAMES, name.strip("# ").lower()), (_LAST_WORDS, head):
        if found := [hint for hint, known in hints.items() if word in known]:
            return found[0]
    return "serial" if is_serial else "faint" if _FAINT.fullmatch(words[-1]) else None
