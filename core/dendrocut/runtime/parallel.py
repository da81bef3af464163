"""Threads and stopping for kernels that release the GIL.

Numba's own thread pools do not survive a fork or cannot be entered twice, so kernels take a
range of work and are driven from here. No thread outlives the `execution` block that made it.
"""

import itertools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import TypeVar

from dendrocut.runtime.progress import progress_part, report_progress, reporting_to

Result = TypeVar("Result")

# Enough pieces that uneven ones balance out and progress moves, few enough to cost nothing.
_PIECES_PER_THREAD = 32
# A tenth of a usual thread's share of a busy core. With less, a thread that loses its core just as
# it holds the GIL would keep the whole process waiting.
_BACKGROUND_NICENESS = 10


class Stopped(BaseException):
    """The work is no longer wanted. Like `KeyboardInterrupt`, it passes `except Exception`."""


@dataclass(frozen=True)
class _Execution:
    threads: int
    pool: ThreadPoolExecutor | None
    stop: threading.Event | None = None
    is_background: bool = False


_current: ContextVar[_Execution | None] = ContextVar("dendrocut_execution", default=None)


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
    threads: int | None = None, *, stop: threading.Event | None = None, background: bool = False
) -> Iterator[None]:
    """Set the threads of the calls made inside the block.

    Once `stop` is set, from any thread or a signal handler, no further task starts, however deeply
    nested, and `Stopped` is raised. In the `background`, tasks run at a low priority. The
    calling thread, which holds the GIL far more, keeps its priority and only waits.

    What is left out is inherited from an enclosing block.
    """
    outer = _current.get() or _Execution(threads=0, pool=None)
    state = _Execution(
        threads or thread_count(), outer.pool, stop or outer.stop, background or outer.is_background
    )
    if (state.threads, state.is_background) == (outer.threads, outer.is_background):
        with _entered(state):
            yield
        return
    pool = (
        ThreadPoolExecutor(state.threads, "dendrocut", _lower_priority)
        if state.is_background
        else ThreadPoolExecutor(max(1, state.threads - 1), "dendrocut")
    )
    with pool, _entered(replace(state, pool=pool)):
        yield


def raise_if_stopped() -> None:
    """For long loops that are not made of tasks."""
    current = _current.get()
    if current and current.stop and current.stop.is_set():
        raise Stopped


def map_tasks(task: Callable[[int], Result], count: int, *, tracked: bool = False) -> list[Result]:
    """Run `task(0)` to `task(count - 1)` on all threads. Parallel calls inside a task run serially.

    A `tracked` call counts its tasks as progress. In any other, what the tasks count goes unheard.
    """
    current = _current.get()
    if current is None:
        with execution():
            return map_tasks(task, count, tracked=tracked)
    if count == 1:
        raise_if_stopped()
        return [task(0)]

    results: dict[int, Result] = {}
    indexes = itertools.count()
    failed = False
    serial = _Execution(threads=1, pool=None, stop=current.stop)

    def work() -> None:
        nonlocal failed
        with _entered(serial):
            try:
                while not failed and (index := next(indexes)) < count:
                    raise_if_stopped()
                    with progress_part(len(results), count) if tracked else reporting_to(None):
                        results[index] = task(index)
            except BaseException:
                failed = True
                raise

    pool, joins_in = current.pool, not current.is_background
    helpers = min(current.threads, count) - joins_in
    others = [pool.submit(work) for _ in range(helpers)] if pool else []
    if joins_in:
        work()
    for other in others:
        other.result()
    if tracked:
        report_progress(count, count)
    return [results[index] for index in range(count)]


def map_ranges(
    task: Callable[[int, int], Result], length: int, grain: int = 1, *, tracked: bool = False
) -> list[Result]:
    """Run `task(start, stop)` over ranges that cover `length` items, at least `grain` in each.

    The ranges depend on the thread count, so a result must not depend on where they end.
    """
    current, threads = _current.get(), thread_count()
    is_watched = tracked or bool(current and current.stop)
    pieces = min(length // max(1, grain), threads * _PIECES_PER_THREAD)
    if pieces < 2 or (threads == 1 and not is_watched):
        raise_if_stopped()
        return [task(0, length)]
    return map_tasks(
        lambda piece: task(length * piece // pieces, length * (piece + 1) // pieces),
        pieces,
        tracked=tracked,
    )


def rows_per_task(values_per_row: int) -> int:
    """The `grain` at which a plain pass over rows outweighs handing it to a thread."""
    return 1 + 200_000 // max(1, values_per_row)


def _lower_priority() -> None:
    """Of the calling thread. Only on Linux is that not the whole process's."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_BACKGROUND_NICENESS)


@contextmanager
def _entered(state: _Execution) -> Iterator[None]:
    token = _current.set(state)
    try:
        yield
    finally:
        _current.reset(token)
