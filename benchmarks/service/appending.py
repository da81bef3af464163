"""Appending a few rows to a job, beside a fresh job on all of them, through HTTP.

The last of the appended rows are of a topic that the earlier ones lack. Times are those of the
jobs, from the request to the answer, without the uploads.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import adjusted_rand_score

from benchmarks.support.generators import gaussian_blobs, topics
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service
from dendrocut.runtime.arrays import Singles

_KINDS = "parted", "overlapping"
_NEW_TOPIC_SHARE = 0.1
_HEADINGS = [
    *("Topics", "Rows", "Fresh", "Append", "Ratio", "Append with fresh", "Fresh with fresh"),
    *("The same on the new rows", "New topic found", "Other new clusters"),
]


def overlapping(n: int, clusters: int = 20) -> Singles:
    """Gaussian clusters that overlap in 12 dimensions, turned into 384 columns."""
    axes = np.random.default_rng(1).standard_normal((12, 384), np.float32)
    return np.asarray(gaussian_blobs(n, 12, 2.0, 0, clusters).astype(np.float32) @ axes)


def rows_of(name: str, n: int, count: int) -> tuple[Singles, NDArray[np.bool_]]:
    """n earlier rows and then `count` more, and which are of the new topic."""
    unseen = round(_NEW_TOPIC_SHARE * count)
    if name == "parted":
        points, (others, kinds) = topics(n + count)[0], topics(40 * unseen, seed=1)
        points[-unseen:] = others[kinds == 0][:unseen]
    else:
        points = overlapping(n + count)
        points[-unseen:] = overlapping(unseen, clusters=1) - 2 * points[0]
    return points, np.arange(len(points)) >= len(points) - unseen


def upload(service: Service, points: Singles) -> str:
    """From a file, since httpx is slow to send one body of gigabytes."""
    with TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "points.npy", points)
        return service.upload_file(path)


def measure(service: Service, name: str, n: int, share: float) -> list[str]:
    points, is_unseen = rows_of(name, n, round(share * n))
    before, added, whole = (upload(service, each) for each in (points[:n], points[n:], points))
    del points
    earlier = service.run({"dataset": before})
    appended = service.run({"dataset": added, "follows": earlier.id, "append": True})
    fresh, other = (service.run({"dataset": whole, "seed": seed}) for seed in (0, 1))
    ours, first, second = map(service.labels, (appended, fresh, other))
    for job in earlier, appended, fresh, other:
        service.http.delete(f"/jobs/{job.id}")
    for dataset in before, added, whole:
        service.http.delete(f"/datasets/{dataset}")

    def agreement(labels: NDArray[np.int64], start: int = 0) -> str:
        return f"{adjusted_rand_score(labels[start:], first[start:]):.3f}"

    is_new = ours >= len(earlier.result["sizes"])
    seconds = min(fresh.seconds, other.seconds)
    return [
        name.capitalize(),
        f"{n:,} + {len(ours) - n:,}",
        f"{seconds:.1f} s",
        f"{appended.seconds:.1f} s",
        f"{appended.seconds / seconds:.2f}",
        agreement(ours),
        agreement(second),
        f"{agreement(ours, n)} and {agreement(second, n)}",
        f"{is_new[is_unseen].mean():.0%} of its rows",
        str(len({*ours[is_new]} - {*ours[is_unseen]})),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", default=_KINDS, help=" or ".join(_KINDS))
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--share", type=float, default=0.01, help="of the rows, to append")
    options = parser.parse_args()
    with running_service() as service:
        rows = [measure(service, name, options.rows, options.share) for name in options.topics]
    print(markdown_table(_HEADINGS, rows))
    print(f"\nAgreement is the adjusted Rand index. Fresh is the quicker of two. {hardware()}.")


if __name__ == "__main__":
    main()
