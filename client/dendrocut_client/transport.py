"""Requests that are repeated while a fault may pass.

Every route is safe to repeat: a dataset's id follows from its content, a submission carries an
idempotency key, and the rest only read, set, cancel or delete.
"""

import logging
import math
import random
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import quote

import httpx

from dendrocut_client.bodies import Body
from dendrocut_client.errors import DendrocutError, ProblemError, UnreachableError

_PASSING_STATUSES = (429, 502, 503, 504)
_PASSING_FAULTS = (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError)
_CONNECT_FAULTS = (httpx.ConnectError, httpx.ConnectTimeout)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.2, 8.0
# An address that has never answered is more often mistyped than restarting.
_FIRST_CONTACT_SECONDS = 2.0

_log = logging.getLogger("dendrocut_client")


class Transport:
    def __init__(
        self, http: httpx.Client, retry_seconds: float, timeout: float | None = None
    ) -> None:
        self.http = http
        self._retry_seconds, self._timeout = retry_seconds, timeout or http.timeout
        self._has_answered = False

    def once(self, timeout: float) -> "Transport":
        """The same connections, without retries."""
        return Transport(self.http, 0, timeout)

    def send(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        body: Body | None = None,
        headers: Mapping[str, str] | None = None,
        timeout: float | None = None,
    ) -> httpx.Response:
        """A successful answer. Options of the `query` that are None are left out."""
        headers = dict(headers or {})
        if body:
            headers |= {"Content-Type": body.media_type, "Content-Length": str(body.size)}
        first_fault, backoff, may_have_run = math.inf, _FIRST_PAUSE, False
        while True:
            patience, asked = self._retry_seconds, None
            error: DendrocutError
            try:
                response = self.http.request(
                    method,
                    path,
                    params=given(query or {}),
                    content=body.chunks() if body else None,
                    headers=headers,
                    timeout=timeout or self._timeout,
                )
            except (httpx.HTTPError, httpx.InvalidURL) as fault:
                error, cause = unreachable(fault), type(fault).__name__
                if not isinstance(fault, _PASSING_FAULTS):
                    raise error from fault
                error.__cause__ = fault
                if not isinstance(fault, _CONNECT_FAULTS):
                    may_have_run = True
                elif not (self._has_answered or may_have_run):
                    patience = min(patience, _FIRST_CONTACT_SECONDS)
            else:
                self._has_answered = True
                is_gone = method == "DELETE" and may_have_run and response.status_code == 404
                if (response.is_success or is_gone) and not _is_page(response):
                    return response
                asked = _retry_after(response)
                error, cause = _refusal(response, asked), f"status {response.status_code}"
                if response.status_code not in _PASSING_STATUSES:
                    raise error
                may_have_run |= response.is_server_error

            first_fault = min(first_fault, time.monotonic())
            left = first_fault + patience - time.monotonic()
            if left <= (asked or 0):
                raise error
            if backoff == _FIRST_PAUSE and patience > _FIRST_CONTACT_SECONDS:
                _log.warning(
                    "%s %s failed (%s). Trying again for up to %.0f s.", method, path, cause, left
                )
            # At random, so that clients that failed together do not return together.
            time.sleep(min(left, (asked or 0) + backoff * random.uniform(0.5, 1)))
            backoff = min(2 * backoff, _LONGEST_PAUSE)

    def items(self, path: str, query: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        """All of a listing, which is fetched a page at a time."""
        cursor = None
        while True:
            page = document(self.send("GET", path, {**query, "cursor": cursor}), "items")
            yield from page["items"]
            if not (cursor := page["next_cursor"]):
                return


def document(response: httpx.Response, *fields: str) -> dict[str, Any]:
    """The JSON object of an answer. Without these `fields` it is not ours."""
    with suppress(ValueError):
        content = response.json()
        if isinstance(content, dict) and content.keys() >= set(fields):
            return content
    raise _foreign(response)


def path_of(collection: str, id: str) -> str:
    return f"/{collection}/{quote(id, safe='')}"


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def unreachable(fault: Exception) -> UnreachableError:
    return UnreachableError(f"The service cannot be reached: {str(fault) or type(fault).__name__}")


def _is_page(response: httpx.Response) -> bool:
    """Such as a proxy's page to log in. Our own HTML, the report, comes as a named file."""
    is_html = response.headers.get("content-type", "").startswith("text/html")
    return is_html and "content-disposition" not in response.headers


def _refusal(response: httpx.Response, retry_after: float | None) -> DendrocutError:
    if response.headers.get("content-type", "").startswith("application/problem+json"):
        with suppress(UnreachableError):
            return ProblemError(document(response, "status", "detail"), retry_after)
    return _foreign(response)


def _foreign(response: httpx.Response) -> UnreachableError:
    url = response.url.copy_with(userinfo=b"", query=None)
    return UnreachableError(f"{url} answered {response.status_code}. Is it a dendrocut service?")


def _retry_after(response: httpx.Response) -> float | None:
    """In seconds. A date is counted from the sender's own clock, if it shows that."""
    text = response.headers.get("retry-after", "")
    if text.isdecimal():
        return float(text)
    if not (then := _date(text)):
        return None
    now = _date(response.headers.get("date", "")) or datetime.now(UTC)
    return max(0.0, (then - now).total_seconds())


def _date(text: str) -> datetime | None:
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(text)
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return None
