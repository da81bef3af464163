"""Starting the service or one of its parts, once its settings are known to work."""

import argparse
import os
from typing import TYPE_CHECKING

from dendrocut_service.stack.errors import StackError

if TYPE_CHECKING:
    from dendrocut_workers.model.settings import Settings


def start_all(arguments: argparse.Namespace) -> None:
    if arguments.data_dir is not None:
        os.environ["DENDROCUT_DATA_DIR"] = str(arguments.data_dir)
    settings = _prepare()

    from dendrocut_service.stack.supervisor import serve

    serve(settings, arguments.host, arguments.port, arguments.workers)


def start_api(arguments: argparse.Namespace) -> None:
    from dendrocut_service.stack.address import free_address

    settings = _prepare_role("api")
    address = free_address(arguments.host, arguments.port)

    from dendrocut_service.http.server import run_api

    run_api(settings, address.host, address.port)


def start_worker(_: argparse.Namespace) -> None:
    settings = _prepare_role("worker")

    from dendrocut_workers.process.worker import run_worker

    run_worker(settings)


def _prepare_role(name: str) -> "Settings":
    settings = _prepare()
    if not settings.redis_url:
        raise StackError(
            f"`dendrocut {name}` needs DENDROCUT_REDIS_URL, such as redis://HOST:6379/0. "
            "To run without a Redis server of your own, use `dendrocut serve`."
        )
    return settings


def _prepare() -> "Settings":
    """Start the log, and refuse a platform, a setting or a server that cannot work."""
    if os.name != "posix":
        raise StackError("The service needs Linux or macOS. On Windows, use WSL or Docker.")

    from dendrocut_workers.process.logs import configure_logging

    configure_logging()
    settings = _read_settings()
    if settings.redis_url:
        _check_redis_url(settings.redis_url)
        _check_redis_server(settings.redis_url)
    return settings


def _read_settings() -> "Settings":
    from pydantic import ValidationError

    from dendrocut_workers.model.settings import Settings

    try:
        return Settings()
    except ValidationError as error:
        # The values stay out of the message, since a URL may hold a password.
        faults = (
            f"DENDROCUT_{'_'.join(map(str, fault['loc'])).upper()}: "
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        )
        raise StackError("; ".join(faults)) from error


def _check_redis_url(url: str) -> None:
    from redis import ConnectionPool

    try:
        location = ConnectionPool.from_url(url).connection_kwargs
    except ValueError:
        location = {}
    # Without a host the client would try a default one, which may be someone else's server.
    if not location.get("host") and not location.get("path"):
        raise StackError(
            "DENDROCUT_REDIS_URL must look like redis://HOST:PORT/DB, rediss://HOST:PORT/DB "
            "or unix:///PATH."
        )


def _check_redis_server(url: str) -> None:
    from dendrocut_workers.stores.server_check import UnfitServerError, check_server

    try:
        check_server(url)
    except UnfitServerError as error:
        raise StackError(str(error)) from error
