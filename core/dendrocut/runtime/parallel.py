"""Threads and progress for kernels that release the GIL.

Numba's own thread pools do not survive a fork or cannot be entered twice, so kernels take a
range of work and are driven from here. No thread outlives the `execution` block that made it.
"""

import itertools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import TypeVar

Result = TypeVar("Result")

# Enough pieces that uneven ones balance out and progress moves, few enough to cost nothing.
_PIECES_PER_THREAD = 32


@dataclass(frozen=True)
class _Execution:
    threads: int
    pool: ThreadPoolExecutor | None
    on_progress: Callable[[float], None] | None = None


_current: ContextVar[_Execution | None] = ContextVar("dendrocut_execution", default=None)
_SERIAL = _Execution(threads=1, pool=None)


def available_threads() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    current = _current.get()
    return current.threads if current else available_threads()


@contextmanager
def execution(
    threads: int | None = None, on_progress: Callable[[float], None] | None = None
) -> Iterator[None]:
    """Set the threads and the progress callback (0 to 1) of the calls made inside the block.

    What is left out is inherited from an enclosing block. Reported progress never falls.
    """
    outer = _current.get()
    threads = threads or thread_count()
    on_progress = _rising(on_progress) if on_progress else outer.on_progress if outer else None
    if outer and outer.threads == threads:
        with _entered(replace(outer, on_progress=on_progress)):
            yield
    else:
        with (
            ThreadPoolExecutor(max(1, threads - 1), "dendrocut") as pool,
            _entered(_Execution(threads, pool, on_progress)),
        ):
            yield


def report_progress(fraction: float) -> None:
    current = _current.get()
    if current and current.on_progress:
        current.on_progress(fraction)


@contextmanager
def progress_span(start: float, stop: float) -> Iterator[None]:
    """Make the progress reported inside the block run from `start` to `stop` outside it."""
    current = _current.get()
    outer = current.on_progress if current else None
    scaled = (lambda fraction: outer(start + fraction * (stop - start))) if outer else None
    with execution(on_progress=scaled):
        yield


def map_tasks(task: Callable[[int], Result], count: int, *, tracked: bool = False) -> list[Result]:
    """Run `task(0)` to `task(count - 1)` on all threads. Parallel calls inside a task run serially.

    A `tracked` call reports its progress, always from the calling thread.
    """
    current = _current.get()
    if current is None:
        with execution():
            return map_tasks(task, count, tracked=tracked)
    if count == 1:
        return [task(0)]

    results: dict[int, Result] = {}
    indexes = itertools.count()
    failed = False

    def work(on_progress: Callable[[float], None] | None = None) -> None:
        nonlocal failed
        with _entered(_SERIAL):
            try:
                while not failed and (index := next(indexes)) < count:
                    results[index] = task(index)
                    if on_progress:
                        on_progress(len(results) / count)
            except BaseException:
                failed = True
                raise

    pool = current.pool
    others = [pool.submit(work) for _ in range(min(current.threads, count) - 1)] if pool else []
    work(current.on_progress if tracked else None)
    for other in others:
        other.result()
    return [results[index] for index in range(count)]


def map_ranges(
    task: Callable[[int, int], Result], length: int, grain: int = 1, *, tracked: bool = False
) -> list[Result]:
    """Run `task(start, stop)` over ranges that cover `length` items, at least `grain` in each.

    The ranges depend on the thread count, so a result must not depend on where they end.
    """
    threads = thread_count()
    pieces = min(length // max(1, grain), threads * _PIECES_PER_THREAD)
    if pieces < 2 or (threads == 1 and not tracked):
        return [task(0, length)]
    return map_tasks(
        lambda piece: task(length * piece // pieces, length * (piece + 1) // pieces),
        pieces,
        tracked=tracked,
    )


def rows_per_task(values_per_row: int) -> int:
    """The `grain` at which a plain pass over rows outweighs handing it to a thread."""
    return 1 + 200_000 // max(1, values_per_row)


def _rising(on_progress: Callable[[float], None]) -> Callable[[float], None]:
    reached = 0.0

    def report(fraction: float) -> None:
        nonlocal reached
        if fraction > reached:
            reached = fraction
            on_progress(fraction)

    return report


@contextmanager
def _entered(state: _Execution) -> Iterator[None]:
    token = _current.set(state)
    try:
        yield
    finally:
        _current.reset(token)
