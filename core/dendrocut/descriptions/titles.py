"""A few words for each cluster."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from dendrocut.descriptions.phrases import Phrases
from dendrocut.descriptions.statements import Statement
from dendrocut.descriptions.wording import tidy

NOTHING_TO_SAY = "nothing stands out"
_CLEAR_SEPARATION, _SLIGHT_SEPARATION, _SURE_SEPARATION = 0.35, 0.18, 0.8
_MOST, _MANY = 0.5, 0.25
_LONGEST_TITLE = 80


class Evidence(NamedTuple):
    statements: Sequence[Statement]
    """One about each column, from the weightiest down."""
    phrases: Phrases
    examples: Sequence[str]
    """The names or texts of typical rows."""


def titles(
    clusters: Sequence[Evidence], numbers: Sequence[int], *, has_named_features: bool
) -> list[str]:
    """Each one different. They tell of what was clustered: named columns, or else the texts."""
    gists: dict[str, frozenset[object]] = {}

    def title(label: int, more: int) -> str:
        detail = min(1, more)
        said, phrases, examples = clusters[label]
        traits = _of_traits(said, detail)
        words = " & ".join(_listed(phrases.texts[: phrases.needed + more]))
        gists[words] = frozenset().union(*phrases.gists[: phrases.needed + more])
        found = (traits or words) if has_named_features else (words or traits)
        found = found or _of_traits(said, detail, is_slight=True)
        if found:
            return found
        if has_named_features:
            return "near the average" if said else NOTHING_TO_SAY
        shown = [tidy(each) for each in examples if each.strip()][: 2 + detail]
        return "like " + ", ".join(shown) if shown else "empty" if examples else ""

    found = [title(label, 0) for label in range(len(clusters))]
    # The same words in another order are no other title to a reader.
    for more in (1, 2):
        bags = [gists.get(each) or frozenset(map(_bag, each.split("; "))) for each in found]
        alike = Counter(bags)
        found = [title(at, more) if alike[bag] > 1 else found[at] for at, bag in enumerate(bags)]
    counts = Counter(found)
    return [
        f"cluster {number}"
        if not each
        else f"{each} (cluster {number})"
        if counts[each] > 1
        else each
        for number, each in zip(numbers, found, strict=True)
    ]


def _listed(phrases: list[str]) -> list[str]:
    """All but the last are joined by commas."""
    return [", ".join(phrases[:-1]), phrases[-1]] if len(phrases) > 1 else phrases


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
