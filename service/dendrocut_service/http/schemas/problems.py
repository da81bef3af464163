from pydantic import ConfigDict

from dendrocut.data.errors import Fix
from dendrocut.methods.strict import Model


class Problem(Model):
    """An error, as RFC 9457 defines it."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "type": "about:blank",
                    "title": "Unprocessable Entity",
                    "status": 422,
                    "detail": "Line 3 (row 1), column 0 'x' is empty. "
                    "Put a number there, or drop the row or the column.",
                    "row": 1,
                    "column": 0,
                    "line": 3,
                }
            ]
        }
    )

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    """What is wrong, and what to do."""
    row: int | None = None
    """The row of a fault in the data, from 0."""
    column: int | None = None
    """The column of a fault in the data, from 0."""
    line: int | None = None
    """The line of a fault in a file, from 1."""
    fixes: list[Fix] | None = None
    """Changes that would cure it, best first."""
