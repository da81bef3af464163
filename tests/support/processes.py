"""Running the `dendrocut` command, and watching what it leaves behind."""

import subprocess
import time
from contextlib import suppress

import psutil

from dendrocut_service.stack.child import DENDROCUT
from dendrocut_service.stack.private import isolated_environment

PATIENCE_SECONDS = 180
"""For what is sure to come. It is there to end a test that hangs, not to judge speed."""


def run_dendrocut(*arguments, **environment):
    return subprocess.run(
        [*DENDROCUT, *map(str, arguments)],
        env=isolated_environment(environment),
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )


def eventually(condition, seconds=PATIENCE_SECONDS):
    """Gives the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"the condition did not hold within {seconds} s"
        time.sleep(0.02)
    return outcome


def descendants(service):
    return psutil.Process(service.supervisor.process.pid).children(recursive=True)


def command_lines(processes):
    """Maps each of the processes that still run to its arguments."""
    alive = {}
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive[process] = process.cmdline()
    return alive


def role(service, name):
    """The process of `dendrocut api` or `dendrocut worker`."""
    children = psutil.Process(service.supervisor.process.pid).children()
    return next(process for process, command in command_lines(children).items() if name in command)


def painter_of(api):
    """The process that paints a PNG, once it has begun."""
    eventually(lambda: any("-c" in line for line in command_lines(api.children()).values()))
    (painter,) = api.children()
    return painter
