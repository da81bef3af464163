"""Getting at a file's content: decompressing it, and turning text into UTF-8."""

import codecs
import io
import mmap
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, NamedTuple, cast

from dendrocut.data.errors import InputError, quote
from dendrocut.io.errors import TooLargeError
from dendrocut.resources.reservations import reserve

IN_MEMORY_BYTES = 1 << 20
LEGACY_ENCODING = "cp1252"

_BLOCK_BYTES = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UNMARKED_UTF16 = {"utf-16-le": rb"(?:[^\0]\0){2}", "utf-16-be": rb"(?:\0[^\0]){2}"}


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


def require_unpacked_size(size: int, limit: int) -> None:
    if size > limit:
        raise TooLargeError("The file, once unpacked,", f"{limit} bytes", "max_upload_bytes")


def as_utf8(file: BinaryIO, given: str | None, cleanup: ExitStack) -> tuple[BinaryIO, str]:
    """The text in UTF-8 with no byte-order mark, and the encoding that it came in."""
    head = head_of(file)
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    unmarked = next((name for name, sign in _UNMARKED_UTF16.items() if re.match(sign, head)), None)
    encoding = marked or given or unmarked
    if encoding is None and _is_utf8(file):
        return file, "utf-8"
    encoding = encoding or LEGACY_ENCODING
    try:
        file.seek(0)
        text = io.TextIOWrapper(file, encoding, newline="")
        try:
            blocks = iter(lambda: text.read(_BLOCK_BYTES).encode(), b"")
            return spooled(blocks, cleanup), encoding
        finally:
            text.detach()
    except LookupError:
        raise InputError(f"There is no text encoding {quote(encoding)}. Try cp1252.") from None
    except UnicodeError:
        raise InputError(
            f"The file's format is not recognised, or it is not text in {encoding}. If it is text, "
            "name its code page with the option `encoding`, or save it as UTF-8."
        ) from None


def _is_utf8(file: BinaryIO) -> bool:
    try:
        for _ in codecs.iterdecode(blocks_of(file), "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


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


def filled_lines(lines: Iterable[str], comment: str | tuple[str, ...] = ()) -> Iterator[Line]:
    """The lines that are neither blank nor comments, without their endings."""
    for number, line in enumerate(lines, 1):
        if not line.isspace() and not line.lstrip().startswith(comment):
            yield Line(number, line.rstrip("\r\n"))
