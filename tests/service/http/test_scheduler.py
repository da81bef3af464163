"""Whose turn it is, with work that ends only when it is told to."""

import asyncio
import threading
from unittest.mock import patch

import pytest
from anyio.to_thread import run_sync
from starlette.requests import ClientDisconnect

from dendrocut.resources.reservations import reserve
from dendrocut_service.http import scheduler as limits
from dendrocut_service.http.errors import BusyError
from dendrocut_service.http.scheduler import Scheduler
from tests.support.processes import PATIENCE_SECONDS

MEMORY = 4800
"""Requests of up to 100 are small, and the large share 4,200."""


class Call:
    def __init__(self, scheduler, key, sizes):
        self.attempts, self.has_started = 0, False
        self.may_end, self.left = threading.Event(), asyncio.Event()
        self.answer = asyncio.create_task(scheduler.run(key, self.left.wait(), self._work))
        self._sizes = sizes

    def _work(self):
        self.attempts += 1
        for size in self._sizes:
            reserve(size)
        self.has_started = True
        self.may_end.wait(PATIENCE_SECONDS)


class Calls:
    def __init__(self, **options):
        self._scheduler = Scheduler(MEMORY, kernel_threads=1, **options)
        self.made, self.off_thread = [], set()

    async def run_sync(self, *arguments, **options):
        """Notes the tasks whose work has come back from its thread, however long that took."""
        try:
            return await run_sync(*arguments, **options)
        finally:
            self.off_thread.add(asyncio.current_task())

    async def send(self, key, *sizes):
        """Without waiting for it to reach a thread."""
        self.made.append(Call(self._scheduler, key, sizes))
        await asyncio.sleep(0)
        return self.made[-1]

    async def run(self, key, *sizes):
        call = await self.send(key, *sizes)
        await started(call)
        return call

    async def queue(self, key, *sizes):
        """A large call that has to wait."""
        call = await self.send(key, *sizes)
        await until(lambda: call.answer in self.off_thread)
        return call


async def until(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not condition():
            await asyncio.sleep(0.005)


async def started(*calls):
    await until(lambda: all(call.has_started for call in calls))


async def end(call):
    call.may_end.set()
    await call.answer


def scenario(keys=1, background=True):
    def decorate(test):
        async def play():
            calls = Calls(keys=keys, background=background)
            try:
                with patch("anyio.to_thread.run_sync", calls.run_sync):
                    await test(calls)
            finally:
                for call in calls.made:
                    call.may_end.set()
                await asyncio.gather(*(each.answer for each in calls.made), return_exceptions=True)

        return lambda: asyncio.run(play())

    return decorate


@scenario()
async def test_a_request_above_the_budget_is_not_overtaken_and_runs_beside_small_ones(calls):
    first = await calls.run("a", 200)
    vast, later = await calls.queue("a", 9000), await calls.queue("a", 200)
    await end(first)
    await started(vast)
    await calls.run("a", 100)
    assert not later.has_started
    await end(vast)
    await started(later)


@scenario()
async def test_large_requests_leave_threads_for_small_ones_and_hold_none_while_waiting(calls):
    for _ in range(limits.LARGE_THREADS):
        await calls.run("a", 200)
    waiting = [await calls.queue("a", 200) for _ in range(limits.THREADS)]
    for _ in range(limits.THREADS - limits.LARGE_THREADS):
        await calls.run("a", 100)
    assert not any(call.has_started for call in waiting)


@scenario(keys=2)
async def test_keys_take_turns_at_memory(calls):
    first = await calls.run("a", 3000)
    second, other, last = [await calls.queue(key, 3000) for key in "abb"]
    for ending, starting in (first, other), (other, second), (second, last):
        await end(ending)
        await started(starting)


@scenario(keys=3)
async def test_a_free_thread_goes_to_the_key_with_the_least_running(calls):
    sent = [await calls.send(key) for key in "aaaaabbbc"]
    await end(sent[0])
    await started(*(sent[place] for place in (1, 2, 3, 5, 6, 8)))
    assert sent[4].attempts == sent[7].attempts == 0


@scenario()
async def test_a_request_grows_at_once_or_runs_again(calls):
    first = await calls.run("a", 50, 1000, 1000)
    second = await calls.queue("a", 2000, 1000)
    assert not second.has_started
    await end(first)
    await started(second)
    assert first.attempts == 1


@scenario(keys=2, background=False)
async def test_a_key_may_have_only_so_many_large_requests_waiting(calls):
    await calls.run("a", 3000)
    flood = [await calls.send("a", 3000) for _ in range(limits.LARGE_WAITING_PER_KEY + 1)]
    await until(lambda: any(call.answer.done() for call in flood))
    (refused,) = (call.answer for call in flood if call.answer.done())
    assert isinstance(refused.exception(), BusyError)
    await calls.run("a", 100)
    assert not (await calls.queue("b", 3000)).answer.done()


@scenario()
async def test_a_key_may_have_only_so_many_reads_waiting_for_a_thread(calls):
    *taken, refused = [
        await calls.send("a") for _ in range(limits.THREADS + limits.WAITING_PER_KEY + 1)
    ]
    with pytest.raises(BusyError, match="waiting already"):
        await refused.answer
    assert not any(call.answer.done() for call in taken)


def test_work_never_starts_once_its_client_has_left_or_it_found_no_thread_in_time(monkeypatch):
    @scenario()
    async def play(calls):
        first, large = await calls.run("a", 3000), await calls.queue("a", 3000)
        for _ in range(limits.THREADS - 1):
            await calls.run("a")
        leaving = await calls.send("a")
        leaving.left.set()
        with pytest.raises(ClientDisconnect):
            await leaving.answer
        monkeypatch.setattr(limits, "WAIT_SECONDS", 0)
        late = await calls.send("a")
        with pytest.raises(BusyError, match="was busy"):
            await late.answer
        await end(first)
        await started(large)
        assert leaving.attempts == late.attempts == 0

    play()
