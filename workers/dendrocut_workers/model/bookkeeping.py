"""What users attach to datasets and jobs to find them again, and how long these are kept."""

from datetime import datetime, timedelta
from typing import Annotated

from pydantic import Field

from dendrocut.data.errors import InputError
from dendrocut_workers.model.record import now

CENTURY_SECONDS = 36_500 * 86_400
LONGEST_NAME = 200
MOST_TAGS = 32
# Each renewal is a synced write, which a stream of predictions must not pay for each time.
_RENEWALS_PER_LIFETIME = 100

Name = Annotated[str, Field(max_length=LONGEST_NAME)]
Tag = Annotated[str, Field(min_length=1, max_length=100)]
# Not 0, which would mean "at once" to some and, as in the settings, "for ever" to others.
Ttl = Annotated[float, Field(ge=1, le=CENTURY_SECONDS, allow_inf_nan=False)]


def require_ttl_within(ttl: float | None, service_ttl: float, setting: str) -> None:
    if ttl and service_ttl and ttl > service_ttl:
        raise InputError(
            f"ttl is {ttl:.12g} s, above this service's limit of {service_ttl:.12g} s ({setting})."
        )


def expiry(ttl: float | None, service_ttl: float) -> datetime | None:
    """The end of the shorter of the two, from now. None and 0 set no limit."""
    seconds = min(filter(None, (ttl, service_ttl)), default=None)
    return None if seconds is None else now() + timedelta(seconds=seconds)


def is_worth_renewing(expires_at: float, service_ttl: float) -> bool:
    """Whether a whole lifetime from now would end noticeably later than that timestamp."""
    gain = now().timestamp() + service_ttl - expires_at
    return not service_ttl or gain >= service_ttl / _RENEWALS_PER_LIFETIME
