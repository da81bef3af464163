"""Going through a file a block or a line at a time, so that it is never held whole."""

import io
import mmap
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import Any, BinaryIO, NamedTuple, cast

from dendrocut.resources.reservations import reserve

IN_MEMORY_BYTES = 1 << 20

_BLOCK_BYTES = 1 << 20


class Line(NamedTuple):
    number: int
    """Counted from 1."""
    text: str


def blocks_of(file: BinaryIO, span: range = range(sys.maxsize)) -> Iterator[bytes]:
    file.seek(span.start)
    for start in span[::_BLOCK_BYTES]:
        if not (block := file.read(min(_BLOCK_BYTES, span.stop - start))):
            return
        reserve(0)  # Ends a reading that nobody waits for.
        yield block


def head_of(file: BinaryIO, size: int = 4096) -> bytes:
    file.seek(0)
    head = file.read(size)
    file.seek(0)
    return head


def content_of(file: BinaryIO) -> bytes | mmap.mmap:
    """The whole file, mapped if it is on disk."""
    if file.seek(0, io.SEEK_END) > IN_MEMORY_BYTES and not isinstance(file, io.BytesIO):
        file.flush()
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    file.seek(0)
    return file.read()


def spooled(blocks: Iterable[bytes], cleanup: ExitStack) -> BinaryIO:
    file = cleanup.enter_context(SpooledTemporaryFile(IN_MEMORY_BYTES))  # noqa: SIM115
    for block in blocks:
        file.write(block)
    file.seek(0)
    return cast(BinaryIO, file)


def line_blocks(file: BinaryIO) -> Iterator[list[bytes]]:
    """Whole lines, with their endings of whatever kind, about a block of them at a time."""
    pending: list[bytes] = []
    for block in blocks_of(file):
        pending.append(block)
        if b"\n" in block or b"\r" in block:
            *lines, rest = b"".join(pending).splitlines(keepends=True)
            pending = [rest]
            yield lines
    yield b"".join(pending).splitlines(keepends=True)


def lines_of(file: BinaryIO) -> Iterator[str]:
    """The lines of UTF-8 text, with their endings."""
    for lines in line_blocks(file):
        yield from map(bytes.decode, lines)


def filled_lines(
    lines: Iterable[str], comment: str | tuple[str, ...] = (), first: int = 1
) -> Iterator[Line]:
    """The lines that are neither blank nor comments, without their endings."""
    for number, line in enumerate(lines, first):
        if not line.isspace() and not line.lstrip().startswith(comment):
            yield Line(number, line.rstrip("\r\n"))


def first_refused(items: Any, parse: Callable[[Any], object | None]) -> int:
    """The first item that makes `parse` give None for a slice. It takes one more pass in all."""
    start, stop = 0, len(items)
    while stop - start > 1:
        middle = (start + stop) // 2
        start, stop = (start, middle) if parse(items[start:middle]) is None else (middle, stop)
    return start
