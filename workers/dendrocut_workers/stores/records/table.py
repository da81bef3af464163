"""Records of one kind in Redis: changed atomically, listed newest first, and expiring."""

from collections.abc import Callable, Set
from functools import partial
from typing import Generic, NamedTuple, TypeVar, cast

from redis import Redis

from dendrocut_workers.migrations import RECORD_FORMAT, migrate_record
from dendrocut_workers.model.bookkeeping import expiry, is_worth_renewing
from dendrocut_workers.model.errors import NotFoundError
from dendrocut_workers.model.record import Record, now
from dendrocut_workers.stores.records.listing import Listing, cursor_of, id_at
from dendrocut_workers.stores.records.quota import Quota
from dendrocut_workers.stores.records.transaction import Transaction, atomically

MOST_READ_FOR_A_PAGE = 2000
_MOST_BATCHES = 40

R = TypeVar("R", bound=Record)
Rule = Callable[[R | None, Transaction], R | None]


class Page(NamedTuple, Generic[R]):
    items: list[R]
    next_cursor: str | None


class Table(Generic[R]):
    """With an `owner`, the records of others do not exist."""

    def __init__(
        self, redis: Redis, noun: str, model: type[R], quota: Quota, owner: str | None
    ) -> None:
        self._owner = owner
        self._redis = redis
        self._noun = noun
        self._model = model
        self._quota = quota
        self._listing = Listing(redis, noun)
        self._by_expiry = f"dendrocut:{noun}s:by-expiry"

    def find(self, record_id: str) -> R | None:
        record = self._decode(self._redis.get(self._key(record_id)))
        return None if record is None or self.has_expired(record) else record

    def get(self, record_id: str) -> R:
        if record := self.find(record_id):
            return record
        raise NotFoundError(
            f"There is no {self._noun} {record_id[:100]!r}. It may have expired or been deleted."
        )

    def page(
        self,
        limit: int,
        cursor: str | None = None,
        facets: Set[str] = frozenset(),
        without: Set[str] = frozenset(),
    ) -> Page[R]:
        """The records that have all the `facets`, and none of those `without`.

        Where few do, a page may be short and not last.
        """
        key = self._listing.shortest(self._owner or "", facets)
        batch = max(limit + 1, MOST_READ_FOR_A_PAGE // _MOST_BATCHES if facets or without else 0)
        items: list[R] = []
        for _ in range(max(1, MOST_READ_FOR_A_PAGE // batch)):
            cursors = self._listing.cursors(key, cursor, batch)
            keys = [self._key(id_at(each)) for each in cursors]
            for record in map(self._decode, self._redis.mget(keys) if keys else []):
                is_wanted = record and record.facets() & {*facets, *without} == facets
                if record and is_wanted and not self.has_expired(record):
                    if len(items) == limit:
                        return Page(items, cursor_of(items[-1]))
                    items.append(record)
            if len(cursors) < batch:
                return Page(items, None)
            cursor = cursors[-1]
        return Page(items, cursor)

    def change(self, record_id: str, rule: Rule[R]) -> R | None:
        """Replace a record with what `rule` makes of it; None stands for no record.

        The commands that `rule` adds to the transaction take effect with the change.
        If someone else changes the record meanwhile, `rule` runs again.
        """
        return atomically(self._redis, partial(self.change_within, record_id, rule))

    def change_within(self, record_id: str, rule: Rule[R], transaction: Transaction) -> R | None:
        old = self._decode(transaction.read(self._key(record_id)))
        new = rule(old, transaction)
        if new is not old:
            if old:
                self._remove(old, transaction)
            if new:
                self._insert(new, transaction)
            transaction.adds_records |= old is None
            change = (new.stored_bytes if new else 0) - (old.stored_bytes if old else 0)
            self._quota.count(cast(R, new or old).owner, change, transaction)
        return new

    def note_use(
        self, record_id: str, service_ttl: float, own_ttl: Callable[[R], float | None]
    ) -> R | None:
        """Start a record's lifetime anew, unless it has its own. None if that was not yet due."""

        def renew(old: R | None, _: Transaction) -> R | None:
            if old is None or old.expires_at is None or own_ttl(old) or self.has_expired(old):
                return old
            return old.model_copy(update={"expires_at": expiry(None, service_ttl)})

        expires_at = self._redis.zscore(self._by_expiry, record_id)
        is_due = expires_at is not None and is_worth_renewing(expires_at, service_ttl)
        return self.change(record_id, renew) if is_due else None

    def pin(self, record_id: str, holder: str, via: Transaction) -> None:
        """Keep the record from expiring until every holder has unpinned it."""
        via.sadd(self._holders(record_id), holder)

    def unpin(self, record_id: str, holder: str, via: Transaction) -> None:
        via.srem(self._holders(record_id), holder)

    def has_expired(self, record: R) -> bool:
        return record.is_overdue and not self._redis.exists(self._holders(record.id))

    def remove_expired(self, discard: Rule[R], renew: Callable[[R], R], limit: int = 100) -> None:
        """A record that is overdue but held is renewed, or it would crowd out those behind it."""

        def unless_needed(old: R | None, transaction: Transaction) -> R | None:
            if old is None or not old.is_overdue:
                return old
            return discard(old, transaction) if self.has_expired(old) else renew(old)

        due = self._redis.zrangebyscore(self._by_expiry, "-inf", now().timestamp(), 0, limit)
        for record_id in cast(list[bytes], due):
            self.change(record_id.decode(), unless_needed)

    def _insert(self, record: R, transaction: Transaction) -> None:
        transaction.set(self._key(record.id), f"{RECORD_FORMAT}:{record.model_dump_json()}")
        self._listing.add(record, transaction)
        if record.expires_at:
            transaction.zadd(self._by_expiry, {record.id: record.expires_at.timestamp()})

    def _remove(self, record: R, transaction: Transaction) -> None:
        transaction.delete(self._key(record.id))
        self._listing.remove(record, transaction)
        transaction.zrem(self._by_expiry, record.id)

    def _holders(self, record_id: str) -> str:
        return f"dendrocut:{self._noun}s:holders:{record_id}"

    def _key(self, record_id: str) -> str:
        return f"dendrocut:{self._noun}:{record_id}"

    def _decode(self, stored: object) -> R | None:
        if stored is None:
            return None
        version, _, document = cast(bytes, stored).partition(b":")
        record = self._model.model_validate_json(migrate_record(self._noun, int(version), document))
        return record if self._owner in (None, record.owner) else None
