"""Dense linear algebra whose last bits do not depend on the thread count."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

_turn = threading.RLock()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Run BLAS and LAPACK on one thread. The limit is the whole process's, so callers take turns.

    Enter it outside `map_tasks`, whose tasks it then covers.
    """
    with _turn, threadpool_limits(1, "blas"):
        yield
