"""The spanning trees, graphs and levels that a context keeps from one fit to the next."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

_Kept = TypeVar("_Kept")
_Key = tuple[Any, ...]
"""The kind of thing, then its settings."""


class Memo:
    """Holds one variant's things: the last one's are let go as soon as a new thing is needed."""

    def __init__(self) -> None:
        self._kept: dict[_Key, Any] = {}
        self._idle: set[_Key] = set()
        self._lasting: set[_Key] = set()
        self._is_common = False

    def once(self, key: _Key, compute: Callable[[], _Kept]) -> _Kept:
        self._idle.discard(key)
        if self._is_common:
            self._lasting.add(key)
        if key not in self._kept:
            while self._idle:
                del self._kept[self._idle.pop()]
            self._kept[key] = compute()
        return cast(_Kept, self._kept[key])

    def find(self, kind: type[_Kept], suits: Callable[[Any], bool]) -> _Kept | None:
        """A thing of this kind whose first setting suits."""
        found = (kept for key, kept in self._kept.items() if key[0] is kind and suits(key[1]))
        return next(found, None)

    def next_variant(self) -> None:
        self._idle = self._kept.keys() - self._lasting

    @contextmanager
    def common(self) -> Iterator[None]:
        """Every variant will want what is asked for in the block, so it is never let go."""
        outer, self._is_common = self._is_common, True
        try:
            yield
        finally:
            self._is_common = outer
