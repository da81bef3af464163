"""Whether a Redis server can do what dendrocut needs. The check changes nothing on it."""

import logging
from collections.abc import Iterator, Mapping
from typing import Any

from redis import Redis, exceptions

from dendrocut_workers.stores.job_store import ENDED_CHANNEL

logger = logging.getLogger(__name__)

_OLDEST_VERSION = (6, 2)
_KEY_SPACES = ("dendrocut:", "rq:")

# Each command in use, ours and RQ's, with as many arguments as it needs; @ stands for a key.
COMMANDS = (
    "BLMOVE @ @ LEFT RIGHT 1", "DEL @", "EVAL return 1 @", "EVALSHA 0 1 @", "EXISTS @",
    "EXPIRE @ 1", "GET @", "HDEL @ x", "HGET @ x", "HGETALL @", "HINCRBY @ x 1",
    "HINCRBYFLOAT @ x 1", "HSET @ x 1", "INCRBY @ 1", "LRANGE @ 0 0", "LREM @ 0 x", "MGET @",
    "PEXPIRE @ 1", "PING", "PTTL @", "RPUSH @ x", "SADD @ x", "SCRIPT LOAD return",
    "SET @ x", "SMEMBERS @", "SREM @ x", "TIME", "ZADD @ 1 x", "ZCARD @",
    "ZRANGE @ 0 0", "ZRANGEBYSCORE @ 0 0", "ZRANK @ x", "ZREM @ x", "ZREVRANGEBYLEX @ + -",
    "ZSCORE @ x",
    f"PUBLISH {ENDED_CHANNEL} x", f"SUBSCRIBE {ENDED_CHANNEL}",
)  # fmt: skip

ACL_RULES = "~dendrocut:* ~rq:* &dendrocut:* +@all -@dangerous +info"


class UnfitServerError(Exception):
    """The message is for the operator, and never holds the URL, which may have a password."""


def check_server(url: str) -> None:
    """A server that is down or busy passes, since every role waits for it to come back."""
    options = {"socket_timeout": 2, "socket_connect_timeout": 2, "retry": None}
    try:
        # The older protocol, so that a server too old for HELLO can still give its version.
        with Redis.from_url(url, protocol=2, single_connection_client=True, **options) as redis:
            check_info(redis.info())
            _check_permissions(redis)
    except exceptions.AuthenticationError as error:
        raise UnfitServerError(
            "The Redis server does not accept the user and password in DENDROCUT_REDIS_URL."
        ) from error
    except exceptions.InvalidResponse as error:
        raise UnfitServerError("What answers at DENDROCUT_REDIS_URL is not Redis.") from error
    except exceptions.RedisError as error:
        if isinstance(error, exceptions.NoPermissionError):
            raise UnfitServerError(_refusal(f"a command ({error})")) from error
        if isinstance(error, exceptions.ResponseError) and not str(error).startswith("BUSY"):
            raise UnfitServerError(f"The Redis server cannot be used: {error}") from error
        logger.warning("The Redis server could not be checked: %s", error)


def check_info(info: Mapping[str, Any]) -> None:
    version = str(info.get("redis_version", ""))
    numbers = tuple(int(part) for part in version.split(".") if part.isdecimal())
    if numbers and numbers < _OLDEST_VERSION:
        raise UnfitServerError(
            f"The Redis server has version {version}, and dendrocut needs 6.2 or later."
        )
    mode = info.get("redis_mode") or info.get("server_mode")
    if mode == "sentinel":
        raise UnfitServerError(
            "DENDROCUT_REDIS_URL names a sentinel. Give an address that leads to the primary."
        )
    if mode == "cluster" or info.get("cluster_enabled"):
        raise UnfitServerError(
            "The Redis server is in cluster mode, which dendrocut cannot use. "
            "Give it a server with `cluster-enabled no`."
        )
    if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
        logger.warning(
            "The Redis server's maxmemory-policy is %s, so it may drop records or leases when it "
            "is short of memory. Set it to noeviction.",
            policy,
        )
    if info.get("rdb_last_bgsave_status", "ok") != "ok":
        logger.warning(
            "The Redis server's last snapshot failed, after which it may refuse every write and "
            'deletion. Mend the cause, or keep the data with `appendonly yes` and `save ""`.'
        )


def _check_permissions(redis: Redis) -> None:
    _send(redis, "MULTI")
    _send(redis, "EXEC")
    # Within MULTI the server checks a command's permissions, and runs nothing. The connection
    # closes without a second EXEC.
    _send(redis, "MULTI")
    if missing := list(_missing_permissions(redis)):
        raise UnfitServerError(_refusal(", ".join(missing)))


def _missing_permissions(redis: Redis) -> Iterator[str]:
    if not _is_refused(redis, "EVAL return 0"):
        closed = [space for space in _KEY_SPACES if _is_refused(redis, "EVAL return 1 @", space)]
        if closed:  # Then every command would be refused, through no fault of its own.
            yield from (f"the keys {space}*" for space in closed)
            return
    for command in COMMANDS:
        if _is_refused(redis, command):
            name = command.split()[0]
            yield f"{name} on the channel {ENDED_CHANNEL}" if ENDED_CHANNEL in command else name


def _is_refused(redis: Redis, command: str, key_space: str = _KEY_SPACES[0]) -> bool:
    """A server that is full, or a replica for now, refuses for reasons that will pass."""
    try:
        _send(redis, command.replace("@", f"{key_space}check"))
    except exceptions.ResponseError as error:
        return isinstance(error, exceptions.NoPermissionError) or "unknown command" in str(error)
    return False


def _send(redis: Redis, command: str) -> None:
    """Never on a new connection, where no MULTI would keep the command from running."""
    assert redis.connection is not None
    redis.connection.send_command(*command.split(), check_health=False)  # type: ignore[no-untyped-call]
    redis.connection.read_response()


def _refusal(what: str) -> str:
    return f"The Redis server refuses {what}. The ACL rules `{ACL_RULES}` allow all that is needed."
