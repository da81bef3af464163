"""What the core says about input: errors that stop the work and warnings that do not."""

from dataclasses import dataclass

OVERFLOW = "The distances are so large that they overflow 64-bit floats. Scale the data down."

_LONGEST_QUOTE = 60


class InputError(ValueError):
    """Data or parameters that cannot be used. `row` and `column` count from 0."""

    def __init__(self, message: str, *, row: int | None = None, column: int | None = None) -> None:
        super().__init__(message)
        self.row = row
        self.column = column


@dataclass(frozen=True)
class Caveat:
    """A warning: something to know about the data or a result, under a stable code."""

    code: str
    message: str


def quote(text: str) -> str:
    """A user's text, made short and printable for a message."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")
