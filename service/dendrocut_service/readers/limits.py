"""The limits on what a request may hold."""

import re

import numpy as np

from dendrocut.data import Data, Strings
from dendrocut_service.readers.errors import TooLargeError
from dendrocut_workers.model.settings import Settings

_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_BLOCK = 1 << 22


def require_within(settings: Settings, setting: str, count: int, subject: str, unit: str) -> None:
    if count > (limit := getattr(settings, setting)):
        raise TooLargeError(f"{subject}, at {count} {unit},", f"{limit} {unit}", setting)


def require_shape_within(n: int, d: int, settings: Settings, *, sparse: bool) -> None:
    """An empty column costs sparse data nothing, so it may be as wide as it may be long."""
    require_within(settings, "max_rows", n, "The data", "rows")
    require_within(settings, "max_rows" if sparse else "max_columns", d, "The data", "columns")


def require_data_within(data: Data, settings: Settings) -> None:
    require_shape_within(data.n, data.d or 0, settings, sparse=data.sparse)
    if isinstance(data, Strings):
        lengths = np.diff(data.offsets)
        row = int(lengths.argmax())
        require_within(settings, "max_string_length", int(lengths[row]), f"Row {row}", "characters")


def require_shallow(json: bytes, settings: Settings) -> None:
    # Brackets inside strings are rare, so the strings are taken out only to confirm a refusal.
    if _depth(json) > settings.max_json_depth:
        require_within(
            settings, "max_json_depth", _depth(_STRING.sub(b"", json)), "The JSON", "levels"
        )


def _depth(json: bytes) -> int:
    brackets = np.frombuffer(json.translate(None, _NOT_BRACKETS), np.int8)
    deepest = depth = 0
    for start in range(0, len(brackets), _BLOCK):
        # Bit 1 is set in both opening brackets, and in neither closing one.
        depths = depth + np.cumsum((brackets[start : start + _BLOCK] & 2) - 1)
        deepest, depth = max(deepest, int(depths.max())), int(depths[-1])
    return deepest
