"""A few words for each cluster."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from dendrocut.descriptions.statements import Statement
from dendrocut.descriptions.wording import tidy

_CLEAR_SEPARATION, _SLIGHT_SEPARATION, _SURE_SEPARATION = 0.35, 0.18, 0.8
_MOST, _MANY = 0.5, 0.25
_SHORTEST_STEM, _LONGEST_ENDING = 3, 3
_LONGEST_TITLE = 80


class Evidence(NamedTuple):
    statements: Sequence[Statement]
    """One about each column, from the weightiest down."""
    keywords: Sequence[str]
    examples: Sequence[str]
    """The names or texts of typical rows."""


def titles(clusters: Sequence[Evidence], *, has_named_features: bool) -> list[str]:
    """Each one different. They tell of what was clustered: named columns, or else the texts."""

    def title(label: int, detail: int) -> str:
        said, keywords, examples = clusters[label]
        traits, words = _of_traits(said, detail), _of_keywords(keywords, 3 + 2 * detail)
        found = (traits or words) if has_named_features else (words or traits)
        found = found or _of_traits(said, detail, is_slight=True)
        if found:
            return found
        if has_named_features:
            return "near the average" if said else "nothing stands out"
        return "like " + ", ".join(map(tidy, examples[: 2 + detail])) if examples else ""

    found = [title(label, 0) for label in range(len(clusters))]
    # The same words in another order are no other title to a reader.
    bags = [frozenset(map(_bag, each.split("; "))) for each in found]
    alike = Counter(bags)
    found = [title(label, 1) if alike[bag] > 1 else found[label] for label, bag in enumerate(bags)]
    counts = Counter(found)
    return [
        f"cluster {label}"
        if not each
        else f"{each} (cluster {label})"
        if counts[each] > 1
        else each
        for label, each in enumerate(found)
    ]


def _bag(part: str) -> tuple[str, ...]:
    return tuple(sorted(part.replace(",", "").split()))


def _of_traits(said: Sequence[Statement], detail: int, *, is_slight: bool = False) -> str:
    """Such as `high flipper length and body mass; island Biscoe`. Detail adds figures, too."""
    least, share = (_SLIGHT_SEPARATION, _MANY) if is_slight else (_CLEAR_SEPARATION, _MOST)
    strong = [
        each
        for each in said
        if each.kind != "coordinate" and abs(each.separation) >= least and each.share > share
    ]
    chosen = _varied(strong, 3 + detail)
    phrase = partial(_phrase, detail=detail, is_slight=is_slight)
    while len(chosen) > 1 + detail and len(phrase(chosen)) > _LONGEST_TITLE:
        chosen.pop()
    return phrase(chosen)


def _phrase(chosen: list[Statement], detail: int, *, is_slight: bool) -> str:
    groups: dict[str, list[str]] = {}
    for each in chosen:
        lead, subject = _lead(each, is_slight=is_slight), each.subject
        subject += f" ({each.figure})" if detail and each.figure else ""
        if each.kind == "amount":
            groups.setdefault(lead, []).append(subject)
        else:
            groups[lead + subject] = []
    return "; ".join(lead + " and ".join(subjects) for lead, subjects in groups.items())


def _varied(strong: list[Statement], count: int) -> list[Statement]:
    """At most two of a sort. An unused category that all but names the cluster is added."""
    chosen, sorts = [], Counter[tuple[str, str]]()
    for each in strong:
        sort = each.kind, _lead(each, is_slight=False)
        sorts[sort] += 1
        if sorts[sort] <= 2:
            chosen.append(each)
    naming = [
        each
        for each in chosen[count:]
        if each.kind == "category" and not each.is_used and each.separation >= _SURE_SEPARATION
    ]
    return chosen[:count] + naming[:1]


def _lead(said: Statement, *, is_slight: bool) -> str:
    if said.kind == "amount":
        return "slightly " * is_slight + ("high " if said.separation > 0 else "low ")
    return "often " * (is_slight and said.kind == "category")


def _of_keywords(keywords: Sequence[str], count: int) -> str:
    chosen: list[str] = []
    for word in keywords:
        if not any(_is_inflection(*sorted((word, other), key=len)) for other in chosen):
            chosen.append(word)
    return ", ".join(chosen[:count])


def _is_inflection(shorter: str, longer: str) -> bool:
    is_close = len(shorter) >= _SHORTEST_STEM and len(longer) - len(shorter) <= _LONGEST_ENDING
    return is_close and longer.startswith(shorter)
