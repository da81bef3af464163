"""The titles that users gave, handed on to the clusters that go on."""

from collections.abc import Mapping, Sequence

from dendrocut.methods.following_outputs import Change


def inherited_titles(changes: Sequence[Change], earlier: Mapping[int, str]) -> dict[int, str]:
    """A title stays with its number. A cluster without one takes that of a number that ends in it.

    Of several such numbers the lowest counts, and of several heirs the largest.
    """
    sizes = {each.cluster: each.size for each in changes}
    titles = {number: title for number, title in earlier.items() if sizes.get(number)}
    for each in changes:
        if not each.size and each.into and each.cluster in earlier:
            titles.setdefault(max(each.into, key=sizes.__getitem__), earlier[each.cluster])
    return dict(sorted(titles.items()))


def with_titles(changes: Sequence[Change], earlier: Mapping[int, str]) -> list[Change]:
    """One that has ended is named by the title that it had."""
    titles = {**earlier, **inherited_titles(changes, earlier)}
    return [each.model_copy(update={"title": titles.get(each.cluster)}) for each in changes]
