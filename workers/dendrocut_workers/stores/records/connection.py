"""The client of the Redis server. It sends a command again if the reply is lost.

So every write must be safe to repeat: either by its nature, or as part of a `Transaction`.
"""

import re
from typing import Any

from redis import BlockingConnectionPool, Redis, exceptions
from redis.backoff import ConstantBackoff
from redis.retry import Retry

# Redis 6.2 reports the refusal of a script's command as a fault of the script.
_IN_SCRIPTS = re.compile(r"user_script:.* -([A-Z]+) ")
_KINDS = {"READONLY": exceptions.ReadOnlyError, "OOM": exceptions.OutOfMemoryError}


class _Client(Redis):
    def parse_response(self, *args: Any, **options: Any) -> Any:
        try:
            return super().parse_response(*args, **options)  # type: ignore[no-untyped-call]
        except exceptions.ResponseError as error:
            if refusal := _IN_SCRIPTS.search(str(error)):
                kind = _KINDS.get(refusal[1], exceptions.ResponseError)
                raise kind(str(error), status_code=refusal[1]) from error
            raise


def connect(url: str) -> Redis:
    """Connections open on first use, so this succeeds while the server is down."""
    # After a failover the old primary answers READONLY, and a new connection finds the new one.
    curable = (exceptions.ConnectionError, exceptions.TimeoutError, exceptions.ReadOnlyError)
    pool = BlockingConnectionPool.from_url(
        url,
        # Half a job's lease, so that a new connection can still renew it.
        socket_timeout=5,
        socket_connect_timeout=2,
        # Enough to replace a stale connection; a real outage is the caller's to report.
        retry=Retry(ConstantBackoff(0.05), retries=1, supported_errors=curable),
    )
    return _Client.from_pool(pool)


def server_clock(redis: Redis) -> float:
    """The one clock that all machines share."""
    seconds, microseconds = redis.time()
    return seconds + microseconds / 1e6
