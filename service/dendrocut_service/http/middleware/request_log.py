"""An id for each request, in its answer and in everything that is logged on its behalf."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dendrocut_workers.process.logs import logging_ids

logger = logging.getLogger(__name__)

_HEADER = "X-Request-ID"
_USABLE_ID = re.compile(r"[A-Za-z0-9_.-]{1,64}")
_JOB_PATH = re.compile(r"/jobs/([0-9a-f]{32})\b")
_UNLOGGED = ("/healthz", "/readyz", "/metrics")


async def log_request(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
    given, started = Headers(scope=scope).get(_HEADER, ""), time.perf_counter()
    request_id = given if _USABLE_ID.fullmatch(given) else secrets.token_hex(8)

    async def stamp(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            headers[_HEADER] = request_id
            job = _JOB_PATH.search(headers.get("location", scope["path"]))
            if scope["path"] not in _UNLOGGED:
                # The query and the headers stay out, since a key may be in them.
                seconds = time.perf_counter() - started
                line = scope["method"], scope["path"], message["status"], seconds
                with logging_ids(job_id=job[1] if job else None):
                    logger.info("%s %.200s %d in %.3f s", *line)
        await send(message)

    with logging_ids(request_id=request_id):
        await app(scope, receive, stamp)
