"""Why a file or a table cannot be read."""

from collections.abc import Iterable

from dendrocut.data.errors import Caveat, InputError

SINGLE_ROW = "single_row"


def refuse_single_row(warnings: Iterable[Caveat]) -> None:
    """A file of one row may be stored and placed in known clusters, but not clustered."""
    for warning in warnings:
        if warning.code == SINGLE_ROW:
            raise InputError(warning.message, fixes=warning.fixes)


class FileError(InputError):
    """A fault on a `line` of a text file, counted from 1."""


class MissingColumnsError(InputError):
    """New rows lack `count` of a job's columns."""

    def __init__(self, message: str, count: int) -> None:
        super().__init__(message)
        self.count = count


class MalformedBodyError(Exception):
    """A body that breaks the syntax of its own format."""


class TooLargeError(Exception):
    def __init__(self, subject: str, limit: str, setting: str) -> None:
        super().__init__(
            f"{subject} is over this service's limit of {limit} (DENDROCUT_{setting.upper()}). "
            "Send less, or have the limit raised."
        )
