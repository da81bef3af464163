"""Paths and streams, as the files that the readers take."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike, fspath
from pathlib import Path
from typing import IO, Any, BinaryIO, TypeGuard

from dendrocut.data.errors import InputError, quote
from dendrocut.io.errors import MalformedBodyError
from dendrocut.io.read.blocks import IN_MEMORY_BYTES, spooled

File = str | PathLike[str] | IO[Any]


def is_file(data: object) -> TypeGuard[File]:
    return isinstance(data, str | PathLike) or hasattr(type(data), "read")


@contextmanager
def opened(file: File) -> Iterator[BinaryIO]:
    """A stream is copied from its position on, since readers go back and forth, and map files."""
    with ExitStack() as cleanup:
        if not isinstance(file, str | PathLike):
            blocks = iter(lambda: file.read(IN_MEMORY_BYTES) or None, None)
            content = spooled((b.encode() if isinstance(b, str) else b for b in blocks), cleanup)
        elif (path := Path(file).expanduser()).is_file():
            content = cleanup.enter_context(path.open("rb"))
        else:
            raise InputError(
                f"There is no file {quote(fspath(file))}. To cluster strings, give a list of them."
            )
        try:
            yield content
        except MalformedBodyError as error:
            raise InputError(str(error)) from None
