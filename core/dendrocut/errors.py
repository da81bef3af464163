"""What the core says about input: errors that stop the work and notices that do not."""

from typing import NamedTuple


class InputError(ValueError):
    """Data or parameters that cannot be used. `row` and `column` count from 0."""

    def __init__(self, message: str, *, row: int | None = None, column: int | None = None) -> None:
        super().__init__(message)
        self.row = row
        self.column = column


class Notice(NamedTuple):
    """Something that the user should know about a result, under a stable code."""

    code: str
    message: str
