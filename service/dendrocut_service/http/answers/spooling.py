"""Large answers wait on disk, since a slow client would keep one in memory after its turn."""

import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from tempfile import SpooledTemporaryFile, TemporaryFile
from typing import IO

from fastapi import Response
from starlette.concurrency import run_in_threadpool
from starlette.types import Receive, Scope, Send

MOST_HELD_BYTES = 16 << 20
_CHUNK_BYTES = 1 << 20


def spooled(answer: Response) -> Response:
    """A full disk leaves it in memory, so that results can still be read."""
    if len(answer.body) > MOST_HELD_BYTES:
        with suppress(OSError), ExitStack() as on_failure:
            file = on_failure.enter_context(TemporaryFile())
            file.write(answer.body)
            file.seek(0)
            on_failure.pop_all()
            return _SpooledResponse(answer, file)
    return answer


def written(answer: Response, write: Callable[[IO[bytes]], None]) -> Response:
    """With the body that `write` makes, which is never whole in memory if it is large."""
    with ExitStack() as on_failure:
        file = on_failure.enter_context(SpooledTemporaryFile(MOST_HELD_BYTES))
        write(file)
        answer.headers["Content-Length"] = str(file.seek(0, os.SEEK_END))
        file.seek(0)
        on_failure.pop_all()
    return _SpooledResponse(answer, file)


class _SpooledResponse(Response):
    def __init__(self, answer: Response, file: IO[bytes]) -> None:
        super().__init__(status_code=answer.status_code, headers=answer.headers)
        self._file = file

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        start = {"status": self.status_code, "headers": self.raw_headers}
        with self._file:
            await send({"type": "http.response.start", **start})
            while chunk := await run_in_threadpool(self._file.read, _CHUNK_BYTES):
                await send({"type": "http.response.body", "body": chunk, "more_body": True})
        await send({"type": "http.response.body"})
