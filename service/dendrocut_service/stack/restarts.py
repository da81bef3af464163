"""Starting a part again when it has died, without ever doing so in a tight loop."""

import logging
import time
from collections.abc import Callable

from dendrocut_service.stack.child import Child
from dendrocut_service.stack.errors import StackError

logger = logging.getLogger(__name__)

_LONGEST_PAUSE_SECONDS = 30.0
_STEADY_SECONDS = 10.0


class Restarter:
    """A part that keeps dying young waits twice as long each time.

    `prepare` runs before each start, and puts it off by raising `StackError`.
    """

    def __init__(self, child: Child, prepare: Callable[[], None] = lambda: None) -> None:
        self.child = child
        self._prepare = prepare
        self._started_at = time.monotonic()
        self._due_at: float | None = None
        self._pause = 0.0
        self._obstacle = ""

    def poll(self) -> None:
        """Call it often. It never waits."""
        if self._due_at is None:
            self._notice_death()
        if self._due_at is not None and time.monotonic() >= self._due_at:
            self._restart()

    def _notice_death(self) -> None:
        try:
            self.child.check_alive()
        except StackError as death:
            now = time.monotonic()
            if now - self._started_at > _STEADY_SECONDS:
                self._pause = 0.0
            when = f" in {self._pause:g} s" if self._pause else ""
            logger.error("%s Starting it again%s.", death, when)
            self._due_at = now + self._pause
            self._pause = min(2 * self._pause or 1.0, _LONGEST_PAUSE_SECONDS)

    def _restart(self) -> None:
        try:
            self._prepare()
        except StackError as obstacle:
            if str(obstacle) != self._obstacle:
                logger.error("%s", obstacle)
            self._obstacle = str(obstacle)
            return
        self.child.restart()
        self._started_at, self._due_at, self._obstacle = time.monotonic(), None, ""
