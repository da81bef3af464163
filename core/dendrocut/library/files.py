"""Files, which are read as the service reads them.

The pipeline is imported at the first file, so that other programs do not wait for its parsers.
"""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from os import PathLike, fspath
from pathlib import Path
from typing import IO, Any, BinaryIO, TypeGuard

from dendrocut.data.errors import InputError, quote
from dendrocut.io.content import Upload
from dendrocut.io.errors import MalformedBodyError
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.blocks import IN_MEMORY_BYTES, spooled
from dendrocut.io.tables.new_rows.template import Template

File = str | PathLike[str] | IO[Any]


def is_file(data: object) -> TypeGuard[File]:
    return isinstance(data, str | PathLike) or hasattr(type(data), "read")


def read_file(file: File, options: ReadingOptions) -> Upload:
    from dendrocut.io import pipeline

    with _opened(file) as content:
        return pipeline.read_file(content, options, Limits())


def read_new_file(file: File, template: Template, given: Mapping[str, Any]) -> Upload:
    from dendrocut.io import pipeline

    with _opened(file) as content:
        return pipeline.read_new_rows(content, template, given, Limits())


@contextmanager
def _opened(file: File) -> Iterator[BinaryIO]:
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
