"""Asking for memory before a reading takes it. Only the service sets a limit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_reserve: ContextVar[Callable[[int], None]] = ContextVar("reserve", default=lambda size: None)


def reserve(size: int) -> None:
    """The reading is about to take `size` bytes more. It may be stopped here, to be run again."""
    _reserve.get()(size)


@contextmanager
def reserving(grant: Callable[[int], None]) -> Iterator[None]:
    """Readings inside the block ask `grant` for their memory. It raises to stop them.

    The grant of an enclosing block is asked next.
    """
    enclosing = _reserve.get()

    def ask_both(size: int) -> None:
        grant(size)
        enclosing(size)

    token = _reserve.set(ask_both)
    try:
        yield
    finally:
        _reserve.reset(token)
