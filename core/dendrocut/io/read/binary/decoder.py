"""The program that `isolation` runs: it decodes its standard input, and writes pickles.

It imports nothing of dendrocut, so that it starts at once.
"""

import json
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

LIBRARIES = {"sheets": "python_calamine", "outline": "pyreadstat", "columns": "pyreadstat"}


def sheets(library: Any) -> Iterator[Any]:
    book = library.CalamineWorkbook.from_filelike(sys.stdin.buffer)
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        yield name, sheet.start, sheet.end, list(sheet.iter_rows()) if sheet.start else []


def outline(library: Any, format: str) -> Iterator[Any]:
    _, about = _read(library, format, metadataonly=True)
    yield about.number_rows, about.number_columns


def columns(library: Any, format: str, most_rows: int) -> Iterator[Any]:
    """Each with its name and the labels of its values. Every kind of missing value is None."""
    values, about = _read(library, format, row_limit=most_rows)
    for name, cells in values.items():
        yield name, cells, about.variable_value_labels.get(name, {})


def _read(library: Any, format: str, **options: Any) -> Any:
    read = getattr(library, f"read_{format}")
    sys.stdin.buffer.seek(0)
    try:
        return read(sys.stdin.buffer, output_format="dict", **options)
    except UnicodeError:  # Older files do not say which code page they have.
        sys.stdin.buffer.seek(0)
        return read(sys.stdin.buffer, output_format="dict", encoding="WINDOWS-1252", **options)


def _confine(memory: int, seconds: int) -> None:
    """Beyond what it has taken so far, where the system can tell."""
    with suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        memory += int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))


def main() -> None:
    memory, seconds, task, *arguments = json.loads(sys.argv[1])
    library = import_module(LIBRARIES[task])
    _confine(memory, seconds)
    tasks: dict[str, Any] = {"sheets": sheets, "outline": outline, "columns": columns}
    for part in tasks[task](library, *arguments):
        pickle.dump(part, sys.stdout.buffer)


if __name__ == "__main__":
    main()
