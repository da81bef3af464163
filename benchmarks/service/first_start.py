"""How long after `dendrocut serve` a small `auto` job returns, at a first start and a later one."""

import tempfile
import time
from pathlib import Path

import httpx

from benchmarks.support.report import hardware, markdown_table
from benchmarks.support.service import Service
from dendrocut_service.stack.private import private_service

POINTS = [[0, 0], [0, 1], [2, 0], [8, 8], [8, 11], [9, 8]]


def _has_all_kernels(log: Path) -> bool:
    return any(f"Loaded {which} kernels" in log.read_text() for which in ("all", "the other"))


def start(kernel_cache: str) -> list[str]:
    started = time.perf_counter()
    with (
        private_service({"NUMBA_CACHE_DIR": kernel_cache}) as stack,
        httpx.Client(base_url=stack.url, timeout=600, trust_env=False) as http,
    ):
        Service(http).run({"data": {"points": POINTS}, "method": {"name": "auto"}})
        answered = time.perf_counter()
        stack.supervisor.wait_until(lambda: _has_all_kernels(stack.log), 600)
        return [f"{moment - started:.1f} s" for moment in (answered, time.perf_counter())]


def main() -> None:
    with tempfile.TemporaryDirectory() as kernel_cache:
        rows = [[name, *start(kernel_cache)] for name in ("First", "Later")]
    print(hardware(), markdown_table(["Start", "A job returns", "All kernels"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
