"""Progress, as counts of the work that is done and the work that there is.

A long loop calls `report_progress(done, total)` in a unit of its own, such as rows, pairs or
epochs. If each of its turns calls code that counts too, it wraps the turn in `progress_part`.
Whoever waits for the work hands a `Meter` to `reporting_to`, and reads one fraction from it.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Listener = Callable[[float, float], None]

_listener: ContextVar[Listener | None] = ContextVar("dendrocut_progress", default=None)


class Meter:
    """Joins counts that follow one another into one fraction, which any thread may read.

    A method may choose its next step by what the last one found, so the steps cannot be counted
    beforehand. The meter therefore assumes that one more will follow: the first count leads up to
    1/2, the second to 2/3, the third to 3/4, and so on. The fraction never falls or reaches 1.
    """

    def __init__(self) -> None:
        self.fraction = 0.0
        self._steps, self._done, self._total = 0, 0.0, 0.0

    def __call__(self, done: float, total: float) -> None:
        is_new_count = total != self._total or done < self._done
        self._steps += is_new_count
        self._done, self._total = done, total
        start, stop = 1 - 1 / self._steps, 1 - 1 / (self._steps + 1)
        self.fraction = max(self.fraction, start + (stop - start) * done / total)


@contextmanager
def reporting_to(listener: Listener | None) -> Iterator[None]:
    """Send the counts that this thread reports inside the block to `listener`, or to nobody."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report_progress(done: float, total: float) -> None:
    """Within one count, `total` stays the same and `done` never falls."""
    if total and (listener := _listener.get()):
        listener(min(done, total), total)


def progress_part(done: int, total: int, size: int = 1) -> AbstractContextManager[None]:
    """Let what is counted inside the block fill the next `size` units of the caller's own count."""
    outer, reached = _listener.get(), 0.0

    def fill(inner_done: float, inner_total: float) -> None:
        nonlocal reached
        reached = max(reached, inner_done / inner_total)
        with reporting_to(outer):
            report_progress(done + size * reached, total)

    report_progress(done, total)
    return reporting_to(fill if outer else None)
