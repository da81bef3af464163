"""Values that are costly to build, kept in the API's memory within a budget of bytes."""

import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from operator import attrgetter
from typing import Any, Protocol, TypeVar, cast

from cachetools import TTLCache, cached

from dendrocut.runtime.parallel import raise_if_stopped

IDLE_SECONDS = 900
_LOOK_SECONDS = 0.05


class Weighed(Protocol):
    @property
    def nbytes(self) -> int: ...


Value = TypeVar("Value", bound=Weighed)


class _StoppableCondition(threading.Condition):
    def wait(self, timeout: float | None = None) -> bool:
        raise_if_stopped()
        return super().wait(_LOOK_SECONDS)


class MemoryCache:
    """The least recently used values make room. One that exceeds the budget alone is not kept."""

    def __init__(self, budget: int, idle_seconds: float = IDLE_SECONDS) -> None:
        self.budget, self._condition = budget, _StoppableCondition()
        self._kept: TTLCache[Hashable, Any] = TTLCache(
            budget, idle_seconds, getsizeof=attrgetter("nbytes")
        )
        once = cached(self._kept, lambda key, _: key, condition=self._condition)
        self._built = once(lambda _, build: build())

    @property
    def nbytes(self) -> int:
        with self._condition:
            return int(self._kept.currsize)

    def fetch(self, key: Hashable, build: Callable[[], Value]) -> Value:
        """Concurrent callers share one build. If that fails or is stopped, the next takes over."""
        self.keep(key, value := self._built(key, build))
        return cast(Value, value)

    def keep(self, key: Hashable, value: Weighed) -> None:
        """Weigh the value anew, and count it as used."""
        with self._condition, suppress(ValueError):
            self._kept[key] = value

    def forget_idle(self) -> None:
        with self._condition:
            self._kept.expire()
