"""Child processes that cannot outlive the process that started them."""

import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO

from dendrocut_service.stack.errors import StackError

DENDROCUT = (sys.executable, "-P", "-m", "dendrocut_service")
POLL_SECONDS = 0.02

# The watchdog is a shell in the child's process group that waits on a pipe from us, then kills
# the group. The kernel closes the pipe however we end, so this covers SIGKILL, on Linux and macOS.
_WATCHDOG = ("/bin/sh", "-c", "read _; kill -s KILL 0")


class Child:
    """A command in a process group of its own, so Ctrl-C reaches only us and we set the order."""

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        *,
        environment: Mapping[str, str] | None = None,
        folder: Path | None = None,
        output: IO[bytes] | None = None,
        inherit: Sequence[int] = (),
    ) -> None:
        self.name = name
        self._launch = partial(
            subprocess.Popen,
            command,
            env=environment,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=inherit,
        )
        self._start()

    def restart(self) -> None:
        self.reap(deadline=0)
        self._start()

    def _start(self) -> None:
        # The watchdog comes first, so there is no moment at which the child runs without one.
        self._watchdog = subprocess.Popen(_WATCHDOG, stdin=subprocess.PIPE, process_group=0)
        self.process = self._launch(process_group=self._watchdog.pid)

    def check_alive(self) -> None:
        status = self.process.poll()
        if status is None:
            return
        if status < 0:
            raise StackError(f"{self.name} was ended by a signal ({signal.strsignal(-status)}).")
        raise StackError(f"{self.name} exited with status {status}.")

    def wait_until(self, is_ready: Callable[[], bool], timeout: float) -> None:
        deadline = time.monotonic() + timeout
        while not is_ready():
            self.check_alive()
            if time.monotonic() > deadline:
                raise StackError(f"{self.name} was not ready within {timeout:g} s.")
            time.sleep(POLL_SECONDS)

    def reap(self, deadline: float) -> None:
        """Let the child exit until `deadline` (monotonic), then kill what is left of its group."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(max(0.0, deadline - time.monotonic()))
        if self._watchdog.returncode is None:
            self._watchdog.communicate()
        self.process.kill()
        self.process.wait()


def stop(children: Sequence[Child], grace: float) -> None:
    """Send SIGTERM to all at once, and SIGKILL to whatever remains after `grace` seconds."""
    deadline = time.monotonic() + grace
    for child in children:
        child.process.terminate()
    for child in children:
        child.reap(deadline)
