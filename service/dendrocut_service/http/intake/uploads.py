"""Reading the bodies of uploads and jobs. They wait on disk until their memory is free."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import BinaryIO, TypeVar

from fastapi import Request

from dendrocut.io.errors import TooLargeError
from dendrocut.io.read.json.limits import admit_json, load_json
from dendrocut.resources.reservations import reserving
from dendrocut.runtime.machine import memory_bytes
from dendrocut_service.http.intake.bodies import departure, spooled_body
from dendrocut_service.http.scheduler import Scheduler
from dendrocut_workers.model.settings import Settings
from dendrocut_workers.stores.backend import Backend

Result = TypeVar("Result")

_machine_bytes = cache(memory_bytes)


async def read_upload(request: Request, backend: Backend, work: Callable[[], Result]) -> Result:
    """Run `work`, which reads a body that has been received, within the budget for uploads."""

    def read() -> Result:
        with body_within(backend.settings, "upload_memory_bytes"):
            return work()

    scheduler: Scheduler = request.app.state.uploads
    return await scheduler.run(backend.owner, departure(request), read)


async def read_json(request: Request, backend: Backend, work: Callable[[bytes], Result]) -> Result:
    """Receive a JSON body, and run `work` on it as `read_upload` does."""
    settings = backend.settings
    async with spooled_body(request, settings.max_json_bytes, "max_json_bytes") as file:
        return await read_upload(request, backend, lambda: work(admitted_json(file, settings)))


def body_within(settings: Settings, budget: str) -> AbstractContextManager[None]:
    """Refuse a body whose reading, inside the block, would take more than the named budget.

    Only a budget that was set refuses a body that the machine could hold.
    """
    is_set = budget in settings.model_fields_set
    most, needed = getattr(settings, budget) if is_set else _machine_bytes(), 0

    def count(size: int) -> None:
        nonlocal needed
        needed += size
        if needed > most:
            subject = f"The memory to read the body, at about {needed} bytes,"
            raise TooLargeError(subject, f"{most} bytes", budget)

    return reserving(count)


def admitted_json(file: BinaryIO, settings: Settings) -> bytes:
    body = load_json(file, settings.limits)
    admit_json(body, settings.limits)
    return body
