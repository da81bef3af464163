"""The share of all pairs that the VP-tree measures, beside Table 4 of the Genie paper."""

from statistics import mean

from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.report import markdown_table
from benchmarks.support.service import Service, running_service

ROWS = 10_000
REPEATS = 3
PAPER = {(2, 0.5): 0.048, (5, 0.5): 0.22, (10, 1.5): 0.303, (20, 1.5): 0.849}


def share_measured(service: Service, d: int, sigma: float, seed: int) -> float:
    dataset = service.upload(gaussian_blobs(ROWS, d, sigma, seed))
    job = service.run({"dataset": dataset, "method": {"name": "genie", "mst_algorithm": "vp_tree"}})
    return float(job.result["mst"]["distance_evaluations"] / (ROWS * (ROWS - 1) / 2))


def main() -> None:
    rows = []
    with running_service() as service:
        for (d, sigma), paper in PAPER.items():
            ours = mean(share_measured(service, d, sigma, seed) for seed in range(REPEATS))
            rows.append([f"{ROWS:,} × {d}, σ {sigma:g}", f"{ours:.1%}", f"{paper:.1%}"])
    print(markdown_table(["Data", "dendrocut", "Paper"], rows))


if __name__ == "__main__":
    main()
