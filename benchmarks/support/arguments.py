"""The command line of a benchmark whose table has named rows."""

import argparse
from collections.abc import Mapping
from typing import TypeVar

Row = TypeVar("Row")


def chosen_rows(
    module: str, description: str | None, rows: Mapping[str, Row], repeats: int
) -> tuple[list[Row], int]:
    """The rows that were asked for, and how often to run each. `repeats` is the default."""
    parser = argparse.ArgumentParser(prog=f"python -m {module}", description=description)
    names = ", ".join(rows)
    parser.add_argument("rows", nargs="*", help=f"any of {names}, or a first word (default: all)")
    parser.add_argument(
        "--repeats", type=int, default=repeats, help=f"runs of each row (default: {repeats})"
    )
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    chosen: list[str] = []
    for word in arguments.rows or rows:
        found = [word] if word in rows else [name for name in rows if name.startswith(f"{word}-")]
        if not found:
            parser.error(f"no row is named {word}; choose from {names}")
        chosen += found
    return [rows[name] for name in dict.fromkeys(chosen)], arguments.repeats
