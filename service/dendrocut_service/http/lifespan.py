"""What runs behind the routes while the app is served."""

import asyncio
import logging
import sys
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial

import pyarrow
from anyio import to_thread
from fastapi import FastAPI
from redis import RedisError

from dendrocut.methods.warmup import warm_cuts
from dendrocut_service.http.answers.memory_cache import IDLE_SECONDS, MemoryCache
from dendrocut_service.http.job_waiter import JobWaiter
from dendrocut_service.http.middleware.access import owners
from dendrocut_service.http.scheduler import Scheduler
from dendrocut_service.http.webhooks import Courier
from dendrocut_workers.stores.backend import MAINTENANCE_SECONDS, Backend

logger = logging.getLogger(__name__)

# A light request takes the GIL dozens of times, and each time waits this long for a busy thread.
_SWITCH_SECONDS = 0.0005


@asynccontextmanager
async def lifespan(app: FastAPI) -> AsyncIterator[None]:
    settings = app.state.settings
    backend = app.state.backend = Backend.connect(settings)
    waiter = app.state.waiter = JobWaiter()
    app.state.backends = {
        owner: Backend(settings, backend.redis, owner) for owner in owners(settings)
    }
    pyarrow.set_cpu_count(backend.thread_count)
    sys.setswitchinterval(_SWITCH_SECONDS)
    scheduler = partial(
        Scheduler, keys=len(app.state.backends), kernel_threads=backend.thread_count
    )
    # Each has its own, since uploads must not wait for a long prediction or export.
    app.state.schedulers = {
        "upload_memory_bytes": scheduler(settings.upload_memory_bytes, background=False),
        "heavy_memory_bytes": scheduler(settings.heavy_memory_bytes, background=True),
    }
    models = app.state.models = MemoryCache(settings.model_cache_bytes)
    threading.Thread(target=warm_cuts, name="warm-cuts", daemon=True).start()
    chores = [
        asyncio.create_task(waiter.listen(settings.redis_url)),
        asyncio.create_task(Courier(backend).run()),
        # Or the rows of a deleted dataset would stay in memory until others needed the room.
        asyncio.create_task(_repeat(models.forget_idle, IDLE_SECONDS / 10)),
        # Workers tidy too, but jobs must be recovered when none is left.
        asyncio.create_task(_repeat(backend.maintain, MAINTENANCE_SECONDS)),
        asyncio.create_task(_repeat(backend.garbage.collect, MAINTENANCE_SECONDS)),
    ]
    try:
        yield
    finally:
        for chore in chores:
            chore.cancel()
        await asyncio.wait(chores)
        backend.close()


async def _repeat(chore: Callable[[], object], seconds: float) -> None:
    while True:
        await asyncio.sleep(seconds)
        try:
            # A store that hangs must not hold up a shutdown.
            await to_thread.run_sync(chore, abandon_on_cancel=True)
        except RedisError as error:
            logger.warning("Redis cannot be used: %s", error)
        except Exception:
            logger.exception("Tidying up failed, and will be tried again.")
