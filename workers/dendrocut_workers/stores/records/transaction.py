"""Changes to Redis that happen whole and at most once, however often they are sent.

WATCH and MULTI will not do. After a lost reply they cannot tell whether EXEC ran, and a server at
`maxmemory` refuses them for one growing command, which even a deletion holds. A script that has
begun to write may go on.
"""

import hashlib
import secrets
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar, cast

from redis import Redis
from redis.client import Pipeline

Result = TypeVar("Result")

# Far longer than the client takes to give up on a reply and send the script again.
_RECEIPT_SECONDS = 60
_DONE, _OUTDATED = 0, -1

# The arguments are steps: a kind, a value to compare with, a length, and that many words.
_COMMIT = """
if redis.call('EXISTS', KEYS[1]) == 1 then return 0 end
local at, limits = 1, 0
while at <= #ARGV do
    local kind, value, last = ARGV[at], ARGV[at + 1], at + 2 + ARGV[at + 2]
    local reply = redis.call(unpack(ARGV, at + 3, last))
    if kind == 'unchanged' and redis.sha1hex(reply or '') ~= value then return -1 end
    if kind == 'limit' then
        limits = limits + 1
        if tonumber(reply or 0) > tonumber(value) then return limits end
    end
    at = last + 1
end
return 0
"""


class Limit(NamedTuple):
    query: tuple[str, ...]
    """A command that answers with a number, or with nothing for 0."""
    most: int
    refusal: Exception

    def check(self, redis: Redis) -> None:
        """Saves the work before a transaction that would be refused."""
        if int(redis.execute_command(*self.query) or 0) > self.most:  # type: ignore[no-untyped-call]
            raise self.refusal


class Transaction(Pipeline):
    """Collects commands, and the conditions under which they run. `atomically` makes one."""

    def __init__(self, redis: Redis) -> None:
        super().__init__(redis.connection_pool, redis.response_callbacks, True, None)
        self.multi()
        self._redis = redis
        self._seen: dict[str, bytes | None] = {}
        self._limits: list[Limit] = []
        self.adds_records = False
        """Only then does a server at `maxmemory` refuse it."""
        self.added_bytes = 0
        """What its new records count towards a quota, together."""

    def read(self, key: str) -> bytes | None:
        """The value now. If it changes before the commit, the whole plan runs again."""
        self._seen[key] = cast(bytes | None, self._redis.get(key))
        return self._seen[key]

    def require(self, limit: Limit) -> None:
        self._limits.append(limit)

    def commit(self) -> bool:
        """False if something that was read has changed."""
        if not self.command_stack:
            return True
        receipt = f"dendrocut:receipt:{secrets.token_hex(12)}"
        keys, arguments = {receipt: None}, []
        for kind, value, words in self._steps(receipt):
            keys |= dict.fromkeys(_keys_of(*words))
            arguments += [kind, value, len(words), *words]
        outcome = int(self._redis.eval(_COMMIT, len(keys), *keys, *arguments))
        if outcome not in (_DONE, _OUTDATED):
            raise self._limits[outcome - 1].refusal
        return outcome == _DONE

    def _steps(self, receipt: str) -> Iterator[tuple[str, str | int, tuple[Any, ...]]]:
        for key, value in self._seen.items():
            digest = hashlib.sha1(value or b"", usedforsecurity=False).hexdigest()
            yield "unchanged", digest, ("GET", key)
        for limit in self._limits:
            yield "limit", limit.most, limit.query
        if not self.adds_records:
            yield "write", "", ("DEL", receipt)
        yield "write", "", ("SET", receipt, "", "EX", _RECEIPT_SECONDS)
        for words, _ in self.command_stack:
            yield "write", "", words


def _keys_of(command: str, *arguments: Any) -> tuple[Any, ...]:
    """A script must declare the keys that it touches. Most commands have one, which comes first."""
    return {"DEL": arguments, "PUBLISH": ()}.get(command, arguments[:1])


def atomically(redis: Redis, plan: Callable[[Transaction], Result]) -> Result:
    """Run `plan` until what it has read still holds when its commands are committed."""
    while True:
        transaction = Transaction(redis)
        result = plan(transaction)
        if transaction.commit():
            return result
