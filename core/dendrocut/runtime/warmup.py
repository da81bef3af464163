"""Knowing whether a warm-up, which runs kernels on tiny input, will compile or only load them."""

from collections.abc import Callable
from functools import wraps

from dendrocut.runtime.jit import package_cache_folder

WarmUp = Callable[[], None]


def is_compiled(warm_up: WarmUp) -> bool:
    """Whether it has finished before with this kernel cache, so that it will only load."""
    return (package_cache_folder() / warm_up.__name__).exists()


def recorded(warm_up: WarmUp) -> WarmUp:
    @wraps(warm_up)
    def run() -> None:
        warm_up()
        folder = package_cache_folder()
        folder.mkdir(parents=True, exist_ok=True)
        (folder / warm_up.__name__).touch()

    return run
