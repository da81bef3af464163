"""How well clusters keep their numbers in later rows, and how surely a new class shows as new.

It runs in process. Texts are taken as their stored vectors, so nothing is embedded.
"""

import argparse
import gzip
import io
from collections import Counter
from collections.abc import Iterator
from statistics import fmean
from typing import Any

import numpy as np

import dendrocut
from benchmarks.support.labelled import Labelled, in_folder, shared
from benchmarks.support.report import markdown_table
from dendrocut import Clustering
from dendrocut.runtime.arrays import Floats, Longs

_MOST_ROWS, _LEAST_HELD_OUT = 4000, 30
_WITH_HELD_OUT = "text-", "image-mnist", "table-pendigits", "blobs"
_REQUESTS: dict[str, dict[str, Any]] = {
    "auto": {},
    "auto, k = 5": {"k": 5},
    "kmeans, k = 5": {"method": "kmeans", "k": 5, "prepare": "auto"},
    "ward, k = 5": {"method": "ward", "k": 5, "prepare": "auto"},
}


def _cluster(rows: Any, **request: Any) -> Clustering:
    return dendrocut.cluster(rows, progress=False, **request)


def _kinds(found: Clustering) -> Counter[str]:
    return Counter(each.change for each in found.changes or ())


def _told(kinds: Counter[str]) -> str:
    return ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())


def _month(name: str) -> tuple[bytes, Longs]:
    stem = shared("made") / f"customers-{name}"
    content = gzip.decompress(stem.with_suffix(".csv.gz").read_bytes())
    return content, np.loadtxt(stem.with_suffix(".labels.gz"), np.int64)


def customers() -> Iterator[list[str]]:
    """The share of February's rows that have the number of their planted segment in January."""
    (january, segments), (february, later_segments) = _month("january"), _month("february")
    for name, request in _REQUESTS.items():
        found = _cluster(io.BytesIO(january), **request)
        for earlier in found, dendrocut.cluster(follows=found, edits=[{"merge": [1, 2]}]):
            later, labels = _cluster(io.BytesIO(february), follows=earlier), earlier.labels
            assert labels is not None
            numbers = np.zeros(segments.max() + 1, np.int64)
            for segment in np.unique(segments):
                numbers[segment] = np.bincount(labels[segments == segment]).argmax()
            yield [
                name + ", two merged" * (earlier is not found),
                f"{np.mean(labels == numbers[segments]):.1%}",
                f"{np.mean(later.labels == numbers[later_segments]):.1%}",
                _told(_kinds(later)),
                str(sum(len(each.traits) for each in later.changes or ())),
            ]


def _halves(data: Labelled) -> tuple[Longs, Longs]:
    rows = np.random.default_rng(0).permutation(len(data.points))[:_MOST_ROWS]
    return rows[::2], rows[1::2]


def halves(data: Labelled) -> list[str]:
    """One half follows the other, with k left open at first and with that of the classes."""
    first, second = (data.points[rows] for rows in _halves(data))
    ks = None, len(np.unique(data.labellings[0]))
    found = (_cluster(second, follows=_cluster(first, k=k)) for k in ks)
    return [data.name, *(_told(_kinds(each)) for each in found)]


def _outcome(earlier: Clustering, later: Clustering, rows: Floats, is_held: Any) -> list[float]:
    """Whether most of the class is in new clusters, the share of the earlier clusters that were
    kept, and the share of the other rows that have the number which the earlier model gives them.
    """
    assert later.labels is not None
    assert earlier.k
    new = [each.cluster for each in later.changes or () if each.change == "new"]
    is_found = np.isin(later.labels[is_held], new).mean() > 0.5
    agreement = np.mean(earlier.predict(rows[~is_held]) == later.labels[~is_held])
    return [float(is_found), _kinds(later)["kept"] / earlier.k, float(agreement)]


def held_out(data: Labelled, count: int) -> Iterator[list[str]]:
    """A class is left out of the first half, and comes with the second half or is appended."""
    (first, second), classes, points = _halves(data), data.labellings[0], data.points
    large = np.flatnonzero(np.bincount(classes[np.append(first, second)]) >= _LEAST_HELD_OUT)
    chosen = np.random.default_rng(0).permutation(large)[:count]
    for has_k in False, True:
        outcomes: dict[str, list[list[float]]] = {"later rows": [], "append": []}
        for held in chosen:
            rest, own = first[classes[first] != held], second[classes[second] == held]
            # Half of a small class would be too few rows for any cluster.
            more = first[classes[first] == held] if len(own) < _LEAST_HELD_OUT else first[:0]
            earlier = _cluster(points[rest], k=len(np.unique(classes[rest])) if has_k else None)
            rows, added = np.append(second, more), np.append(own, more)
            later = _cluster(points[rows], follows=earlier)
            outcomes["later rows"].append(
                _outcome(earlier, later, points[rows], classes[rows] == held)
            )
            later = _cluster(points[added], follows=earlier, append=True)
            rows = np.append(rest, added)
            outcomes["append"].append(_outcome(earlier, later, points[rows], classes[rows] == held))
        for way, found in outcomes.items():
            shown, kept, agreement = zip(*found, strict=True)
            figures = (
                f"{sum(shown):.0f} of {len(shown)}",
                f"{fmean(kept):.1%}",
                f"{fmean(agreement):.1%}",
            )
            yield [data.name, "given" if has_k else "open", way, *figures]


def _blobs() -> Labelled:
    random = np.random.default_rng(0)
    classes = random.integers(8, size=3000)
    points = random.uniform(-10, 10, (8, 5))[classes] + random.normal(size=(3000, 5))
    return Labelled("blobs", points, [classes + 1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--classes", type=int, default=4, help="held out of each set, in turn")
    parser.add_argument("--only", default="", help="the sets whose names hold this")
    arguments = parser.parse_args()
    sets = [each for each in (*in_folder(shared("real")), _blobs()) if arguments.only in each.name]
    if arguments.only in "customers":
        header = "January's request", "Right in January", "In February", "Changes", "Traits"
        print(markdown_table(header, list(customers())), end="\n\n", flush=True)
    halved = list(map(halves, sets))
    print(markdown_table(("Halves of", "k open", "k given"), halved), end="\n\n", flush=True)
    tried = (each for each in sets if each.name.startswith(_WITH_HELD_OUT))
    rows = [row for each in tried for row in held_out(each, arguments.classes)]
    print(markdown_table(("Set", "Earlier k", "Comes by", "New", "Kept", "Same number"), rows))


if __name__ == "__main__":
    main()
