"""The order in which one kind of record is listed: all of an owner's, and those with each facet."""

from collections.abc import Collection
from typing import cast

from redis import Redis

from dendrocut_workers.migrations import has_records_without_facets
from dendrocut_workers.model.record import Record
from dendrocut_workers.stores.records.transaction import Transaction

_HAS_FACETS = "any"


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
        by_age, *others = self._keys(owner, facets)
        if not facets or has_records_without_facets(self._redis, by_age, others[0]):
            return by_age
        return min(others[1:], key=self._redis.zcard)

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
