"""Why a file or a table cannot be read."""

from dendrocut.data.errors import InputError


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
