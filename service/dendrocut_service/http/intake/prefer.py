"""The `Prefer` header of RFC 7240."""

import math
import re
from collections.abc import Iterable

from starlette.datastructures import MutableHeaders

# A comma inside quotes does not end a preference.
_PREFERENCE = re.compile(r'(?:[^,"]|"(?:[^"\\]|\\.)*")+')
_WAIT = re.compile(r'\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]*)?)"?\s*(?:$|;)', re.IGNORECASE)


def preferred_wait(lines: Iterable[str], longest: float) -> float:
    """The seconds to wait. As the RFC demands, the first counts, and the unknown is ignored."""
    for line in lines:
        for preference in _PREFERENCE.findall(line):
            if match := _WAIT.match(preference):
                return min(float(match[1]), longest)
    return 0.0


def say_wait(headers: MutableHeaders, granted: float) -> None:
    """Mark the answer of a route that can wait, whether or not this request asked it to."""
    headers.add_vary_header("Prefer")
    if granted:
        # The RFC allows only whole seconds, and means by them an upper bound.
        headers["Preference-Applied"] = f"wait={math.ceil(granted)}"
