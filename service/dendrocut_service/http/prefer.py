"""The `Prefer` header of RFC 7240."""

import re

_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]*)?)"?\s*(?:$|[,;])', re.IGNORECASE)


def preferred_wait(header: str, longest: float) -> float:
    """The seconds to wait. As the RFC demands, a preference not understood is ignored."""
    match = _WAIT.search(header)
    return min(float(match[1]), longest) if match else 0.0
