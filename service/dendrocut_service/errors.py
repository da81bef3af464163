"""The refusals that only the HTTP layer can make."""

from dendrocut.errors import InputError

_LONGEST_QUOTE = 60


class FileError(InputError):
    """A fault on a `line` of a text file, counted from 1."""

    def __init__(
        self, message: str, *, line: int, row: int | None = None, column: int | None = None
    ) -> None:
        super().__init__(message, row=row, column=column)
        self.line = line


class MalformedBodyError(Exception):
    """A body that breaks the syntax of its own format."""


class TooLargeError(Exception):
    def __init__(self, subject: str, limit: str, setting: str) -> None:
        super().__init__(
            f"{subject} is over this service's limit of {limit} (DENDROCUT_{setting.upper()}). "
            "Send less, or have the limit raised."
        )


class UnauthorizedError(Exception):
    """A request without a valid API key."""


class ForbiddenError(Exception):
    """A request that a foreign web page may have made."""


class NotSucceededError(Exception):
    """A result was asked of a job that has none."""


class NotReadyError(Exception):
    """The service could not run a job now."""


def quote(text: str) -> str:
    """A user's text, made short and printable for a message."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")
