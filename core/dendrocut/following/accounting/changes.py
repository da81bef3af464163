"""What became of each cluster, told from which earlier clusters go on in which later ones."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from dendrocut.methods.following_outputs import Change, ChangeKind
from dendrocut.runtime.arrays import Indexes, Longs

Link = tuple[int, int]
"""The number of an earlier cluster, and that of a later one in which it goes on."""


def changes_along(
    links: Iterable[Link],
    sizes_before: Mapping[int, int],
    sizes: Mapping[int, int],
    titles: Mapping[int, str],
) -> list[Change]:
    """The sizes are those of the clusters that have rows. A number on both sides is a link."""
    sources, into = defaultdict(list), defaultdict(list)
    for earlier, later in sorted({*links, *((each, each) for each in sizes_before.keys() & sizes)}):
        sources[later].append(earlier)
        into[earlier].append(later)

    def kind_of(number: int) -> ChangeKind:
        if not (sources[number] or into[number]):
            return "new" if number in sizes else "gone"
        if len(sources[number]) > 1 or number not in sizes:
            return "merged"
        return "split" if len(into[number]) > 1 or number not in sizes_before else "kept"

    return [
        Change(
            cluster=number,
            change=kind_of(number),
            size_before=sizes_before.get(number, 0),
            size=sizes.get(number, 0),
            title=titles.get(number),
            sources=sources[number],
            into=into[number],
        )
        for number in sorted(sizes_before.keys() | sizes)
    ]


def overlaps(first: Indexes, second: Indexes) -> tuple[Longs, Longs, Longs]:
    """The pairs of values that occur in the same place, rising, and how often each does."""
    low = min(int(first.min(initial=0)), int(second.min(initial=0)))
    width = int(second.max(initial=0)) - low + 1
    codes = (first.astype(np.int64) - low) * width + (second - low)
    pairs, counts = np.unique(codes, return_counts=True)
    return pairs // width + low, pairs % width + low, counts
