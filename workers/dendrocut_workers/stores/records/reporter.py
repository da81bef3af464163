"""Which API tells a scraper the whole service's figures. It adds up what its targets say.

The first target that a scraper asks becomes its reporter. Another takes over once it has been
asked a few times and the reporter has not, so nothing depends on the scraper's interval.
"""

import secrets
from contextlib import suppress
from typing import cast

from redis import Redis, ResponseError

# Two scrapers that share an address may both ask one target before either asks the next.
_ASKS_TO_TAKE_OVER = 3
_KEPT_SECONDS = 3600
_THIS_API = secrets.token_hex(8)

_ASK = """
local target, api = redis.call('HGET', KEYS[1], 'target'), redis.call('HGET', KEYS[1], 'api')
local is_another = target and target ~= ARGV[1] and api ~= ARGV[2]
if is_another and redis.call('HINCRBY', KEYS[1], 'asks ' .. ARGV[1], 1) < tonumber(ARGV[3]) then
    return
end
redis.call('DEL', KEYS[1])
redis.call('HSET', KEYS[1], 'target', ARGV[1], 'api', ARGV[2])
redis.call('EXPIRE', KEYS[1], ARGV[4])
"""


def is_reporter(redis: Redis, scraper: str, target: str) -> bool:
    """`target` is the address that was asked.

    The APIs behind one address count as one target, and so do the addresses of one API.
    """
    key = f"dendrocut:reporter:{scraper}"
    # While the server refuses writes, the reporter stays.
    with suppress(ResponseError):
        redis.eval(_ASK, 1, key, target, _THIS_API, _ASKS_TO_TAKE_OVER, _KEPT_SECONDS)
    reporter = cast(dict[bytes, bytes], redis.hgetall(key))
    return (
        not reporter
        or reporter[b"target"].decode() == target
        or reporter[b"api"].decode() == _THIS_API
    )
