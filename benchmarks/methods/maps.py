"""`som` against MiniSom and `gtm` against ugtm: the same map, and the same epochs or steps.

Ours is a whole job through HTTP, with Ward's tree, from one run and without the upload. The peers
train in this process, and find each row's unit. The data is ten Gaussian blobs.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
from minisom import MiniSom
from ugtm import runGTM

from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import running_service
from dendrocut.algorithms.maps.gtm import Design, flat_sheet, trained
from dendrocut.algorithms.maps.posteriors import moments_of
from dendrocut.features.rescaling import unit_variance
from dendrocut.runtime.arrays import Floats

SIDE, EPOCHS = 20, 30
DESIGN = Design(grid=16, basis=4, width=0.3, regularization=0.1, max_iter=200)

Peer = tuple[str, Callable[[], object]]
"""What it is to do, in words, and the call that does it."""


def minisom_run(points: Floats) -> Peer:
    def run() -> object:
        peer = MiniSom(SIDE, SIDE, points.shape[1], sigma=SIDE / 2, learning_rate=1)
        peer.pca_weights_init(points)
        peer.train_batch_offline(points, EPOCHS)
        return [peer.winner(row) for row in points]

    return f"{SIDE} × {SIDE}, {EPOCHS} epochs", run


def ugtm_run(points: Floats) -> Peer:
    """It may stop sooner than we do, but never later."""
    start = [flat_sheet(points, DESIGN)]
    steps = trained(moments_of(points), np.ones(len(points)), start, DESIGN)[1]
    settings = DESIGN.grid, DESIGN.basis, DESIGN.width, DESIGN.regularization
    words = f"{DESIGN.grid} × {DESIGN.grid}, {steps} steps"
    return words, lambda: runGTM(points, *settings, missing=False, niter=steps)


RIVALS = [
    ({"name": "som", "rows": SIDE, "columns": SIDE, "epochs": EPOCHS}, "MiniSom", minisom_run),
    ({"name": "gtm", **DESIGN._asdict()}, "ugtm", ugtm_run),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000)
    parser.add_argument("--columns", nargs="*", type=int, default=[3, 30], help="ugtm needs 3")
    options = parser.parse_args()
    table = []
    with running_service() as service:
        for d in options.columns:
            blobs = gaussian_blobs(options.rows, d, 1.5, 0)
            points = unit_variance(blobs).apply(blobs)
            dataset = service.upload(points)
            for method, peer, prepare in RIVALS:
                ours = service.run({"dataset": dataset, "method": method, "cut": {"k": 10}}).seconds
                words, run = prepare(points)
                start = time.perf_counter()
                run()
                theirs = time.perf_counter() - start
                times = f"{ours:.2f} s", f"{peer} {theirs:.1f} s", f"{theirs / ours:.0f}×"
                table.append([f"`{method['name']}`", f"{len(points):,} × {d}", words, *times])
    header = ["Method", "Data", "Map", "Ours", "Peer", "Ratio"]
    print(hardware(), markdown_table(header, table), sep="\n\n")


if __name__ == "__main__":
    main()
