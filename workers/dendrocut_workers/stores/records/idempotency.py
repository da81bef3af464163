"""Idempotency keys: each stands for one request, and for the id of the job that it makes."""

import hashlib
import secrets
from collections.abc import Callable
from functools import cache
from typing import cast

from redis import Redis

from dendrocut.data.errors import InputError

KEPT_SECONDS = 86_400


class IdempotencyKey:
    """A request is known by the digests of its body and of its canonical form, and either will do.

    The canonical form takes parsing, which a repeat of the very same bytes is spared.
    """

    def __init__(
        self, redis: Redis, owner: str, key: str, body: bytes, canonical: Callable[[], bytes]
    ) -> None:
        self._redis = redis
        self._name = f"dendrocut:idempotency:{owner}:{_digest(key.encode())}"
        self._body = _digest(body)
        self._canonical = cache(lambda: _digest(canonical()))

    def job_id(self) -> str | None:
        """Raises `InputError` if the key came with another request."""
        stored = cast(bytes | None, self._redis.get(self._name))
        if stored is None:
            return None
        *digests, job_id = stored.decode().split(":")
        if self._body not in digests and self._canonical() not in digests:
            raise InputError(
                "This Idempotency-Key was used with another body, which asked for something else. "
                "Choose a new key."
            )
        return job_id

    def claim(self) -> str:
        """Requests that race all get the winner's id, so they create one job between them."""
        job_id = secrets.token_hex(16)
        claim = f"{self._body}:{self._canonical()}:{job_id}"
        self._redis.set(self._name, claim, nx=True, ex=KEPT_SECONDS)
        return self.job_id() or job_id


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
