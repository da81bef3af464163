"""A chore that a thread repeats while a block of code runs."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from redis import RedisError


@contextmanager
def repeating(chore: Callable[[], object], seconds: float) -> Iterator[None]:
    """A turn that Redis fails is skipped. The thread ends with the block, so forks are safe."""
    done = threading.Event()

    def repeat() -> None:
        while not done.wait(seconds):
            with suppress(RedisError):
                chore()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
