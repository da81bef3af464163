"""What the records of datasets and of jobs have in common."""

from datetime import UTC, datetime, timedelta
from typing import Self

from pydantic import BaseModel, ConfigDict

from dendrocut.errors import Notice


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Record(Model):
    id: str
    owner: str = ""
    """Stands for the API key that made it."""
    created_at: datetime
    expires_at: datetime | None = None


class Caveat(Model):
    """A warning: something to know about the data or a result, under a stable code."""

    code: str
    message: str

    @classmethod
    def of(cls, notice: Notice) -> Self:
        return cls(code=notice.code, message=notice.message)


def now() -> datetime:
    return datetime.now(UTC)


def expiry(ttl_seconds: float) -> datetime | None:
    return now() + timedelta(seconds=ttl_seconds) if ttl_seconds else None
