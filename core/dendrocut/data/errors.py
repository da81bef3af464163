"""What the core says about input: errors that stop the work and warnings that do not."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

OVERFLOW = "The distances are so large that they overflow 64-bit floats. Scale the data down."

_LONGEST_QUOTE = 60


@dataclass(frozen=True)
class Fix:
    """A change that cures a fault."""

    label: str
    read: dict[str, str] = field(default_factory=dict)
    """Options to merge into the upload's query."""
    job: dict[str, Any] = field(default_factory=dict)
    """Fields to merge into the job's request."""


class InputError(ValueError):
    """Data or parameters that cannot be used.

    Attributes
    ----------
    row, column : int or None
        The place of the fault, counted from 0.
    line : int or None
        Its line in a text file, counted from 1.
    fixes : list
        The changes that would cure it, best first.

    Examples
    --------
    >>> dendrocut.cut(dendrocut.genie([[0], [1]]), k=3)
    Traceback (most recent call last):
    dendrocut.data.errors.InputError: k is 3, but this tree can be cut into 1 to 2 clusters.
    """

    def __init__(
        self,
        message: str,
        *,
        row: int | None = None,
        column: int | None = None,
        line: int | None = None,
        fixes: Sequence[Fix] = (),
    ) -> None:
        super().__init__(message)
        self.row = row
        self.column = column
        self.line = line
        self.fixes = list(fixes)


@dataclass(frozen=True)
class Gap:
    """The first gap that an upload kept, as the refusal of a job that cannot take it."""

    message: str
    row: int | None
    column: int | None
    line: int | None
    fixes: list[Fix]


@dataclass(frozen=True)
class Caveat:
    """A warning: something to know about the data or a result, under a stable code."""

    code: str
    message: str
    fixes: list[Fix] = field(default_factory=list, hash=False)
    """Changes that would cure it, best first."""


def quote(text: str) -> str:
    """A user's text, made short and printable for a message."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")
