"""`dendrocut serve`: starts the parts as child processes, watches them, and stops them in order."""

import os
import signal
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from dendrocut_service.stack.address import Address, free_address
from dendrocut_service.stack.child import DENDROCUT, POLL_SECONDS, Child, stop
from dendrocut_service.stack.data_lock import locked
from dendrocut_service.stack.restarts import Restarter
from dendrocut_service.stack.valkey import embedded_valkey
from dendrocut_service.stack.valkey_files import prepare
from dendrocut_workers.model.settings import Settings

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_STOP_SECONDS = 5.0
_WATCH_SECONDS = 1.0

_GREETING = """
dendrocut is listening on {url} (API reference: {url}/docs)
Its data is in {data_dir}. Ctrl-C stops it. Try:

curl {url}/jobs -H 'Content-Type: application/json' -H 'Prefer: wait=60' \\
  -d '{{"data": {{"points": [[0, 0], [0, 1], [1, 0], [8, 8], [8, 9]]}}, "cut": {{"k": 2}}}}'
"""


class _StopRequested(BaseException):
    pass


def serve(settings: Settings, host: str, port: int, workers: int) -> None:
    """Run until a stop signal arrives. Raises StackError if a part cannot start.

    One that dies later is started again.
    """
    for number in _STOP_SIGNALS:
        # A signal that the caller ignores, as nohup does, stays ignored.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _request_stop)
    data_dir = settings.data_dir.expanduser().absolute()
    with suppress(_StopRequested), ExitStack() as cleanup:
        lock = cleanup.enter_context(locked(data_dir))
        address = free_address(host, port)
        environment = {**os.environ, "DENDROCUT_DATA_DIR": str(data_dir)}
        servers: list[Restarter] = []
        if not settings.redis_url:
            # The server shares the lock, so no second one can start before this one has ended.
            valkey = cleanup.enter_context(embedded_valkey(data_dir / "valkey", inherit=[lock]))
            environment["DENDROCUT_REDIS_URL"] = valkey.url
            servers.append(Restarter(valkey.child, partial(prepare, valkey.folder)))

        # Registered last, so the API and the workers stop while they can still reach the server.
        roles: list[Child] = []
        cleanup.callback(stop, roles, _STOP_SECONDS)
        for name, arguments in _role_arguments(address, workers).items():
            roles.append(Child(name, [*DENDROCUT, *arguments], environment=environment))
        _watch([*servers, *map(Restarter, roles)], address, data_dir)


def _role_arguments(address: Address, workers: int) -> dict[str, list[str]]:
    api = ["api", "--host", address.host, "--port", str(address.port)]
    return {"The API": api} | {f"Worker {number + 1}": ["worker"] for number in range(workers)}


def _watch(parts: Sequence[Restarter], address: Address, data_dir: Path) -> None:
    while not address.answers("/healthz"):
        time.sleep(POLL_SECONDS)
        for part in parts:
            part.child.check_alive()
    with suppress(OSError):  # The output may go to a full disk.
        print(_GREETING.format(url=address.url, data_dir=data_dir), flush=True)
    while True:
        time.sleep(_WATCH_SECONDS)
        for part in parts:
            part.poll()


def _request_stop(*_: object) -> None:
    # Stopping is bounded in time, and a second Ctrl-C must not break off the cleanup.
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise _StopRequested
