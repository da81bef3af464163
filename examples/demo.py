"""Clusters Fisher's irises through HTTP, on a service that lives as long as this script."""

import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

from dendrocut_service.stack.private import private_service

IRIS = Path(__file__).with_name("iris.csv")
SPECIES = ["setosa"] * 50 + ["versicolor"] * 50 + ["virginica"] * 50
THRESHOLDS = [0.1, 0.3, 0.5, 0.7, 1.0]


def call(url: str, body: bytes | None = None, content_type: str = "application/json") -> Any:
    request = Request(url, body, {"Content-Type": content_type, "Prefer": "wait=60"})
    # The service is on this machine, so no proxy may stand between.
    with build_opener(ProxyHandler({})).open(request) as response:
        return json.load(response)


def run_job(url: str, request: dict[str, Any]) -> Any:
    job = call(f"{url}/jobs", json.dumps(request).encode())
    while job["status"] in ("queued", "running"):
        job = call(f"{url}/jobs/{job['id']}")
    if job["status"] != "succeeded":
        sys.exit(f"The job ended as {job['status']}: {job['error']}")
    return job


def matching_species(labels: list[int]) -> int:
    """How many flowers belong to the commonest species of their cluster."""
    counts = Counter(zip(labels, SPECIES, strict=True))
    return sum(max(counts[label, species] for species in set(SPECIES)) for label in set(labels))


def show_sweep(url: str, dataset: str) -> None:
    request = {"dataset": dataset, "cut": {"k": 3}, "sweep": {"gini_threshold": THRESHOLDS}}
    job = run_job(url, request)
    print(f"\nGenie, 3 clusters, {len(THRESHOLDS)} thresholds in one job")
    print(f"  MST cache: {job['result']['mst']['cache']}")
    print(f"  {'threshold':<11}{'sizes':<15}with their species")
    for index, variant in enumerate(job["result"]["sweep"]):
        labels = call(f"{url}/jobs/{job['id']}/labels?k=3&variant={index}")["labels"]
        threshold, sizes = variant["parameters"]["gini_threshold"], variant["sizes"]
        print(f"  {threshold:<11}{sizes!s:<15}{matching_species(labels)} of {len(labels)}")


def show_single_linkage(url: str, dataset: str) -> None:
    job = run_job(url, {"dataset": dataset, "cut": {"k": 3}, "method": {"name": "single"}})
    print("\nSingle linkage, 3 clusters, in a second job")
    print(f"  MST cache: {job['result']['mst']['cache']}")
    print(f"  sizes {job['result']['sizes']}")


def main() -> None:
    print("Starting dendrocut. Its first start compiles the kernels, which can take a minute.")
    with private_service() as service:
        dataset = call(f"{service.url}/datasets", IRIS.read_bytes(), "text/csv")
        print(f"Uploaded {IRIS.name}: {dataset['n']} rows of {', '.join(dataset['columns'])}")
        show_sweep(service.url, dataset["id"])
        show_single_linkage(service.url, dataset["id"])


if __name__ == "__main__":
    main()
