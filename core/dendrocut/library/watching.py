"""Work that someone waits for: its progress bar, Ctrl-C, and a word when kernels compile."""

import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from dendrocut.runtime.parallel import Stopped, execution, raise_if_stopped
from dendrocut.runtime.progress import Meter, reporting_to

_REFRESH_SECONDS = 0.2
_COMPILING = "dendrocut: compiling the kernels that this call needs. They are kept for later runs."


@contextmanager
def watched(bar_title: str | None = None, quiet_seconds: float = 1.0) -> Iterator[None]:
    """Run the block on all threads. With a title, a bar shows once `quiet_seconds` have passed."""
    stop = threading.Event()
    with ExitStack() as stack:
        stack.enter_context(_interruptible(stop))
        stack.enter_context(event.install_listener("numba:compile", _CompilingNotice()))
        stack.enter_context(event.install_listener("numba:run_pass", _StopBetweenPasses()))
        stack.enter_context(execution(stop=stop))
        # Before the block's threads are joined, so that they give up whatever ends it.
        stack.push(lambda failure, *_: stop.set() if failure else None)
        if bar_title and _has_viewer():
            stack.enter_context(_progress_bar(bar_title, quiet_seconds))
        yield
        raise_if_stopped()


@contextmanager
def _interruptible(stop: threading.Event) -> Iterator[None]:
    """Ctrl-C raises at once, except inside Numba, which would swallow it or be left half set up."""

    def interrupt(*_: object) -> None:
        is_repeated = stop.is_set()
        stop.set()
        if is_repeated or not global_compiler_lock.is_locked():
            raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    try:
        signal.signal(signal.SIGINT, interrupt)
        yield
    except Stopped:
        raise KeyboardInterrupt from None
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


class _StopBetweenPasses(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        raise_if_stopped()

    def on_end(self, _: Any) -> None:
        pass


class _CompilingNotice(event.Listener):  # type: ignore[misc]
    """Numba announces only what it did not find in the cache."""

    _is_said = False

    def on_start(self, compiling: Any) -> None:
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("dendrocut.") and not _CompilingNotice._is_said and sys.stderr:
            _CompilingNotice._is_said = True
            print(_COMPILING, file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        pass


def _has_viewer() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def _progress_bar(title: str, quiet_seconds: float) -> Iterator[None]:
    meter, ended = Meter(), threading.Event()

    def draw() -> None:
        if ended.wait(quiet_seconds):
            return
        with _new_bar(title) as bar:
            bar.start_t -= quiet_seconds
            while not ended.is_set():
                bar.n = meter.fraction
                bar.refresh()
                ended.wait(_REFRESH_SECONDS)
            bar.n = 1  # A notebook keeps a bar that is closed short of its end, in red.

    drawer = threading.Thread(target=draw, name="dendrocut-progress")
    try:
        drawer.start()
        with reporting_to(meter):
            yield
    finally:
        ended.set()
        drawer.join()


def _new_bar(title: str) -> Any:
    with warnings.catch_warnings():
        # In a notebook without widgets tqdm complains, and then draws a good bar in text.
        warnings.filterwarnings("ignore", "IProgress not found")
        from tqdm.auto import tqdm

    class Bar(tqdm):  # type: ignore[type-arg]
        monitor_interval = 0  # tqdm's monitor is a thread that would outlive the call.

    return Bar(desc=title, total=1, leave=False, bar_format="{l_bar}{bar}| {elapsed}")
