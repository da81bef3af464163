"""Texts from a raw CSV through HTTP: 10,000 beside BERTopic, and 200,000 for memory and cancel."""

import argparse
import csv
import gzip
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.support.labelled import shared
from benchmarks.support.memory import peak_memory
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service

_SHORT = ("banking77", "stackoverflow", "tweets")
_MIXES = {"Short": _SHORT, "With news": ("agnews", *_SHORT)}
_WARM_UP_TEXTS = 500
_POLL_SECONDS = 0.25
# It has its own Python, since it needs PyTorch. UMAP searches in another way from 4,096 rows on,
# so the warm-up has that many, or the timed run would compile that search.
_BERTOPIC = """
import csv, sys, time
import numpy as np
from bertopic import BERTopic
from sentence_transformers import SentenceTransformer
from umap import UMAP

def read(path):
    with open(path, newline="", encoding="utf-8") as file:
        return [row[0] for row in csv.reader(file)][1:]

model = SentenceTransformer("sentence-transformers/all-MiniLM-L6-v2", device="cpu")
BERTopic(embedding_model=model).fit_transform(read(sys.argv[1])[:500])
points = np.random.default_rng(0).random((4200, 384), np.float32)
UMAP(n_components=5, metric="cosine", low_memory=False).fit(points)
for path in sys.argv[1:]:
    start = time.perf_counter()
    BERTopic(embedding_model=model).fit_transform(read(path))
    print(time.perf_counter() - start)
"""


def distinct_texts(*names: str) -> list[str]:
    """Of those shared sets, shuffled."""
    texts: set[str] = set()
    for name in names:
        with gzip.open(shared("texts") / f"{name}.csv.gz", "rt", newline="") as file:
            texts.update(row["text"] for row in csv.DictReader(file))
    ordered = sorted(texts)
    return [ordered[row] for row in np.random.default_rng(0).permutation(len(ordered))]


def short_texts(count: int) -> list[str]:
    """Real ones, each with a number of its own, so that every one has to be embedded."""
    real = distinct_texts(*_SHORT)
    return [f"{real[row % len(real)]} {row // len(real)}" for row in range(count)]


def written(texts: Sequence[str], path: Path) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([text] for text in ["text", *texts])
    return path


def our_seconds(service: Service, path: Path) -> float:
    """From the file to the labels and the titles, which BERTopic gives too."""
    start = time.perf_counter()
    job = service.run({"dataset": service.upload_file(path)})
    service.labels(job)
    service.http.get(f"/jobs/{job.id}/clusters").raise_for_status()
    seconds = time.perf_counter() - start
    assert job.result["embedding"]["cache"] == "miss"
    return seconds


def beside_bertopic(
    service: Service, folder: Path, count: int, python: str | None, runs: int
) -> list[list[str]]:
    # Each run lacks another text, so that it finds nothing in the cache.
    paths = [
        written([*texts[:run], *texts[run + 1 : count + 1]], folder / f"{title} {run}.csv")
        for title, names in _MIXES.items()
        for texts in [distinct_texts(*names)]
        for run in range(runs)
    ]

    def medians(seconds: list[float]) -> list[float]:
        return [median(seconds[start : start + runs]) for start in range(0, len(paths), runs)]

    ours = dict(zip(_MIXES, medians([our_seconds(service, path) for path in paths]), strict=True))
    if python is None:
        return [[title, f"{seconds:.1f} s", "", ""] for title, seconds in ours.items()]
    command = [python, "-I", "-c", _BERTOPIC, *map(str, paths)]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    theirs = medians(list(map(float, printed.split())))
    return [
        [title, f"{seconds:.1f} s", f"{peer:.1f} s", f"{peer / seconds:.1f}×"]
        for (title, seconds), peer in zip(ours.items(), theirs, strict=True)
    ]


def at_scale(service: Service, path: Path) -> list[str]:
    """A first job is cancelled while it embeds, and a second is watched to its end."""
    request = {"dataset": service.upload_file(path)}

    def submitted() -> str:
        return f"/jobs/{service.http.post('/jobs', json=request).raise_for_status().json()['id']}"

    def state(job: str) -> Any:
        time.sleep(_POLL_SECONDS)
        return service.http.get(job, params={"include": "none"}).json()

    def watched(job: str) -> set[float]:
        fractions = set()
        while (now := state(job))["status"] in ("queued", "running"):
            fractions.add(now["progress"]["fraction"])
        assert now["status"] == "succeeded", now
        return fractions

    job, worker = submitted(), service.role("worker")
    while (now := state(job))["status"] != "failed" and now["progress"]["fraction"] < 0.02:
        pass
    busy, start = worker.children(), time.perf_counter()
    service.http.post(f"{job}/cancel").raise_for_status()
    while busy and all(child.is_running() for child in busy):
        time.sleep(0.01)
    cancel_seconds, start = time.perf_counter() - start, time.perf_counter()
    fractions, peak = peak_memory(lambda: watched(submitted()), worker.children)
    seconds = time.perf_counter() - start
    return [
        f"{seconds:.0f} s",
        f"{peak / 1e9:.2f} GB",
        f"{len(fractions)}",
        f"{cancel_seconds:.2f} s",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bertopic", metavar="PYTHON", help="one that has BERTopic and PyTorch")
    parser.add_argument("--only", choices=("speed", "memory"))
    parser.add_argument("--runs", type=int, default=1, help="of each side; the median counts")
    parser.add_argument("--share", type=float, default=1.0, help="of the texts")
    options = parser.parse_args()
    few, many = round(options.share * 10_000), round(options.share * 200_000)
    with running_service() as service, tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        our_seconds(service, written(short_texts(_WARM_UP_TEXTS), folder / "warm.csv"))
        if options.only != "memory":
            rows = beside_bertopic(service, folder, few, options.bertopic, options.runs)
            print(markdown_table([f"{few:,} texts", "Ours", "BERTopic", "Speed-up"], rows), "\n")
        if options.only != "speed":
            header = ["Short texts", "Time", "Worker's peak", "Steps of progress", "Cancel"]
            row = [f"{many:,}", *at_scale(service, written(short_texts(many), folder / "many.csv"))]
            print(markdown_table(header, [row]), "\n")
    print(f"{hardware()}.")


if __name__ == "__main__":
    main()
