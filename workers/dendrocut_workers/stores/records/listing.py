"""The order in which one kind of record is listed: all of an owner's, and those with each facet."""

from collections.abc import Collection
from typing import cast

from redis import Redis

from dendrocut_workers.model.record import Record
from dendrocut_workers.stores.records.transaction import Transaction

# Records stored before there were facets are in the list by age alone.
_HAS_FACETS = "any"

_LENGTHS = """
local lengths = {}
for at, key in ipairs(KEYS) do lengths[at] = redis.call('ZCARD', key) end
return lengths
"""


class Listing:
    """A list holds *cursors*, which sort by age and are unique.

    So pages neither skip nor repeat while records come and go, and a cursor suits every list.
    """

    def __init__(self, redis: Redis, noun: str) -> None:
        self._redis = redis
        self._prefix = f"dendrocut:{noun}s"

    def add(self, record: Record, via: Transaction) -> None:
        for key in self._keys(record.owner, record.facets()):
            via.zadd(key, {cursor_of(record): 0})

    def remove(self, record: Record, via: Transaction) -> None:
        for key in self._keys(record.owner, record.facets()):
            via.zrem(key, cursor_of(record))

    def shortest(self, owner: str, facets: Collection[str]) -> str:
        """The shortest list that holds every record that has all the facets."""
        by_age, *others = keys = self._keys(owner, facets)
        if not facets:
            return by_age
        total, faceted, *lengths = cast(list[int], self._redis.eval(_LENGTHS, len(keys), *keys))
        return min(zip(lengths, others[1:], strict=True))[1] if faceted == total else by_age

    def cursors(self, key: str, after: str | None, count: int) -> list[str]:
        """Those of a list that follow `after`, newest first."""
        upper = f"({after}" if after else "+"
        found = self._redis.zrevrangebylex(key, upper, "-", start=0, num=count)
        return [cursor.decode() for cursor in cast(list[bytes], found)]

    def _keys(self, owner: str, facets: Collection[str]) -> list[str]:
        names = [_HAS_FACETS, *facets] if facets else []
        by_facet = [f"{self._prefix}:by-facet:{owner}:{name}" for name in names]
        return [f"{self._prefix}:by-age:{owner}", *by_facet]


def cursor_of(record: Record) -> str:
    return f"{record.created_at:%Y%m%d%H%M%S%f}-{record.id}"


def id_at(cursor: str) -> str:
    return cursor.partition("-")[2]
