"""Forked processes that share their parent's loaded kernels, and never outlive it."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.process import BaseProcess

_PR_SET_PDEATHSIG = 1
_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def fork_child(work: Callable[[], None]) -> BaseProcess:
    parent = os.getpid()

    def main() -> None:
        _die_with(parent)
        work()

    child = multiprocessing.get_context("fork").Process(target=main)
    # The child keeps this mask: a Ctrl-C reaches the whole group, and is the parent's to act on.
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        child.start()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
    return child


def end_child(child: BaseProcess) -> None:
    child.kill()
    child.join()
    child.close()


def _die_with(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    asked_kernel = _prctl is not None and _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL) == 0
    if not asked_kernel or os.getppid() != parent:
        threading.Thread(target=watch, daemon=True).start()
