"""How near the tiles come to the machine's limit, how they scale with threads, and the way out."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

import dendrocut
from benchmarks.support.generators import gaussian_blobs
from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import running_service
from dendrocut.distances.norms import EUCLIDEAN
from dendrocut.methods.warmup import warm_main_path
from dendrocut.mst.neighbourhoods import nearest_lists
from dendrocut.neighbors.exact.choice import working_scale
from dendrocut.neighbors.exact.tile_search import TileSearch
from dendrocut.runtime.arrays import Floats
from dendrocut.runtime.parallel import available_threads, execution

CASES = [(100_000, 10, 1.5), (20_000, 100, 3.5), (10_000, 768, 5.0)]
_PRODUCT_SIDE = 3000


def _best_of_three(call: Callable[[], object]) -> float:
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def _tiles(n: int, d: int, sigma: float) -> tuple[float, float]:
    """Seconds for the spanning tree in process, and what threads gain on its first search."""
    points = gaussian_blobs(n, d, sigma, seed=1)
    return _best_of_three(partial(dendrocut.spanning_tree, points)), _gain_from_threads(points)


def _gain_from_threads(points: Floats) -> float:
    seconds: dict[int, float] = {}
    for threads in (1, available_threads()) * 3:
        search = TileSearch(points, working_scale(points), EUCLIDEAN)
        with execution(threads):
            start = time.perf_counter()
            nearest_lists(search, 1)
        seconds[threads] = min(seconds.get(threads, np.inf), time.perf_counter() - start)
    return seconds[1] / seconds[available_threads()]


def _way_out() -> float:
    with running_service() as service:
        dataset = service.upload(gaussian_blobs(1_000_000, 2, 0.5, seed=1))
        job = service.run({"dataset": dataset, "method": {"name": "genie"}})
        return _best_of_three(
            lambda: service.http.get(f"/jobs/{job.id}/labels?k=10").raise_for_status()
        )


def main() -> None:
    warm_main_path()
    timings = [_tiles(*case) for case in CASES]
    square = np.ones((_PRODUCT_SIDE, _PRODUCT_SIDE), np.float32)
    flops = 2 * _PRODUCT_SIDE**3 / _best_of_three(partial(np.matmul, square, square.copy()))
    rows = [
        [
            f"{n:,} × {d}",
            f"{together:.2f} s",
            f"{n * n * d / flops:.2f} s",
            f"{n * n * d / flops / together:.0%}",
            f"{gain:.2f}×",
        ]
        for (n, d, _), (together, gain) in zip(CASES, timings, strict=True)
    ]
    header = [
        "Data",
        "MST",
        "One pass at the limit",
        "Share",
        f"Tile search, {available_threads()} threads over 1",
    ]
    print(markdown_table(header, rows))
    print(f"\nThe limit is BLAS's float32 product, {flops / 1e9:.0f} GFLOP/s, over each pair once.")
    print(
        f"A cut of a million rows comes back as JSON in {1000 * _way_out():.0f} ms. {hardware()}."
    )


if __name__ == "__main__":
    main()
