"""One log format for every role: JSON lines, or plain ones on a terminal."""

import json
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType

_ids: ContextVar[Mapping[str, str]] = ContextVar("log_ids", default=MappingProxyType({}))


def configure_logging() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(is_json=not sys.stderr.isatty()))
    logging.basicConfig(level=logging.INFO, handlers=[handler])
    # RQ narrates each job under the id of its queue entry; the worker logs it under ours.
    for library in ("rq", "botocore"):
        logging.getLogger(library).setLevel(logging.WARNING)


@contextmanager
def logging_ids(**ids: str | None) -> Iterator[None]:
    """Add ids, such as `request_id` and `job_id`, to all that is logged inside the block."""
    token = _ids.set({**_ids.get(), **{name: value for name, value in ids.items() if value}})
    try:
        yield
    finally:
        _ids.reset(token)


def current_request_id() -> str | None:
    return _ids.get().get("request_id")


class _Formatter(logging.Formatter):
    def __init__(self, is_json: bool) -> None:
        super().__init__()
        self._is_json = is_json

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC)
        fault = self.formatException(record.exc_info) if record.exc_info else ""
        if not self._is_json:
            # As in JSON, nothing that a user wrote can start a line or steer the terminal.
            message = record.getMessage().encode("unicode_escape").decode()
            return (
                f"{moment.astimezone():%H:%M:%S} {record.levelname:7} {message}\n{fault}".rstrip()
            )
        entry = {
            "time": moment.isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            "message": record.getMessage(),
            **_ids.get(),
        }
        return json.dumps(entry | ({"exception": fault} if fault else {}))
