"""Getting kernels into the worker's parent process, from which every job's fork inherits them."""

import gc
import logging
import os
import time
from multiprocessing.process import BaseProcess

from filelock import FileLock

from dendrocut.methods.warmup import warm_everything, warm_main_path
from dendrocut.runtime.jit import package_cache_folder
from dendrocut.runtime.warmup import WarmUp, is_compiled
from dendrocut_workers.process.children import end_child, fork_child

logger = logging.getLogger(__name__)

_LOWEST_PRIORITY = 19


class Kernels:
    def __init__(self) -> None:
        self._compiler: BaseProcess | None = None

    def warm(self) -> None:
        """Return as soon as the main path can run; what is not compiled yet follows behind."""
        if is_compiled(warm_everything):
            _load(warm_everything, "all kernels")
            return
        if not is_compiled(warm_main_path):
            logger.info("Compiling the main kernels. This happens once and can take a minute.")
            _compile_once(warm_main_path)
        _load(warm_main_path, "the main kernels")
        logger.info("Compiling the other kernels in the background.")
        self._compiler = fork_child(_compile_the_rest)

    @property
    def can_load_more(self) -> bool:
        return self._compiler is not None and not self._compiler.is_alive()

    def load_more(self) -> None:
        self.close()
        if is_compiled(warm_everything):
            _load(warm_everything, "the other kernels")
        else:
            logger.error("Background compilation failed; jobs will compile what they need.")

    def close(self) -> None:
        if self._compiler:
            compiler, self._compiler = self._compiler, None
            end_child(compiler)


def _load(warm_up: WarmUp, what: str) -> None:
    started = time.perf_counter()
    warm_up()
    # A collection in a fork would touch, and so copy, every page of Numba's many objects.
    gc.collect()
    gc.freeze()
    logger.info("Loaded %s in %.1f s.", what, time.perf_counter() - started)


def _compile_the_rest() -> None:
    os.nice(_LOWEST_PRIORITY)
    _compile_once(warm_everything)


def _compile_once(warm_up: WarmUp) -> None:
    """One process compiles for each kernel cache. The system releases its lock if it dies."""
    with FileLock(package_cache_folder() / f"{warm_up.__name__}.lock"):
        if not is_compiled(warm_up):
            warm_up()
