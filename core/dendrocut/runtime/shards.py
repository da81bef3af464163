"""Long passes over items, of which other processes may take shards.

A pass is a dataclass that holds all that its work reads and writes:

    @dataclass(frozen=True)
    class _Sums(Pass):
        points: Floats
        sums: Floats

        def run(self, start: int, stop: int) -> None:
            self.sums[start:stop] = self.points[start:stop].sum(axis=1)

        def results(self, start: int, stop: int) -> Arrays:
            return [self.sums[start:stop]]

    map_shards(_Sums(points, sums), len(points))

That is a plain loop on all threads, which calls only `run`. Inside `helped_by`, a pass that turns
out to be long is copied to helpers, and their `results` are absorbed into the caller's arrays.
"""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, ClassVar, Protocol

from numpy.typing import NDArray

from dendrocut.runtime.parallel import map_tasks, raise_if_stopped, thread_count
from dendrocut.runtime.progress import report_progress

Arrays = Sequence[NDArray[Any]]

# Ranges grow until one takes this long, so that starting one costs nothing and progress is fine.
_RANGE_SECONDS = 0.005
_FEWEST_RANGES_PER_THREAD = 32


class Pass(ABC):
    """Its fields are annotated as arrays, `int`, `float`, `bool`, or named tuples of such fields.

    A copy of the pass runs each item once at most. What an item yields must depend neither on
    where the ranges end, nor on which other items that copy has run or absorbed.
    """

    gives_hints: ClassVar[bool] = False
    """Whether running some items saves work on others, and the copies should exchange `hints`."""

    @abstractmethod
    def run(self, start: int, stop: int) -> None:
        """Work on these items, in place and on one thread. Other threads run other items."""

    @abstractmethod
    def results(self, start: int, stop: int) -> Arrays:
        """What `run` has made of these items."""

    def absorb(self, start: int, stop: int, results: Arrays) -> None:
        """Take in another copy's results. Override this unless `results` gives views to fill."""
        for own, found in zip(self.results(start, stop), results, strict=True):
            own[...] = found

    def hints(self, start: int, stop: int) -> Arrays:
        """What `run` has learnt from these items that is of use to later ones."""
        return []

    def take_hints(self, start: int, stop: int, hints: Arrays) -> None:  # noqa: B027
        """Take in another copy's hints, while other threads run other items."""


class Helpers(Protocol):
    def are_worth_calling(self, work: Pass, seconds_left: float) -> bool:
        """Asked often, by one thread at a time."""

    def finish(self, work: Pass, items: range, seconds_left: float) -> None:
        """Run or absorb each of `items`, the last of the pass, and report the progress."""


_helpers: ContextVar[Helpers | None] = ContextVar("dendrocut_helpers", default=None)


@contextmanager
def helped_by(helpers: Helpers | None) -> Iterator[None]:
    token = _helpers.set(helpers)
    try:
        yield
    finally:
        _helpers.reset(token)


def map_shards(work: Pass, count: int, grain: int = 1) -> None:
    """Run `count` items, in ranges of `grain` or more, and count them as progress."""
    if count < 2 * grain:
        raise_if_stopped()
        work.run(0, count)
        return
    helpers = _helpers.get()
    with helped_by(None):
        alone = _Alone(work, count, max(1, grain), helpers)
        repeat_on_all_threads(alone.run_next, count)
        if helpers and alone.taken < count:
            helpers.finish(work, range(alone.taken, count), alone.seconds_left)


def repeat_on_all_threads(turn: Callable[[], int | None], total: int) -> None:
    """Each thread calls `turn` until it gives None. Otherwise it gives the items now done."""
    outer, caller = copy_context(), threading.get_ident()
    failed = False

    def repeat(_: int) -> None:
        nonlocal failed
        try:
            while not failed and (done := turn()) is not None:
                if threading.get_ident() == caller:
                    outer.run(report_progress, done, total)
                raise_if_stopped()
        except BaseException:
            failed = True
            raise

    map_tasks(repeat, thread_count())


class _Alone:
    """Runs a pass from its first item, until it ends or helpers are worth calling."""

    def __init__(self, work: Pass, count: int, grain: int, helpers: Helpers | None) -> None:
        self._work, self._count, self._helpers = work, count, helpers
        self._length = self._grain = grain
        self._threads = thread_count()
        self._longest = max(grain, count // (self._threads * _FEWEST_RANGES_PER_THREAD))
        self._lock = threading.Lock()
        self._timed_items, self._timed_seconds = 0, 0.0
        self._wants_help = False
        self.taken = self._done = 0
        self.seconds_left = 0.0

    def run_next(self) -> int | None:
        with self._lock:
            if self._wants_help or self.taken == self._count:
                return None
            start = self.taken
            self.taken = stop = min(start + self._length, self._count)
        began = time.perf_counter()
        self._work.run(start, stop)
        seconds = time.perf_counter() - began
        with self._lock:
            length = 2 * self._length if seconds < _RANGE_SECONDS else self._length // 2
            self._length = min(max(length, self._grain), self._longest)
            self._done += stop - start
            # The first ranges pay for the pages of new arrays, and can take ten times as long.
            if self._helpers and not self._wants_help and start >= self._threads * self._grain:
                self._foresee(stop - start, seconds)
                self._wants_help = self._helpers.are_worth_calling(self._work, self.seconds_left)
            return self._done

    def _foresee(self, items: int, seconds: float) -> None:
        self._timed_items += items
        self._timed_seconds += seconds
        pace = self._timed_seconds / self._timed_items / self._threads
        self.seconds_left = pace * (self._count - self.taken)
