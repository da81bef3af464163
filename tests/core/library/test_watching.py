"""The bar, Ctrl-C and the notice of compiling, as a user of a child process meets them."""

import io
import os
import pty
import signal
import subprocess
import sys
import termios
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest

import dendrocut
from dendrocut.library import watching
from tests.support.processes import eventually

# The long call would take many minutes.
INTERRUPTED = """
import threading, numpy as np, dendrocut
rows = np.random.default_rng(0).normal(size=(400_000, 64)).astype(np.float32)
try:
    dendrocut.cluster(rows, "genie", k=2)
except KeyboardInterrupt:
    labels = dendrocut.cluster([[0], [1], [9]], "genie", k=2).labels
    print(threading.active_count(), labels)
"""


@contextmanager
def child_on_a_terminal(script, **environment):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    # A shell starts its background jobs with SIGINT ignored, which a child would inherit.
    prelude = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    command = [sys.executable, "-c", prelude + script]
    with (
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=theirs, text=True, env=os.environ | environment
        ) as child,
        os.fdopen(ours, "rb", buffering=0) as terminal,
    ):
        os.close(theirs)
        try:
            yield child, terminal
        finally:
            child.kill()


def read_until(terminal, text):
    seen = b""
    while text not in seen:
        seen += (more := terminal.read(1000))
        assert more, seen


def test_long_work_shows_a_bar_and_stops_at_ctrl_c():
    with child_on_a_terminal(INTERRUPTED) as (child, terminal):
        read_until(terminal, b"%|")
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=100)[0] == "1 [0 0 1]\n"


@pytest.mark.slow
def test_compiling_is_announced_once_and_survives_ctrl_c(tmp_path):
    script = """
import dendrocut
rows = [[0], [1], [9]]
try:
    dendrocut.cluster(rows, "baire", k=2)
except KeyboardInterrupt:
    print("stopped")
print(dendrocut.cluster(rows, "baire", k=2).labels)
"""
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    with child_on_a_terminal(script, **cache) as (child, terminal):
        read_until(terminal, b"compiling")
        child.send_signal(signal.SIGINT)
        assert child.stdout.readline() == "stopped\n"
        assert child.stdout.readline() == "[0 0 1]\n"
        assert b"compiling" not in rest_of(terminal)
    assert not list(tmp_path.rglob("*leiden*"))
    with child_on_a_terminal(script, **cache) as (child, terminal):
        assert b"compiling" not in rest_of(terminal)
        assert child.stdout.read() == "[0 0 1]\n"


def rest_of(terminal):
    seen = b""
    with suppress(OSError):  # How Linux says that the other end has closed.
        while more := terminal.read(1000):
            seen += more
    return seen


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "title", "is_shown"),
    [(Terminal, "ward", True), (Terminal, None, False), (io.StringIO, "ward", False)],
)
def test_a_bar_needs_a_viewer_and_leaves_no_thread(monkeypatch, stream, title, is_shown):
    monkeypatch.setattr(sys, "stderr", stream())
    before = set(threading.enumerate())
    with watching.watched(title, quiet_seconds=0):
        if is_shown:
            eventually(sys.stderr.getvalue)
        else:
            time.sleep(0.2)
    assert ("ward:" in sys.stderr.getvalue()) == is_shown
    assert set(threading.enumerate()) <= before


def test_any_thread_may_call_and_a_programs_own_handler_stays():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(dendrocut.cluster, [[0], [1]], "genie", k=2).result().k == 2
    previous = signal.signal(signal.SIGINT, print)
    try:
        with watching.watched():
            assert signal.getsignal(signal.SIGINT) is print
    finally:
        signal.signal(signal.SIGINT, previous)
