"""A few words for each cluster."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from dendrocut.descriptions.profiles import CategoryTrait, NumberTrait, Trait

_CLEAR_EFFECT, _SLIGHT_EFFECT = 0.5, 0.25
_MOST, _MANY = 0.5, 0.25
_LONGEST_PART = 60
_SHORTEST_STEM, _LONGEST_ENDING = 3, 3

_UNIT = re.compile(
    r"(?<=\S)(?:\s*\([^()]{1,12}\)|_(?:[mck]m|[mk]?g|ml|ms|sec|lbs?|ft|pct|usd|eur|gbp))\Z", re.I
)
_GAPS = re.compile("[\\s\x00-\x1f\x7f-\x9f]+")


class Evidence(NamedTuple):
    profile: Sequence[Trait]
    keywords: Sequence[str]
    examples: Sequence[str]
    """The names or texts of typical rows."""


def titles(clusters: Sequence[Evidence], *, has_named_features: bool) -> list[str]:
    """Each one different. They tell of what was clustered: named columns, or else the texts."""

    def title(label: int, detail: int) -> str:
        profile, keywords, examples = clusters[label]
        traits, words = _of_traits(profile, detail), _of_keywords(keywords, 3 + 2 * detail)
        found = (traits or words) if has_named_features else (words or traits)
        found = found or _of_traits(profile, detail, is_slight=True)
        if not found and examples:
            found = "like " + ", ".join(map(_tidy, examples[: 2 + detail]))
        return found or ("near the average" if has_named_features and profile else "")

    found = [title(label, 0) for label in range(len(clusters))]
    counts = Counter(found)
    found = [title(label, 1) if counts[each] > 1 else each for label, each in enumerate(found)]
    counts = Counter(found)
    return [
        f"cluster {label}"
        if not each
        else f"{each} (cluster {label})"
        if counts[each] > 1
        else each
        for label, each in enumerate(found)
    ]


def _of_traits(profile: Sequence[Trait], detail: int, *, is_slight: bool = False) -> str:
    """Such as `high flipper length and body mass; island Biscoe`. Detail adds traits and means."""
    effect, share = (_SLIGHT_EFFECT, _MANY) if is_slight else (_CLEAR_EFFECT, _MOST)
    strong = [trait for trait in profile if abs(trait.effect) >= effect]
    numbers = [trait for trait in strong if isinstance(trait, NumberTrait) and trait.is_named]
    leading = [trait for trait in numbers if trait.effect * numbers[0].effect > 0][:2]
    opposed = [trait for trait in numbers if trait.effect * numbers[0].effect < 0]
    parts = [
        "slightly " * is_slight
        + ("high " if side[0].effect > 0 else "low ")
        + " and ".join(_column(trait.column) + _mean(trait) * detail for trait in side)
        for side in (leading, opposed[: 2 + detail - len(leading)])
        if side
    ]
    categories = [t for t in strong if isinstance(t, CategoryTrait) and t.share > share]
    stated = [
        "often " * is_slight + f"{_column(trait.column)} {_tidy(trait.value)}"
        for trait in categories[: 2 + detail]
    ]
    # A category leads only if it outweighs the numbers by far.
    is_category_first = categories and numbers and categories[0].effect > 2 * abs(numbers[0].effect)
    return "; ".join(stated + parts if is_category_first else parts + stated)


def _mean(trait: NumberTrait) -> str:
    return f" ({trait.mean:,.0f})" if 100 <= abs(trait.mean) < 1e9 else f" ({trait.mean:.3g})"


def _of_keywords(keywords: Sequence[str], count: int) -> str:
    chosen: list[str] = []
    for word in keywords:
        if not any(_is_inflection(*sorted((word, other), key=len)) for other in chosen):
            chosen.append(word)
    return ", ".join(chosen[:count])


def _is_inflection(shorter: str, longer: str) -> bool:
    is_close = len(shorter) >= _SHORTEST_STEM and len(longer) - len(shorter) <= _LONGEST_ENDING
    return is_close and longer.startswith(shorter)


def _column(name: str) -> str:
    words = _tidy(_UNIT.sub("", name).replace("_", " "))
    return f"column {words}" if words.isdecimal() else words


def _tidy(text: str) -> str:
    """On one short line."""
    line = _GAPS.sub(" ", text[: 10 * _LONGEST_PART]).strip()
    return line if len(line) <= _LONGEST_PART else f"{line[: _LONGEST_PART - 1].rstrip()}…"
