"""Placing the fault in a block that a fast parser refuses as a whole."""

from collections.abc import Callable
from typing import Any


def first_refused(items: Any, parse: Callable[[Any], object | None]) -> int:
    """The first item that makes `parse` give None for a slice. It takes one more pass in all."""
    start, stop = 0, len(items)
    while stop - start > 1:
        middle = (start + stop) // 2
        start, stop = (start, middle) if parse(items[start:middle]) is None else (middle, stop)
    return start
