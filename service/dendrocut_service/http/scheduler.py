"""Admission control: a request starts when a thread and its memory are free together.

A request's size is known only as its work calls `reserve`, so each starts out as a small one. If it
reserves more than it can have at once, it is stopped, waits with nothing held, and is run again.

Small requests have threads and memory that large ones never take. Large ones start in turn and are
never overtaken, so the largest starts too, if need be with no other large one.
"""

import asyncio
import ctypes
import threading
import traceback
from collections import Counter
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass, field
from typing import TypeVar

import pyarrow as pa
from anyio import CapacityLimiter, to_thread
from starlette.requests import ClientDisconnect

from dendrocut.resources.reservations import reserving
from dendrocut.runtime.parallel import Stopped, execution, raise_if_stopped
from dendrocut_service.http.errors import BusyError

Result = TypeVar("Result")

THREADS, LARGE_THREADS = 6, 4
THREADS_PER_KEY, LARGE_THREADS_PER_KEY = 4, 3
"""These two apply where there are several keys."""
WAITING_PER_KEY, LARGE_WAITING_PER_KEY = 32, 64
WAIT_SECONDS = 10
_MOST_SMALL_BYTES = 32 << 20
_TRIM_HEAP = getattr(ctypes.CDLL(None), "malloc_trim", None)  # Only glibc has it, or needs it.


@dataclass(eq=False)
class _Request:
    key: Hashable
    large_bytes: int = 0
    """The memory that it holds or waits for. Zero while it is small."""
    is_running: bool = False
    wakeup: asyncio.Event = field(default_factory=asyncio.Event)
    has_left: threading.Event = field(default_factory=threading.Event)

    @property
    def queue(self) -> tuple[Hashable, bool]:
        return self.key, bool(self.large_bytes)


class _OutgrownError(Exception):
    """Its argument is the memory that the work needs so far."""


class Scheduler:
    """Only the event loop touches its state.

    Work in the `background` runs at a low priority, and is refused if it cannot begin soon.
    """

    def __init__(self, memory: int, keys: int, kernel_threads: int, *, background: bool) -> None:
        self._small_bytes = min(_MOST_SMALL_BYTES, memory // (8 * THREADS))
        self._large_memory = memory - THREADS * self._small_bytes
        self._has_many_keys = keys > 1
        self._kernel_threads, self._is_background = kernel_threads, background
        self._loop, self._threads = asyncio.get_running_loop(), CapacityLimiter(THREADS)
        self._requests: list[_Request] = []  # Waiting or running, oldest first.
        self._last_start: dict[tuple[Hashable, bool], float] = {}

    async def run(
        self, key: Hashable, departure: Awaitable[object], work: Callable[[], Result]
    ) -> Result:
        """`work` must change nothing before its last `reserve`, since it may be run again.

        `departure` ends when the client has left, which stops the work or forestalls it.
        """
        request, leaving = _Request(key), asyncio.ensure_future(departure)
        leaving.add_done_callback(lambda _: request.has_left.set())
        leaving.add_done_callback(lambda _: request.wakeup.set())
        self._requests.append(request)
        try:
            while True:
                await self._admission(request)
                try:
                    return await to_thread.run_sync(self._do, request, work, limiter=self._threads)
                except _OutgrownError as error:
                    request.is_running, (request.large_bytes,) = False, error.args
        except Stopped:
            raise ClientDisconnect from None
        finally:
            leaving.cancel()
            self._requests.remove(request)
            self._dispatch()

    async def _admission(self, request: _Request) -> None:
        self._dispatch()
        is_impatient = self._is_background and not request.large_bytes
        if not request.is_running and (is_impatient or request.large_bytes):
            most = LARGE_WAITING_PER_KEY if request.large_bytes else WAITING_PER_KEY
            if sum(each.queue == request.queue for each in self._those(running=False)) > most:
                raise BusyError(f"You have {most} requests waiting already. Send fewer at a time.")
        try:
            async with asyncio.timeout(WAIT_SECONDS if is_impatient else None):
                while not (request.is_running or request.has_left.is_set()):
                    request.wakeup.clear()
                    await request.wakeup.wait()
        except TimeoutError:
            raise BusyError(
                f"The service was busy with other heavy requests for {WAIT_SECONDS} s. "
                "Try again shortly."
            ) from None
        if request.has_left.is_set():
            raise ClientDisconnect

    def _dispatch(self) -> None:
        while request := self._next():
            request.is_running = True
            request.wakeup.set()
            self._last_start[request.queue] = self._loop.time()

    def _next(self) -> _Request | None:
        """The key with the least running goes first, and then the one longest without a turn."""
        running = Counter(each.queue for each in self._those(running=True))
        waiting = self._those(running=False)
        waiting.sort(key=lambda each: (running[each.queue], self._last_start.get(each.queue, 0)))
        large = [each for each in waiting if each.large_bytes]
        small = [each for each in waiting if not each.large_bytes]
        return next(
            (each for each in large[:1] + small if self._fits(each, each.large_bytes)), None
        )

    def _fits(self, request: _Request, large_bytes: int) -> bool:
        others = [each for each in self._those(running=True) if each is not request]
        own = [each for each in others if each.key == request.key and self._has_many_keys]
        if len(others) >= THREADS or len(own) >= THREADS_PER_KEY:
            return False
        held = [each.large_bytes for each in others if each.large_bytes]
        return not (large_bytes and held) or (
            len(held) < LARGE_THREADS
            and sum(bool(each.large_bytes) for each in own) < LARGE_THREADS_PER_KEY
            and sum(held) + large_bytes <= self._large_memory
        )

    def _those(self, *, running: bool) -> list[_Request]:
        return [each for each in self._requests if each.is_running == running]

    async def _grow(self, request: _Request, size: int) -> bool:
        """At once or not at all, so nothing waits while it holds memory."""
        is_next = request.large_bytes or not any(e.large_bytes for e in self._those(running=False))
        if not (is_next and self._fits(request, size)):
            return False
        request.large_bytes = size
        self._last_start[request.queue] = self._loop.time()
        return True

    def _do(self, request: _Request, work: Callable[[], Result]) -> Result:
        needed = 0

        def grant(size: int) -> None:
            nonlocal needed
            needed += size
            raise_if_stopped()
            if needed > max(self._small_bytes, request.large_bytes):
                growth = asyncio.run_coroutine_threadsafe(self._grow(request, needed), self._loop)
                if not growth.result():
                    raise _OutgrownError(needed)

        kernels = execution(
            self._kernel_threads, stop=request.has_left, background=self._is_background
        )
        try:
            with kernels, reserving(grant):
                return work()
        except BaseException as error:
            _drop_locals(error)
            raise
        finally:
            if needed > self._small_bytes:
                _return_memory()


def _drop_locals(error: BaseException | None) -> None:
    """A traceback would keep all that was read, after its memory has gone to another request."""
    while error:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


def _return_memory() -> None:
    pa.default_memory_pool().release_unused()
    if _TRIM_HEAP:
        _TRIM_HEAP(0)
