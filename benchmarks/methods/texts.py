"""Labelled texts through HTTP from their raw CSV files: how right `auto` is under each metric.

A score is the adjusted Rand index. `semantic` is what a job with no options takes. The verdicts are
those of all rows and then of 500 and 200 random ones, each without k.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks.support.labelled import shared
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service, running_service

_OPTIONS: dict[str, dict[str, str]] = {"semantic": {}, "tfidf": {"metric": "tfidf"}}
_SAMPLE_SIZES = 500, 200


class Scores(NamedTuple):
    with_k: float
    without_k: float
    k_found: str
    verdicts: list[str]


def _judge(service: Service, file: Path, options: dict[str, str]) -> Scores:
    classes = pd.read_csv(str(file).replace(".csv", ".labels"), header=None)[0]
    request = {"dataset": service.upload_file(file), **options}
    jobs = [service.run(request | {"cut": {"k": classes.nunique()}}), service.run(request)]
    given, chosen = (adjusted_rand_score(classes, service.labels(job)) for job in jobs)
    texts = np.random.default_rng(0).permutation(pd.read_csv(file, na_filter=False)["text"])
    for size in _SAMPLE_SIZES:
        jobs.append(service.run({"data": {"strings": texts[:size].tolist()}, **options}))
    verdicts = [job.result["structure"]["verdict"] for job in jobs[1:]]
    return Scores(given, chosen, f"{jobs[1].result['k']} of {classes.nunique()}", verdicts)


def quality(service: Service, options: dict[str, str]) -> str:
    files = sorted(shared("texts").glob("*.csv.gz"))
    found = {file.name.split(".")[0]: _judge(service, file, options) for file in files}
    rows = [
        [name, f"{one.with_k:.2f}", f"{one.without_k:.2f}", one.k_found, ", ".join(one.verdicts)]
        for name, one in found.items()
    ]
    means = np.mean([one[:2] for one in found.values()], axis=0)
    rows.append(["Mean", *(f"{mean:.3f}" for mean in means), "", ""])
    return markdown_table(["Data", "With k", "Without k", "k found", "Verdicts"], rows)


def main() -> None:
    print(hardware())
    with running_service() as service:
        for metric, options in _OPTIONS.items():
            print(f"\n{metric}\n\n{quality(service, options)}", flush=True)


if __name__ == "__main__":
    main()
