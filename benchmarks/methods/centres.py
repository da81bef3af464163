"""Does Genie's correction raise the median score of every kind of centre?

Gagolewski, Cena and Bartoszuk (2016, section 3.2) compare no correction with the threshold that
is best for the centre, by the median Fowlkes-Mallows score over the Euclidean sets.
"""

from typing import get_args

import numpy as np

from benchmarks.support.genie_sets import data_folder, read_set, read_table
from benchmarks.support.report import markdown_table
from benchmarks.support.service import running_service
from dendrocut.algorithms.agglomerative.generalized_centroid import Center

THRESHOLDS = [0.2, 0.3, 0.5, 1.0]


def main() -> None:
    folder = data_folder()
    sets = [row for row in read_table(folder).values() if row["metric"] == "euclidean"]
    rows = []
    with running_service() as service:
        for center in get_args(Center):
            scores, seconds = [], []
            for entry in sets:
                data = read_set(folder, entry["set"])
                request = {
                    "dataset": service.upload_json({"points": data.rows}),
                    "method": {"name": "generalized_centroid", "center": center},
                    "sweep": {"gini_threshold": THRESHOLDS},
                    "cut": {"k": int(entry["k"])},
                    "reference_labels": data.classes.tolist(),
                }
                job = service.run(request)
                scores.append([each["scores"]["fowlkes_mallows"] for each in job.result["sweep"]])
                seconds.append(job.seconds / len(THRESHOLDS))
            medians = np.median(scores, axis=0)
            verdict = "yes" if medians[:-1].max() > medians[-1] else "no"
            rows.append([center, *map("{:.3f}".format, medians), verdict, f"{max(seconds):.1f} s"])
    header = ["Centre", *map(str, THRESHOLDS[:-1]), "No correction", "Raised", "Slowest set"]
    print(markdown_table(header, rows))
    print(f"\nMedian Fowlkes-Mallows scores over {len(sets)} sets.")


if __name__ == "__main__":
    main()
