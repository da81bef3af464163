"""Names, numbers, shares and dates, as a person would say them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

YEARS = 1800, 2100

_LONGEST_PART, _LONGEST_IN_TITLE = 60, 36
_UNIT = re.compile(
    r"(?<=\S)(?:\s*\([^()]{1,12}\)|_(?:[mck]m|[mk]?g|ml|ms|sec|lbs?|ft|pct|usd|eur|gbp))\Z", re.I
)
_SPACES = re.compile("[\\s\x00-\x1f\x7f-\x9f]+")
_HUMP = re.compile(r"(?<=[A-Za-z][a-z])[A-Z](?=[a-z])")
_DATE_ENDING = re.compile(r" (?:on|at|date|dt)\Z", re.I)
_DIGITS = range(3, 8)

_PLURAL_VERBS = {"is": "are", "was": "were", "has": "have", "does": "do", "uses": "use"}
_PLURAL_VERBS |= {"owns": "own", "had": "had", "can": "can", "will": "will", "did": "did"}
_PAST = re.compile(r"[a-z]{3,}(?<!e)ed")
_ADJECTIVE = re.compile(r"[a-z]{3,}(?:ive|ible|ous|ful)")
_PLURAL = re.compile(r".*(?:s|ren)")

_DAY = 86_400
# Each unit serves from two of it upwards.
_SPANS = {"years": 365.25 * _DAY, "months": 30.44 * _DAY, "weeks": 7 * _DAY, "days": _DAY}
_SPANS |= {"hours": 3600, "minutes": 60, "seconds": 1}
_LONG_AGO = 10 * _SPANS["years"]
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_SECOND, _LAST_SECOND = -62_135_596_800, 253_402_300_799


def tidy(text: str) -> str:
    """On one short line."""
    line = _SPACES.sub(" ", text[: 10 * _LONGEST_PART]).strip()
    return line if len(line) <= _LONGEST_PART else f"{line[: _LONGEST_PART - 1].rstrip()}…"


def are_shouted(names: Sequence[str]) -> bool:
    """Whether capitals are the table's habit, as in CASH_ADVANCE, and no symbols such as TP53."""
    phrases = sum(bool(re.search(r"[A-Z]{2}[_ ][A-Z]{2}", name)) for name in names)
    return 3 * phrases >= len(names) and all(name.isupper() for name in names)


def in_words(name: str, *, with_unit: bool = False) -> str:
    """A column's name, with spaces between its words."""
    unit = _UNIT.search(name)
    stem = name[: unit.start()] if unit else name
    words = _HUMP.sub(lambda hump: f" {hump[0].lower() if stem[0].islower() else hump[0]}", stem)
    words = words.replace("_", " ")
    if len(words) > _LONGEST_PART:  # A survey's questions often differ only at their ends.
        end = _ending(words, _LONGEST_IN_TITLE)
        start = words[: _LONGEST_PART - len(end)]
        words = f"{start.rpartition(' ')[0] or start[:-1]} {end}"
    words = tidy(words) or "unnamed column"
    if words.isdecimal():
        words = f"value in {words}" if is_year(words) else f"column {words}"
    return f"{words} ({unit[0].strip('_() ')})" if unit and with_unit else words


def in_brief(name: str) -> str:
    """For a title. Of a long name, the item after a survey's question, or else its last words."""
    words = in_words(name)
    if len(words) <= _LONGEST_IN_TITLE:
        return words
    return _ending(in_words(name.partition(": ")[2].strip() or name), _LONGEST_IN_TITLE)


def _ending(words: str, length: int) -> str:
    if len(words) <= length:
        return words
    end = words[-length:]
    return f"…{(end.partition(' ')[2] or end[1:]).rpartition('…')[2]}"


def labelled(name: str, value: str) -> str:
    """A question needs no colon before its answer."""
    return f"{name}{'' if name.endswith(('?', ':')) else ':'} {value}"


def is_year(name: str) -> bool:
    return name.isdecimal() and len(name) == 4 and YEARS[0] <= int(name) <= YEARS[1]


def event(name: str) -> str:
    """What a column of dates is the time of: `renewed` for `renewed_on`."""
    return _DATE_ENDING.sub("", in_words(name))


def figures(own: float, overall: float) -> tuple[str, str]:
    """With three digits, or as many more as tell the two apart."""
    pairs = [(_figure(own, digits), _figure(overall, digits)) for digits in _DIGITS]
    return next((pair for pair in pairs if pair[0] != pair[1]), pairs[0])


def _figure(value: float, digits: int) -> str:
    rounded = float(f"{value:.{digits}g}")
    if not 1000 <= abs(rounded) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    return f"{value:,.0f}" if abs(value) >= 10**digits else f"{rounded:,}".removesuffix(".0")


def percent(share: float) -> str:
    """Neither 0% nor 100% unless that is so."""
    whole = round(100 * share)
    is_edge = whole in (0, 100) and 1e-9 < share < 1 - 1e-9
    return f"{whole}%" if not is_edge else "over 99%" if whole else "under 1%"


def flag_sentence(name: str, share: float, overall: float) -> tuple[str, str]:
    """Such as `92% have the app`, and what compares with it overall. The shares are of yes."""
    words = in_words(name)
    if predicate := _predicate(words):
        who = {"0%": "none", "100%": "all"}.get(percent(share), percent(share))
        is_few = share < min(overall, 0.5) and who[0].isdigit()
        return f"{'only ' * is_few}{who} {predicate}", percent(overall)
    if share < overall:
        return labelled(words, f"{percent(1 - share)} no"), percent(1 - overall)
    return labelled(words, f"{percent(share)} yes"), percent(overall)


def _predicate(words: str) -> str | None:
    """What a flag's name says of several rows, if it begins with a verb or is an adjective."""
    first, _, rest = words.partition(" ")
    first, rest = first.lower(), rest.lower() if rest.istitle() else rest
    if rest and (verb := _PLURAL_VERBS.get(first)):
        is_thing = verb in ("have", "use") and not _PLURAL.fullmatch(rest)
        return f"{verb} {'the ' * (is_thing and not _PAST.match(rest))}{rest}"
    if _PAST.fullmatch(first):
        return f"{first} {rest}".strip()
    return f"are {first}" if not rest and _ADJECTIVE.fullmatch(first) else None


def when(seconds: float, latest: float) -> str:
    """Such as `about 11 months ago`. Far from the latest date, the year says more."""
    passed = latest - seconds
    if not 0 <= passed < _LONG_AGO:
        return f"around {moment(seconds).year}"
    if not passed:
        return "on the latest date"
    if passed == _DAY:
        return "a day ago"
    unit = next((unit for unit, span in _SPANS.items() if passed >= 2 * span), "seconds")
    return f"about {round(passed / _SPANS[unit])} {unit} ago"


def moment(seconds: float) -> datetime:
    """Of seconds since 1970, within the years 1 to 9999."""
    return _EPOCH + timedelta(seconds=min(max(seconds, _FIRST_SECOND), _LAST_SECOND))


def dates_note(as_of: str) -> str:
    """For wherever titles are shown that say how long ago something was."""
    return f"Times are counted back from {as_of}, the table's latest date."
