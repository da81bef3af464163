"""Dense linear algebra whose last bits do not depend on the thread count."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits


class _SharedLimit:
    """The limit is the whole process's, so it holds until the last of its users has left."""

    def __init__(self) -> None:
        self._lock, self._limits = threading.Lock(), ExitStack()
        self._users = self._modules = 0

    def join(self) -> None:
        with self._lock:
            # A module that was imported since the limit was set may have brought its own BLAS.
            if not self._users or self._modules != len(sys.modules):
                self._limits.enter_context(threadpool_limits(1, "blas"))
                self._modules = len(sys.modules)
            self._users += 1

    def leave(self) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limits.close()


_limit = _SharedLimit()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Run BLAS and LAPACK on one thread.

    Setting the limit is slow, so enter it outside `map_tasks`, whose tasks it then covers.
    """
    _limit.join()
    try:
        yield
    finally:
        _limit.leave()
