"""Serving the app over HTTP."""

import gc
import socket

import uvicorn
from fastapi import FastAPI

from dendrocut_service.app import create_app
from dendrocut_workers.settings import Settings

_SHUTDOWN_SECONDS = 5


class _Server(uvicorn.Server):
    def __init__(self, app: FastAPI, host: str, port: int) -> None:
        config = uvicorn.Config(
            app,
            host=host,
            port=port,
            lifespan="on",
            ws="none",
            log_config=None,
            log_level="warning",
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )
        super().__init__(config)
        self._app = app

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Uvicorn lets open requests finish before it tells the app, so waits must end first.
        self._app.state.endings.close()
        await super().shutdown(sockets)


def run_api(settings: Settings, host: str, port: int) -> None:
    """Serve until SIGINT or SIGTERM."""
    app = create_app(settings)
    # Big JSON bodies set off full collections, which would stall every request while they
    # scanned all that was imported.
    gc.freeze()
    _Server(app, host, port).run()
