"""Compressed files and archives, unpacked a block at a time within the limit on uploads."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import PurePosixPath
from typing import Any, BinaryIO, cast

import pyarrow as pa

from dendrocut.data.errors import Fix, InputError, quote
from dendrocut.io.limits import Limits
from dendrocut.io.read.blocks import (
    IN_MEMORY_BYTES,
    blocks_of,
    content_of,
    head_of,
    spooled,
)
from dendrocut.io.read.source import Source
from dendrocut.resources import reading as costs
from dendrocut.resources.reservations import reserve

ZIP_MAGIC = b"PK\x03\x04"

_SIGNS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\0",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": ZIP_MAGIC,
    "tar": rb"(?s:.{257})ustar(?:\0|  \0)",
}
_STREAMS: dict[str, Callable[[BinaryIO], Any]] = {
    "gzip": lambda file: gzip.GzipFile(fileobj=file, mode="rb"),
    "bzip2": bz2.BZ2File,
    "xz": lambda file: _Xz(file),
    "zstd": lambda file: pa.CompressedInputStream(pa.BufferReader(content_of(file)), "zstd"),
}
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    OverflowError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_LITTER = re.compile(r"(?i)\.[^.].*|__MACOSX|thumbs\.db|desktop\.ini")
_NOTES = re.compile(r"(?i)(?:read_?me|licen[cs]e|citation).*|.*\.(?:md|pdf|html?|names|png|jpe?g)")
_MOST_LAYERS = 3
_MOST_MEMBERS = 50_000
_MOST_OFFERED = 10
_ZIP_ENTRY = b"PK\x01\x02"


def unpack(source: Source) -> Source:
    """Workbooks and npz files are zips too, but are left whole.

    The option `sheet` is taken out if it has chosen an archive's file.
    """
    file, wanted, member = source.file, source.options.sheet, None
    containers: list[str] = []
    while container := _container_of(file):
        if len(containers) == _MOST_LAYERS:
            raise InputError(f"The file is packed more than {_MOST_LAYERS} times. Unpack it.")
        containers.append(container)
        with refusing_damage(container):
            file.seek(0)
            if container in _STREAMS:
                stream = _STREAMS[container](file)
            elif container == "zip":
                archive = zipfile.ZipFile(file)
                member, wanted = _choose_file(zip_files(archive), wanted)
                stream = open_member(archive, member)
            else:
                tar = tarfile.TarFile(fileobj=cast(BinaryIO, _ShortReads(file)), errors="replace")
                _require_few(len(members := list(islice(tar, _MOST_MEMBERS + 1))))
                files = {each.name: each for each in members if each.isfile()}
                member, wanted = _choose_file(list(files), wanted)
                stream = tar.extractfile(files[member])
            window = costs.LARGE_WINDOW if container in ("xz", "zstd") else costs.WINDOW
            file = spooled(_bounded(stream, source.limits, window), source.cleanup)
    reading = {"containers": containers, "member": member} if containers else {}
    options = replace(source.options, sheet=wanted)
    return replace(source, file=file, options=options, reading=reading)


@contextmanager
def refusing_damage(container: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"The {container} file is damaged: {error!s:.200}. "
            "Send it unchanged (with curl, use --data-binary)."
        ) from None


def _bounded(stream: BinaryIO, limits: Limits, window: int) -> Iterator[bytes]:
    size = 0
    with stream:
        while block := stream.read(IN_MEMORY_BYTES):
            size += len(block)
            limits.require_unpacked(size)
            # For the window, and so that a long unpacking does not pass for a small upload.
            reserve(len(block) if size <= window else 0)
            yield block


def zip_files(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in dict.fromkeys(archive.namelist()) if not name.endswith("/")]


def open_member(archive: zipfile.ZipFile, name: str) -> BinaryIO:
    member = archive.getinfo(name)
    # zipfile unpacks the other methods with no bound on one block's size.
    is_plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if member.flag_bits & 1 or not is_plain:
        raise InputError(
            "The zip file has a password, or a compression other than deflate. "
            "Unpack it, and send the file inside."
        )
    return cast(BinaryIO, archive.open(member))


def is_npz(file: BinaryIO) -> bool:
    with refusing_damage("zip, xlsx or npz"):
        names = zip_files(zipfile.ZipFile(file))
    return bool(names) and all(name.endswith(".npy") for name in names)


def choose(names: Sequence[str], usable: Sequence[str], wanted: str | None, unit: str) -> str:
    """The part that is wanted, by its name or number, or else the only usable one."""
    by_number = {str(number): name for number, name in enumerate(names)}
    if wanted is not None and (wanted in names or wanted in by_number):
        return wanted if wanted in names else by_number[wanted]
    if wanted is None and len(usable) == 1:
        return usable[0]
    if not usable:
        raise InputError(f"The archive has no {unit} that can be clustered.")
    offered = usable[:_MOST_OFFERED]
    fault = f"no {unit} {quote(wanted)}" if wanted else f"{len(usable)} {unit}s of data"
    raise InputError(
        f"The archive has {fault}. Choose with the option `sheet` from: "
        f"{', '.join(map(quote, offered))}.",
        fixes=[Fix(f"Read {quote(name)}", read={"sheet": name}) for name in offered],
    )


def _container_of(file: BinaryIO) -> str | None:
    head = head_of(file)
    container = next((name for name, sign in _SIGNS.items() if re.match(sign, head)), None)
    if container == "zip":
        # Counted first, since zipfile makes an object of each.
        _require_few(sum(block.count(_ZIP_ENTRY) for block in blocks_of(file)))
        if is_npz(file) or _WORKBOOK_PARTS.intersection(zipfile.ZipFile(file).namelist()):
            return None
    return container


def _require_few(members: int) -> None:
    if members > _MOST_MEMBERS:
        raise InputError(f"The archive has over {_MOST_MEMBERS} files. Send only one.")


class _ShortReads:
    """tarfile reads a header whole, however long it claims to be."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.seek, self.tell = file, file.seek, file.tell

    def read(self, size: int) -> bytes:
        if size > 2 * IN_MEMORY_BYTES:
            raise tarfile.TarError(f"a header has {size} bytes")
        return self._file.read(size)

    def seekable(self) -> bool:
        return True


class _Xz(io.RawIOBase):
    """LZMAFile takes whatever window a file asks for, up to 4 GB."""

    def __init__(self, file: BinaryIO) -> None:
        self._blocks = self._unpacked(file)

    def read(self, size: int = -1) -> bytes:
        return next(self._blocks, b"")

    @staticmethod
    def _unpacked(file: BinaryIO) -> Iterator[bytes]:
        packed = file.read(IN_MEMORY_BYTES)
        while re.match(_SIGNS["xz"], packed):
            stream = lzma.LZMADecompressor(memlimit=costs.LARGE_WINDOW)
            while not stream.eof:
                if stream.needs_input and not (packed := packed or file.read(IN_MEMORY_BYTES)):
                    raise EOFError("it ends early")
                block, packed = stream.decompress(packed, IN_MEMORY_BYTES), b""
                if block:
                    yield block
            packed = (stream.unused_data + file.read(64)).lstrip(b"\0")


def _choose_file(paths: list[str], wanted: str | None) -> tuple[str, str | None]:
    """And what is left of the choice: with one file, it may be meant for a part of that."""
    files = [path for path in paths if not any(map(_LITTER.fullmatch, PurePosixPath(path).parts))]
    data = [path for path in files if not _NOTES.fullmatch(PurePosixPath(path).name)] or files
    if len(data) == 1 and wanted not in files:
        return data[0], wanted
    return choose(files, data, wanted, "file"), None
